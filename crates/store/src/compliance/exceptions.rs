//! Exceptions, each with its entry in the approval queue.

use partywall_model::{
    Result, Time,
    compliance::{
        ExceptionId, PackId,
        exceptions::{Exception, ExceptionStatus},
    },
};

use crate::{Db, Param, Row, args, policies::approvals};

fn exception(row: &mut Row<'_>) -> Result<Exception> {
    Ok(Exception {
        id: row.take()?,
        pack_id: row.take()?,
        requirement: row.take()?,
        reason: row.take()?,
        expires_at: row.take()?,
        revoked_at: row.take()?,
        status: ExceptionStatus::Pending,
        approval: approvals::approval(row)?,
    })
}

async fn select(db: &Db, now: Time, rest: &str, args: &[Param<'_>]) -> Result<Vec<Exception>> {
    let sql = format!(
        "SELECT e.id, e.pack_id, e.requirement, e.reason, e.expires_at, e.revoked_at, {} FROM exceptions e
         JOIN approvals a ON a.tenant_id = e.tenant_id AND a.id = e.id WHERE e.tenant_id = ?1 AND {rest}",
        approvals::COLUMNS
    );
    Ok(db.scan(&sql, args, exception).await?.into_iter().map(|each| each.at(now)).collect())
}

pub async fn get(db: &Db, id: &ExceptionId, now: Time) -> Result<Option<Exception>> {
    Ok(select(db, now, "e.id = ?2", args![id]).await?.pop())
}

/// Newest first.
pub async fn list(
    db: &Db,
    pack: Option<&PackId>,
    now: Time,
    before: &str,
    limit: usize,
) -> Result<Vec<Exception>> {
    let rest = "e.id < ?2 AND (?3 IS NULL OR e.pack_id = ?3) ORDER BY e.id DESC LIMIT ?4";
    select(db, now, rest, args![before, pack, limit]).await
}

/// Those of a pack whose expiry is still to come, whatever their status. Oldest first.
pub async fn unexpired(db: &Db, pack: &PackId, now: Time) -> Result<Vec<Exception>> {
    select(db, now, "e.pack_id = ?2 AND e.expires_at > ?3 ORDER BY e.id", args![pack, now]).await
}

/// Its approval must have been saved.
pub async fn save(db: &Db, exception: &Exception) -> Result<()> {
    let sql = "INSERT INTO exceptions (tenant_id, id, pack_id, requirement, reason, expires_at, revoked_at)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
               ON CONFLICT (tenant_id, id) DO UPDATE SET revoked_at = ?7";
    let Exception { id, pack_id, requirement, reason, expires_at, revoked_at, .. } = exception;
    db.run(sql, args![id, pack_id, requirement, reason, expires_at, revoked_at]).await
}
