//! Where a chain begins once its oldest entries are gone, or when it comes from elsewhere. The anchor
//! is signed, so that only the server can say that entries were removed by right.

use partywall_model::audit::GENESIS;
use partywall_store::audit::CheckpointKind;

use super::{Checkpoint, verify_chain};
use crate::{prelude::*, runtime::crypto};

/// An entry's number and hash.
type Position = (i64, String);

/// `None` also for an anchor with a wrong signature, from which no chain verifies.
pub async fn anchor(pw: &Partywall, db: &Db) -> Result<Option<Position>> {
    let stored = super::verify::stored(pw, db, CheckpointKind::Anchor).await?;
    Ok(stored.ok().flatten().map(|signed| (signed.seq, signed.hash)))
}

async fn put(pw: &Partywall, db: &Db, kind: CheckpointKind, (seq, hash): Position) -> Result<()> {
    let signed = Checkpoint::sign(pw, kind, db.tenant(), seq, hash).await?;
    store::audit::put_checkpoint(db, kind, seq, &signed.signature).await
}

pub async fn set_anchor(pw: &Partywall, db: &Db, position: Position) -> Result<()> {
    put(pw, db, CheckpointKind::Anchor, position).await
}

/// The last of the oldest `limit` entries that have all expired and follow soundly from the anchor.
pub async fn last_expired(pw: &Partywall, db: &Db, now: Time, limit: usize) -> Result<Option<Position>> {
    let (start, mut hash) = anchor(pw, db).await?.unwrap_or((0, GENESIS.to_owned()));
    let mut seq = start;
    for entry in store::audit::chain(db, start, limit).await? {
        if entry.keep_until > now
            || entry.seq != seq + 1
            || entry.hash != crypto::hash(entry.hashed_bytes(&hash))
        {
            break;
        }
        seq = entry.seq;
        hash = entry.hash;
    }
    Ok((seq > start).then_some((seq, hash)))
}

/// Signs an imported chain as this installation's, if it is sound and leads through `last`.
pub async fn adopt(pw: &Partywall, db: &Db, start: Option<Position>, last: Position) -> Result<()> {
    if let Some(start) = start {
        set_anchor(pw, db, start).await?;
    }
    let through = Checkpoint::sign(pw, CheckpointKind::Latest, db.tenant(), last.0, last.1.clone()).await?;
    match verify_chain(pw, db, vec![through]).await?.problem {
        Some(problem) => Err(Error::invalid(format!(
            "The file's audit log is broken, or differs from the log that is still kept here: {problem}"
        ))),
        None => put(pw, db, CheckpointKind::Latest, last).await,
    }
}
