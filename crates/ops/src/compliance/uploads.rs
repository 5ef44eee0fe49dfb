//! Taking in a file of evidence, in two steps.
//!
//! [`receive`] authorizes, and then reads the body into a temporary file that has no name, so the
//! system reclaims it however the upload or the process ends. [`keep`] authorizes again and writes
//! the file, its quota and its audit entry in one transaction. No transaction ever waits for the
//! network, and a broken upload never reaches the database.

use std::time::Duration;

use aws_lc_rs::digest::{Context, SHA256};
use bytes::Bytes;
use data_encoding::HEXLOWER;
use futures_util::{Stream, StreamExt};
use partywall_model::{
    billing::Meter,
    compliance::{
        PackId,
        evidence::{self, Evidence, EvidenceStatus, MAX_BYTES, MAX_PER_PACK, MAX_PER_REQUIREMENT},
        file_types,
    },
    ids::TenantId,
};
use partywall_store::{compliance::evidence as rows, limiter::Turn};
use tokio::{
    fs::File,
    io::{AsyncReadExt, AsyncSeekExt, AsyncWriteExt},
    time::{Instant, timeout_at},
};

use super::{authorize, catalog, limits::Work};
use crate::prelude::*;

const CHUNK_BYTES: usize = 256 << 10;
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
const LONGEST_UPLOAD: Duration = Duration::from_secs(15 * 60);

#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewEvidence {
    pub pack_id: PackId,
    /// The requirement's key.
    pub requirement: String,
    /// The file's name.
    pub name: String,
}

/// A whole file that is not stored yet.
pub struct Received {
    tenant: TenantId,
    new: NewEvidence,
    spool: Spool,
    _turn: Turn<TenantId>,
}

/// A file's first chunk in memory, and any more on disk.
struct Spool {
    first: Vec<u8>,
    rest: Option<File>,
    size: usize,
    digest: Context,
}

impl Spool {
    async fn push(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        self.size += bytes.len();
        self.digest.update(bytes);
        let (first, rest) = bytes.split_at(bytes.len().min(CHUNK_BYTES - self.first.len()));
        self.first.extend_from_slice(first);
        if rest.is_empty() {
            return Ok(());
        }
        let file = match &mut self.rest {
            Some(file) => file,
            none => none.insert(File::from_std(tokio::task::spawn_blocking(tempfile::tempfile).await??)),
        };
        file.write_all(rest).await?;
        // A write reports its failure only to the next call.
        file.flush().await
    }
}

fn no_spool(cause: std::io::Error) -> Error {
    Code::Unavailable.with_message(format!("an upload could not use a temporary file (see TMPDIR): {cause}"))
}

/// `declared` is the size that the sender announced, or 0.
pub async fn receive(
    ctx: &Ctx,
    new: NewEvidence,
    declared: u64,
    mut body: impl Stream<Item = Result<Bytes>> + Unpin,
) -> Result<Received> {
    let access = authorize(ctx, Permission::EvidenceSubmit, Action::Create, None).await?;
    let db = access.read();
    let pack = catalog::pack(&db, &new.pack_id).await?;
    let binding = store::compliance::bindings::current(&db, &pack.id).await?;
    catalog::requirement(&catalog::in_use(&db, &pack, binding.as_ref()).await?, &new.requirement)?;
    let new = NewEvidence { name: evidence::file_name(&new.name)?, ..new };
    require_place(&db, &new).await?;

    let used = store::tenants::billing::usage(&db).await?.storage_bytes.unwrap_or(0);
    let room =
        access.state.config.entitlements.limits.storage_bytes.map(|limit| limit.saturating_sub(used).max(0));
    let fits = |size: u64| {
        match room {
        _ if size > MAX_BYTES as u64 => Err(Code::TooLarge.with_message("A file of evidence may have at most 25 MiB")),
        Some(room) if size > room.unsigned_abs() => Err(Code::LimitExceeded.with_message(format!(
            "The plan's limit on storageBytes leaves room for {room} bytes; remove some, or ask for a higher limit"
        ))),
        _ => Ok(()),
    }
    };
    fits(declared)?;

    let tenant = access.tenant().id.clone();
    let turn = ctx.pw.compliance.take(&tenant, Work::Upload).await?;
    let mut spool = Spool { first: Vec::new(), rest: None, size: 0, digest: Context::new(&SHA256) };
    let deadline = Instant::now() + LONGEST_UPLOAD;
    let stalled = "The file took too long to arrive";
    while let Some(bytes) = timeout_at(deadline.min(Instant::now() + LONGEST_PAUSE), body.next())
        .await
        .map_err(|_| Error::invalid(stalled))?
        .transpose()?
    {
        fits((spool.size + bytes.len()) as u64)?;
        spool.push(&bytes).await.map_err(no_spool)?;
    }
    if spool.size == 0 {
        return Err(Error::invalid("The file is empty; send its content as the body"));
    }
    Ok(Received { tenant, new, spool, _turn: turn })
}

async fn require_place(db: &Db, new: &NewEvidence) -> Result<()> {
    let limits =
        [(Some(new.requirement.as_str()), MAX_PER_REQUIREMENT, "requirement"), (None, MAX_PER_PACK, "pack")];
    for (requirement, limit, what) in limits {
        if rows::count(db, &new.pack_id, requirement).await? >= limit as i64 {
            return Err(Code::LimitExceeded
                .with_message(format!("The {what} has {limit} files already; delete old ones")));
        }
    }
    Ok(())
}

/// `ctx` is the caller as it stands now that the file has arrived, which may be minutes later.
pub async fn keep(ctx: &Ctx, received: Received) -> Result<Evidence> {
    let Received { tenant, new, spool: Spool { first, rest, size, digest }, _turn } = received;
    let access = authorize(&ctx.naming(&tenant), Permission::EvidenceSubmit, Action::Create, None).await?;
    let head = &first[..first.len().min(file_types::HEAD_BYTES)];
    let evidence = Evidence {
        id: ctx.pw.new_id(),
        pack_id: new.pack_id.clone(),
        requirement: new.requirement.clone(),
        name: new.name.clone(),
        media_type: file_types::detect(&new.name, head).to_owned(),
        size: size as i64,
        sha256: HEXLOWER.encode(digest.finish().as_ref()),
        status: EvidenceStatus::Pending,
        submitted_by: ctx.principal().id.clone(),
        submitted_by_email: ctx.principal().user.as_ref().map(|user| user.email.clone()),
        submitted_at: ctx.now,
        reviewed_by: None,
        reviewed_at: None,
        comment: None,
    };
    let tx = access.write().await?;
    require_place(&tx, &new).await?;
    access.meter(&tx, Meter::StorageBytes, evidence.size).await?;
    rows::insert(&tx, &evidence).await?;
    rows::insert_chunk(&tx, &evidence.id, 0, &first).await?;
    if let Some(mut file) = rest {
        file.rewind().await.map_err(no_spool)?;
        let mut buffer = first;
        for (part, start) in (0..size).step_by(CHUNK_BYTES).enumerate().skip(1) {
            buffer.truncate(size - start);
            file.read_exact(&mut buffer).await.map_err(no_spool)?;
            rows::insert_chunk(&tx, &evidence.id, part, &buffer).await?;
        }
    }
    access.commit_data(tx, super::evidence::event(AuditAction::EvidenceSubmit, &evidence)).await?;
    Ok(evidence)
}
