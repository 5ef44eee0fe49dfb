//! Walks a chain and names the first entry that is not as it was written.

use partywall_model::{audit::GENESIS, ids::TenantId};
use partywall_store::audit::CheckpointKind;

use super::checkpoints::{Checkpoint, EVERY_CHAIN};
use crate::{prelude::*, runtime::crypto};

/// No more than a page of a list, so that a walk needs no thread of its own.
const ENTRIES_AT_ONCE: usize = 200;

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Verification {
    pub tenant_id: TenantId,
    pub valid: bool,
    /// How many entries were found sound.
    pub entries: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub first_bad_seq: Option<i64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

pub async fn verify(ctx: &Ctx) -> Result<Verification> {
    let access = ctx.authorize(Permission::AuditRead, Action::Read).await?;
    verify_chain(&ctx.pw, &access.read(), Vec::new()).await
}

/// For the operator's command line. `kept` are checkpoints that were stored elsewhere.
pub async fn verify_every_chain(pw: &Partywall, kept: Vec<Checkpoint>) -> Result<Vec<Verification>> {
    let mut tenants = store::audit::chains(&pw.store.read_across(EVERY_CHAIN)).await?;
    for checkpoint in &kept {
        if Checkpoint::open(pw, CheckpointKind::Latest, &checkpoint.signature).await?.as_ref()
            != Some(checkpoint)
        {
            return Err(Error::invalid(format!(
                "The checkpoint for {} was changed, or not signed by this installation",
                checkpoint.tenant_id
            )));
        }
        tenants.push(checkpoint.tenant_id.clone());
    }
    tenants.sort();
    tenants.dedup();
    let mut results = Vec::new();
    for tenant in tenants {
        let own = kept.iter().filter(|checkpoint| checkpoint.tenant_id == tenant).cloned().collect();
        results.push(verify_chain(pw, &pw.store.read(&EVERY_CHAIN.enter(&tenant)), own).await?);
    }
    Ok(results)
}

/// The number of the first bad entry, and what is wrong with it.
type Fault = (i64, &'static str);

struct Walk {
    seq: i64,
    hash: String,
    sound: i64,
}

pub(super) async fn stored(
    pw: &Partywall,
    db: &Db,
    kind: CheckpointKind,
) -> Result<Result<Option<Checkpoint>, Fault>> {
    let Some((seq, signature)) = store::audit::checkpoint(db, kind).await? else { return Ok(Ok(None)) };
    let opened =
        Checkpoint::open(pw, kind, &signature).await?.filter(|signed| signed.tenant_id == *db.tenant());
    Ok(opened.map(Some).ok_or((seq, "has a stored checkpoint with a wrong signature")))
}

impl Walk {
    fn after(checkpoint: Option<Checkpoint>) -> Self {
        let (seq, hash) = checkpoint.map_or((0, GENESIS.to_owned()), |signed| (signed.seq, signed.hash));
        Self { seq, hash, sound: 0 }
    }

    async fn run(&mut self, db: &Db, checkpoints: &[Checkpoint]) -> Result<Option<Fault>> {
        // From the very start, a row numbered below 1 must be seen too.
        let mut after = if self.seq == 0 { i64::MIN } else { self.seq };
        loop {
            let entries = store::audit::chain(db, after, ENTRIES_AT_ONCE).await?;
            if entries.is_empty() {
                let cut_off = self.seq == 0 || checkpoints.iter().any(|signed| signed.seq > self.seq);
                return Ok(cut_off.then_some((self.seq + 1, "is missing: the end of the log was cut off")));
            }
            for entry in entries {
                let expected = self.seq + 1;
                if entry.seq != expected {
                    return Ok(Some((expected.min(entry.seq), "is missing or out of place")));
                }
                if entry.hash != crypto::hash(entry.hashed_bytes(&self.hash)) {
                    return Ok(Some((expected, "was changed or moved: its hash does not match")));
                }
                if checkpoints.iter().any(|signed| signed.seq == expected && signed.hash != entry.hash) {
                    return Ok(Some((
                        expected,
                        "differs from its signed checkpoint: the log was rewritten up to here",
                    )));
                }
                *self = Self { seq: expected, hash: entry.hash, sound: self.sound + 1 };
            }
            after = self.seq;
            tokio::task::yield_now().await;
        }
    }
}

pub(crate) async fn verify_chain(
    pw: &Partywall,
    db: &Db,
    checkpoints: Vec<Checkpoint>,
) -> Result<Verification> {
    loop {
        let anchor = store::audit::checkpoint(db, CheckpointKind::Anchor).await?;
        let verification = walk_chain(pw, db, checkpoints.clone()).await?;
        // Entries that retention removed during the walk look like a gap.
        if verification.valid || anchor == store::audit::checkpoint(db, CheckpointKind::Anchor).await? {
            return Ok(verification);
        }
    }
}

async fn walk_chain(pw: &Partywall, db: &Db, mut checkpoints: Vec<Checkpoint>) -> Result<Verification> {
    let anchor = stored(pw, db, CheckpointKind::Anchor).await?;
    let latest = stored(pw, db, CheckpointKind::Latest).await?;
    let (entries, fault) = match (anchor, latest) {
        (Err(fault), _) | (_, Err(fault)) => (0, Some(fault)),
        (Ok(anchor), Ok(latest)) => {
            checkpoints.extend(latest);
            let mut walk = Walk::after(anchor);
            let fault = walk.run(db, &checkpoints).await?;
            (walk.sound, fault)
        }
    };
    Ok(Verification {
        tenant_id: db.tenant().clone(),
        valid: fault.is_none(),
        entries,
        first_bad_seq: fault.map(|(seq, _)| seq),
        problem: fault.map(|(seq, problem)| format!("Entry {seq} {problem}")),
    })
}

/// The head's number and hash, if the chain leads there unbroken from its newest stored checkpoint.
pub(super) async fn head_if_sound_since_checkpoint(pw: &Partywall, db: &Db) -> Result<Option<(i64, String)>> {
    let anchor = stored(pw, db, CheckpointKind::Anchor).await?;
    let latest = stored(pw, db, CheckpointKind::Latest).await?;
    let (Ok(anchor), Ok(latest)) = (anchor, latest) else { return Ok(None) };
    let mut walk = Walk::after([anchor, latest].into_iter().flatten().max_by_key(|signed| signed.seq));
    Ok(walk.run(db, &[]).await?.is_none().then_some((walk.seq, walk.hash)))
}
