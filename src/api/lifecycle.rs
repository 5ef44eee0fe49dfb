//! Export, import, retention, legal holds and erasure.

use std::{io, time::Duration};

use bytes::BytesMut;
use http_body_util::BodyExt;
use partywall_model::{Code, Error, Result, time::HOUR};
use partywall_ops::{Ctx, lifecycle, lifecycle::Export};
use tokio::io::{AsyncReadExt, AsyncSeekExt, AsyncWriteExt};

use crate::http::*;

const CHUNK_BYTES: usize = 64 << 10;
/// An export pins old rows in the database while it runs. Larger ones are for the command line.
const TIME_TO_EXPORT: Duration = HOUR;
const MAX_IMPORT_BYTES: usize = 1 << 30;
const TIME_TO_UPLOAD: Duration = Duration::from_mins(5);

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Governance");
    routes.get(
        "/tenants/{id}/export",
        "exportTenant",
        "Download everything that an organization holds, as JSON Lines",
        async |ctx: Ctx, Path(id), Query(options)| lifecycle::export(&ctx, &id, options).await.map(download),
    );
    routes.post(
        "/tenants/import",
        "importTenant",
        "Load an export as an organization with the same ids",
        async |ctx: Ctx, Query(options), Stream(body)| {
            let file = match lifecycle::may_import(&ctx).await {
                Ok(()) => spool(body).await?,
                Err(error) => {
                    drain(body);
                    return Err(error);
                }
            };
            lifecycle::import(&ctx, file, options).await.map(Json)
        },
    );
    routes.post(
        "/tenants/{id}/erase",
        "eraseTenant",
        "Erase a deleted organization whose grace period is over",
        async |ctx: Ctx, Path(id), Body(erasure)| lifecycle::erase(&ctx, &id, erasure).await.map(Json),
    );
    routes.put(
        "/tenants/{id}/legal-hold",
        "placeLegalHold",
        "Stop retention and erasure for an organization",
        async |ctx: Ctx, Path(id), Body(hold)| lifecycle::place_hold(&ctx, &id, hold).await.map(Json),
    );
    routes.delete(
        "/tenants/{id}/legal-hold",
        "releaseLegalHold",
        "End a legal hold",
        async |ctx: Ctx, Path(id)| lifecycle::release_hold(&ctx, &id).await,
    );
    routes.get("/retention", "getRetention", "Read how long deleted things are kept", async |ctx: Ctx| {
        lifecycle::retention(&ctx).await.and_then(with_etag)
    });
    routes.patch(
        "/retention",
        "updateRetention",
        "Change how long deleted things are kept",
        async |ctx: Ctx, Body(change), if_match| {
            lifecycle::set_retention(&ctx, change, &if_match).await.and_then(with_etag)
        },
    );
    routes.post(
        "/retention/sweep",
        "sweepRetention",
        "Remove now, in every organization, what has outlived its retention",
        async |ctx: Ctx| lifecycle::sweep(&ctx).await.map(Json),
    );
}

/// A failure halfway breaks the connection, so that no client takes part of an export for the whole.
fn download(export: Export) -> Download {
    let name = export.file_name.clone();
    let (out, pipe) = tokio::io::duplex(CHUNK_BYTES);
    let writing = tokio::spawn(async move {
        let written = tokio::time::timeout(TIME_TO_EXPORT, export.write(out, &|_, _| {})).await;
        let result = written.map_err(Error::internal).flatten();
        result.inspect_err(|error| tracing::warn!(%error, "an export did not finish"))
    });
    let chunks = futures_util::stream::try_unfold((pipe, writing), |(mut pipe, writing)| async move {
        let mut chunk = BytesMut::with_capacity(CHUNK_BYTES);
        if pipe.read_buf(&mut chunk).await? > 0 {
            return Ok(Some((chunk.freeze(), (pipe, writing))));
        }
        writing.await?.map(|_| None).map_err(io::Error::other)
    });
    Download {
        media_type: "application/jsonl".into(),
        name: Some(name),
        body: axum::body::Body::from_stream(chunks),
    }
}

/// Into a file without a name, so that no transaction waits for the network.
async fn spool(mut body: axum::body::Body) -> Result<tokio::fs::File> {
    let no_room = |cause| Code::Unavailable.with_message(format!("temporary file: {cause}"));
    let mut file = tokio::fs::File::from_std(tempfile::tempfile().map_err(no_room)?);
    let mut size = 0;
    let copy = async {
        while let Some(frame) = body.frame().await {
            let frame = frame.map_err(|_| Error::invalid("The body broke off before its end"))?;
            let data = frame.into_data().unwrap_or_default();
            size += data.len();
            if size > MAX_IMPORT_BYTES {
                return Err(Code::TooLarge
                    .with_message("The file is larger than 1 GiB; load it with `partywall import`"));
            }
            file.write_all(&data).await.map_err(no_room)?;
        }
        file.flush().await.and(file.rewind().await).map_err(no_room)
    };
    let copied = tokio::time::timeout(TIME_TO_UPLOAD, copy).await;
    copied
        .map_err(|_| Error::invalid("The file took too long to arrive; load it with `partywall import`"))??;
    Ok(file)
}
