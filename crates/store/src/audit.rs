//! Audit entries and their signed checkpoints. Triggers refuse any change to an entry.

use partywall_model::{
    Result, Time,
    audit::{Outcome, StoredEntry},
    ids::TenantId,
};

use crate::{Across, Db, Row, args};

const SELECT: &str =
    "SELECT tenant_id, seq, time, action, outcome, actor_id, actor_email, actor_roles, target, ip,
    request_id, details, keep_until, hash FROM audit";

fn entry(row: &mut Row<'_>) -> Result<StoredEntry> {
    Ok(StoredEntry {
        tenant_id: row.take()?,
        seq: row.take()?,
        time: row.take()?,
        action: row.take()?,
        outcome: row.take()?,
        actor_id: row.take()?,
        actor_email: row.take()?,
        actor_roles: row.take()?,
        target: row.take()?,
        ip: row.take()?,
        request_id: row.take()?,
        details: row.take()?,
        keep_until: row.take()?,
        hash: row.take()?,
    })
}

/// The newest entry of a chain.
pub struct Head {
    pub seq: i64,
    pub time: Time,
    pub hash: String,
}

pub async fn head(db: &Db) -> Result<Option<Head>> {
    db.one("SELECT seq, time, hash FROM audit WHERE tenant_id = ?1 ORDER BY seq DESC LIMIT 1", &[], |row| {
        Ok(Head { seq: row.take()?, time: row.take()?, hash: row.take()? })
    })
    .await
}

pub async fn insert(db: &Db, entry: &StoredEntry) -> Result<()> {
    let sql = "INSERT INTO audit (tenant_id, seq, time, action, outcome, actor_id, actor_email,
                   actor_roles, target, ip, request_id, details, keep_until, hash)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14)";
    db.run(
        sql,
        args![
            entry.seq,
            entry.time,
            entry.action,
            entry.outcome,
            entry.actor_id,
            entry.actor_email,
            entry.actor_roles,
            entry.target,
            entry.ip,
            entry.request_id,
            entry.details,
            entry.keep_until,
            entry.hash,
        ],
    )
    .await
}

/// Oldest first, for verification.
pub async fn chain(db: &Db, after: i64, limit: usize) -> Result<Vec<StoredEntry>> {
    db.all(
        &format!("{SELECT} WHERE tenant_id = ?1 AND seq > ?2 ORDER BY seq LIMIT ?3"),
        args![after, limit],
        entry,
    )
    .await
}

#[derive(Default)]
pub struct Filter<'a> {
    pub action: Option<&'a str>,
    pub outcome: Option<Outcome>,
    pub actor_id: Option<&'a str>,
    pub target: Option<&'a str>,
    pub since: Option<Time>,
    pub until: Option<Time>,
}

const FILTER: &str =
    "(?3 IS NULL OR action = ?3) AND (?4 IS NULL OR outcome = ?4) AND (?5 IS NULL OR actor_id = ?5)
    AND (?6 IS NULL OR target = ?6) AND (?7 IS NULL OR time >= ?7) AND (?8 IS NULL OR time <= ?8)";

/// Newest first.
pub async fn list(db: &Db, filter: &Filter<'_>, before: i64, limit: usize) -> Result<Vec<StoredEntry>> {
    let Filter { action, outcome, actor_id, target, since, until } = filter;
    // A partial index is used only by a statement that repeats its condition.
    let indexed = match (action, outcome) {
        (Some(action), _) if !["record.create", "record.update"].contains(action) => {
            "AND action = ?3 AND action <> 'record.create' AND action <> 'record.update'"
        }
        (_, Some(Outcome::Denied)) => "AND outcome = 'denied'",
        _ => "",
    };
    let sql = format!(
        "{SELECT} WHERE tenant_id = ?1 AND seq < ?2 {indexed} AND {FILTER} ORDER BY seq DESC LIMIT ?9"
    );
    db.scan(&sql, args![before, action, outcome, actor_id, target, since, until, limit], entry).await
}

/// Every tenant's entries, newest first, that come after the position `(time, tenant, seq)`.
pub async fn list_across(
    db: &Across,
    filter: &Filter<'_>,
    (time, tenant, seq): &(Time, TenantId, i64),
    limit: usize,
) -> Result<Vec<StoredEntry>> {
    let sql = format!(
        "{SELECT} WHERE (time, tenant_id, seq) < (?10, ?1, ?2) AND {FILTER}
         ORDER BY time DESC, tenant_id DESC, seq DESC LIMIT ?9"
    );
    let Filter { action, outcome, actor_id, target, since, until } = filter;
    db.scan(&sql, args![tenant, seq, action, outcome, actor_id, target, since, until, limit, time], entry)
        .await
}

/// For each day with entries since `since`: its start (UTC), the outcome and the number of entries.
pub async fn daily_counts(db: &Db, since: Time) -> Result<Vec<(Time, Outcome, i64)>> {
    // Times rise with seq, so the scan can stop at the newest entry that is too old.
    let sql =
        "SELECT time - time % 86400000, outcome, count(*) FROM audit WHERE tenant_id = ?1 AND seq > coalesce(
                   (SELECT seq FROM audit WHERE tenant_id = ?1 AND time < ?2 ORDER BY seq DESC LIMIT 1), 0)
               GROUP BY 1, 2";
    db.scan(sql, args![since], |row| Ok((row.take()?, row.take()?, row.take()?))).await
}

/// Tenants that have written an entry since `since`.
pub async fn active_since(db: &Across, since: Time) -> Result<Vec<TenantId>> {
    // Given the bare column, SQLite reads every log in order to save itself the sorting.
    db.scan("SELECT DISTINCT tenant_id || '' FROM audit WHERE time >= ?1", args![since], |row| row.take())
        .await
}

/// Every tenant that has a chain or should have one, erased tenants included.
pub async fn chains(db: &Across) -> Result<Vec<TenantId>> {
    let sql = "SELECT tenant_id FROM tenants UNION SELECT tenant_id FROM audit_checkpoints
               UNION SELECT tenant_id FROM audit ORDER BY 1";
    db.scan(sql, &[], |row| row.take()).await
}

#[derive(Clone, Copy)]
pub enum CheckpointKind {
    Latest,
    /// The last entry that retention removed, from which the chain goes on.
    Anchor,
}

impl CheckpointKind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Latest => "latest",
            Self::Anchor => "anchor",
        }
    }
}

pub async fn checkpoint(db: &Db, kind: CheckpointKind) -> Result<Option<(i64, String)>> {
    let sql = "SELECT seq, signed FROM audit_checkpoints WHERE tenant_id = ?1 AND kind = ?2";
    db.one(sql, args![kind.as_str()], |row| Ok((row.take()?, row.take()?))).await
}

pub async fn put_checkpoint(db: &Db, kind: CheckpointKind, seq: i64, signed: &str) -> Result<()> {
    let sql = "INSERT INTO audit_checkpoints (tenant_id, kind, seq, signed)
               VALUES (?1, ?2, ?3, ?4)
               ON CONFLICT (tenant_id, kind) DO UPDATE SET seq = ?3, signed = ?4 WHERE audit_checkpoints.seq <= ?3";
    db.run(sql, args![kind.as_str(), seq, signed]).await
}
