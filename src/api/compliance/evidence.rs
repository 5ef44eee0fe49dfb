//! Evidence.

use axum::{
    body::HttpBody,
    http::{HeaderMap, header},
};
use futures_util::TryStreamExt;
use http_body_util::BodyExt;
use partywall_model::{Error, Result, compliance::evidence::Evidence};
use partywall_ops::{
    Ctx,
    access::Presented,
    compliance::{evidence, uploads, uploads::NewEvidence},
    policies::approvals::Verdict,
    runtime::etag::IfMatch,
};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Evidence");
    routes.post("/evidence", "submitEvidence", "Submit a file of up to 25 MiB for one requirement", submit);
    routes.get(
        "/evidence",
        "listEvidence",
        "List evidence, newest first",
        async |ctx: Ctx, Query(filter), Query(page)| evidence::list(&ctx, &filter, &page).await.map(Json),
    );
    routes.get("/evidence/{id}", "getEvidence", "Read a file's description", async |ctx: Ctx, Path(id)| {
        evidence::get(&ctx, &id).await.map(Json)
    });
    routes.get(
        "/evidence/{id}/content",
        "downloadEvidence",
        "Download a file, as an attachment",
        async |ctx: Ctx, Path(id)| {
            let (Evidence { name, size, .. }, chunks) = evidence::download(&ctx, &id).await?;
            // Never the file's own type, so that no browser takes it for a page, script or style of this site.
            let media_type = "application/octet-stream".to_owned();
            let download =
                Download { media_type, name: Some(name), body: axum::body::Body::from_stream(chunks) };
            Ok(WithHeader(download, header::CONTENT_LENGTH, size.into()))
        },
    );
    routes.post(
        "/evidence/{id}/accept",
        "acceptEvidence",
        "Accept a file that someone else submitted",
        async |ctx: Ctx, Path(id), Body(review)| {
            evidence::review(&ctx, &id, Verdict::Approve, review, IfMatch::NONE).await.map(Json)
        },
    );
    routes.post(
        "/evidence/{id}/reject",
        "rejectEvidence",
        "Reject a file, with a comment",
        async |ctx: Ctx, Path(id), Body(review)| {
            evidence::review(&ctx, &id, Verdict::Reject, review, IfMatch::NONE).await.map(Json)
        },
    );
    routes.delete(
        "/evidence/{id}",
        "deleteEvidence",
        "Delete a file. Past runs keep its description",
        async |ctx: Ctx, Path(id)| evidence::delete(&ctx, &id).await,
    );
}

async fn submit(
    ctx: Ctx,
    Query(new): Query<NewEvidence>,
    headers: HeaderMap,
    Stream(mut file): Stream,
) -> Result<Created<Evidence>> {
    let declared = file.size_hint().lower();
    let received = async {
        if credentials::header_text(&headers, "content-type")
            .is_some_and(|kind| kind.starts_with("multipart/form-data"))
        {
            return Err(Error::invalid("Send the file itself as the body, not a multipart form"));
        }
        let chunks = BodyExt::into_data_stream(&mut file)
            .map_err(|_| Error::invalid("The file broke off before its end"));
        uploads::receive(&ctx, new, declared, chunks).await
    }
    .await;
    // A sender that still waits for `100 Continue` has sent nothing to discard.
    let unsent = headers.contains_key(header::EXPECT) && declared > 0 && file.size_hint().lower() == declared;
    if !unsent {
        drain(file);
    }
    let received = received?;
    uploads::keep(&authenticate_again(&ctx, &headers).await?, received).await.map(Created)
}

/// So that holding an upload open cannot carry it past a revocation or an expiry.
async fn authenticate_again(ctx: &Ctx, headers: &HeaderMap) -> Result<Ctx> {
    let credential = credentials::credential(ctx, headers)?.ok_or_else(Error::unauthenticated)?;
    let csrf_token = credentials::header_text(headers, "x-csrf-token");
    Ctx::authenticate(&ctx.renewed(), Presented { credential, is_write: true, csrf_token }).await
}
