//! Counters of sign-in attempts, shared by all nodes.

use partywall_model::{Error, Result, Time};

use crate::{Across, args};

/// Counts one attempt, and returns the count so far and when it starts again.
pub async fn charge(db: &Across, subject: &str, now: Time, resets_at: Time) -> Result<(i64, Time)> {
    let sql = "INSERT INTO throttles (subject, attempts, resets_at)
               VALUES (?1, 1, ?3) ON CONFLICT (subject) DO UPDATE SET
                   attempts = CASE WHEN throttles.resets_at <= ?2 THEN 1 ELSE throttles.attempts + 1 END,
                   resets_at = CASE WHEN throttles.resets_at <= ?2 THEN ?3 ELSE throttles.resets_at END
               RETURNING attempts, resets_at";
    let counted = db.one(sql, args![subject, now, resets_at], |row| Ok((row.take()?, row.take()?))).await?;
    counted.ok_or_else(|| Error::internal("an upsert returned no row"))
}

pub async fn refund(db: &Across, subject: &str) -> Result<()> {
    db.run("UPDATE throttles SET attempts = attempts - 1 WHERE subject = ?1 AND attempts > 0", args![subject])
        .await
}
