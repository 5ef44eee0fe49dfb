//! `Idempotency-Key`: a creating request that is sent again makes nothing new, and gets the first reply.
//!
//! The key commits in the transaction of the change itself, so no crash or race can part the two. A
//! repeat runs the operation again, which is what authorizes it again: it is stopped when it comes to
//! commit and finds its key taken, or a little earlier by finding what it made the first time. Only
//! then is the stored reply handed out. That reply may hold a secret, so it is sealed.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    time::Duration,
};

use partywall_model::{
    scope::{CrossTenant, TenantScope},
    time::DAY,
};
use partywall_store::{
    Effect,
    access::{idempotency as keys, idempotency::Used},
};

use crate::{prelude::*, runtime::crypto};

const KEPT: Duration = DAY;
const MAX_KEY_BYTES: usize = 255;
/// How long a repeat waits for the first request, which has committed, to store its reply.
const WAITS: u32 = 100;
const PAUSE: Duration = Duration::from_millis(50);

/// The key of one request.
pub(crate) struct Retry {
    /// The caller and its key.
    label: String,
    key_hash: String,
    request_hash: String,
    /// Where the caller was found to hold the permission.
    scope: OnceLock<TenantScope>,
    claimed: AtomicBool,
}

impl Retry {
    pub fn permitted(&self, scope: &TenantScope) {
        self.scope.get_or_init(|| scope.clone());
    }

    /// Takes the key within the first transaction that the request logs in its tenant.
    pub async fn claim(&self, db: &Db, target: Option<String>, now: Time) -> Result<()> {
        if self.scope.get().is_none_or(|scope| scope.id() != db.tenant()) || self.claimed.load(SeqCst) {
            return Ok(());
        }
        let used = Used { request_hash: self.request_hash.clone(), target, sealed_reply: None };
        if !keys::claim(db, &self.key_hash, &used, now, now + KEPT).await? {
            return Err(Code::AlreadyExists.with_message("This Idempotency-Key has been used"));
        }
        self.claimed.store(true, SeqCst);
        Ok(())
    }
}

pub enum Outcome<R> {
    First(R),
    Replayed(Vec<u8>),
}

/// Runs `operation` for `ctx` under `key`. `request` is everything that makes two requests the same.
/// Await this to its end even if the caller hangs up, since that is when the reply is needed.
pub async fn once<R: AsRef<[u8]>>(
    ctx: &Ctx,
    key: &[u8],
    request: &[&[u8]],
    operation: impl Future<Output = Result<R>>,
) -> Result<Outcome<R>> {
    if !(1..=MAX_KEY_BYTES).contains(&key.len()) || !key.iter().all(|byte| (b' '..=b'~').contains(byte)) {
        return Err(Error::invalid(
            "Idempotency-Key must be 1 to 255 printable ASCII characters, such as a UUID",
        ));
    }
    let pw = &ctx.pw;
    let caller = ctx.principal();
    let label = format!(
        "reply {} {:?} {}",
        caller.id,
        caller.app_id.as_ref().map(|id| id.as_str()),
        crypto::hash(key)
    );
    let parts: String = request.iter().map(crypto::hash).collect();
    let retry = ctx.retry.get_or_init(|| {
        Arc::new(Retry {
            key_hash: pw.vault.tag(&[&label]),
            // Keyed, since the request may hold a password.
            request_hash: pw.vault.tag(&[&label, &parts]),
            label,
            scope: OnceLock::new(),
            claimed: false.into(),
        })
    });
    let result = operation.await;
    let Some(scope) = retry.scope.get() else { return result.map(Outcome::First) };
    match result {
        Ok(reply) => {
            if let Err(error) = keep(pw, scope, retry, reply.as_ref()).await {
                tracing::warn!(request = %ctx.request_id, %error, "the reply was not kept for its Idempotency-Key");
            }
            Ok(Outcome::First(reply))
        }
        Err(error)
            if matches!(error.code, Code::AlreadyExists | Code::InvalidState | Code::LimitExceeded) =>
        {
            replay(ctx, scope, retry).await?.map(Outcome::Replayed).ok_or(error)
        }
        Err(error) => Err(error),
    }
}

async fn keep(pw: &Partywall, scope: &TenantScope, retry: &Retry, reply: &[u8]) -> Result<()> {
    if !retry.claimed.load(SeqCst) {
        return Err(Error::internal("the operation wrote no audit entry, and so took no key"));
    }
    let sealed = pw.vault.seal(&retry.label, reply)?;
    let tx = pw.store.write(scope).await?;
    keys::keep_reply(&tx, &retry.key_hash, &sealed).await?;
    tx.commit(Effect::Data).await
}

async fn replay(ctx: &Ctx, scope: &TenantScope, retry: &Retry) -> Result<Option<Vec<u8>>> {
    let mut target = None;
    for _ in 0..WAITS {
        // In a transaction, which on SQLite also sees a first request that is still being synced to disk.
        let tx = ctx.pw.store.write(scope).await?;
        let Some(used) = keys::get(&tx, &retry.key_hash, ctx.now).await? else { return Ok(None) };
        tx.commit(Effect::Data).await?;
        if used.request_hash != retry.request_hash {
            return Err(Code::AlreadyExists
                .with_message("This Idempotency-Key was used for another request; make a new key"));
        }
        if let Some(sealed) = used.sealed_reply {
            return ctx.pw.vault.unseal(&retry.label, &sealed).map(Some);
        }
        target = used.target;
        tokio::time::sleep(PAUSE).await;
    }
    Err(Code::AlreadyExists
        .with_message("This request was carried out, but its reply was not kept; details.id is what it made")
        .with_details(serde_json::json!({"id": target})))
}

pub(crate) async fn delete_expired(pw: &Partywall) -> Result<()> {
    const UPKEEP: CrossTenant = cross_tenant!("upkeep has no caller, and covers every tenant");
    loop {
        let tx = pw.store.write_across(UPKEEP).await?;
        if keys::delete_expired(&tx, pw.now(), 1000).await? == 0 {
            return Ok(());
        }
        tx.commit(Effect::Data).await?;
    }
}
