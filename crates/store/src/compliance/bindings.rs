//! The changes that make up a tenant's bindings.

use partywall_model::{
    Result,
    compliance::{
        BindingId, PackId,
        bindings::{Binding, BindingChange, BindingStatus},
    },
    sessions::Environment,
};

use crate::{Db, Json, Row, args, policies::approvals};

fn select() -> String {
    format!(
        "SELECT b.id, b.pack_id, nullif(b.environment, ''), b.version, coalesce(b.overrides, 'null'), b.status,
             b.summary, b.created_by, b.created_at, a.id IS NOT NULL, {}
         FROM bindings b LEFT JOIN approvals a ON a.tenant_id = b.tenant_id AND a.id = b.id WHERE b.tenant_id = ?1",
        approvals::COLUMNS
    )
}

fn change(row: &mut Row<'_>) -> Result<BindingChange> {
    Ok(BindingChange {
        id: row.take()?,
        pack_id: row.take()?,
        environment: row.take()?,
        version: row.take()?,
        overrides: row.json()?,
        status: row.take()?,
        summary: row.take()?,
        created_by: row.take()?,
        created_at: row.take()?,
        approval: if row.take()? { Some(approvals::approval(row)?) } else { None },
    })
}

fn slot(environment: Option<Environment>) -> &'static str {
    environment.map_or("", Environment::as_str)
}

pub async fn get(db: &Db, id: &BindingId) -> Result<Option<BindingChange>> {
    db.one(&format!("{} AND b.id = ?2", select()), args![id], change).await
}

/// The pack's changes that are active or wait: at most one of each for each slot.
pub async fn open(db: &Db, pack: &PackId) -> Result<Vec<BindingChange>> {
    let sql = format!("{} AND b.pack_id = ?2 AND b.status IN ('active', 'pending') ORDER BY b.id", select());
    db.all(&sql, args![pack], change).await
}

pub async fn current(db: &Db, pack: &PackId) -> Result<Option<Binding>> {
    open(db, pack).await.map(Binding::of)
}

/// Every active change, as its pack, environment and version.
pub async fn active(db: &Db) -> Result<Vec<(PackId, Option<Environment>, Option<i64>)>> {
    let sql = "SELECT pack_id, nullif(environment, ''), version FROM bindings
               WHERE tenant_id = ?1 AND status IN ('active', 'pending') AND status = 'active'";
    db.all(sql, &[], |row| Ok((row.take()?, row.take()?, row.take()?))).await
}

/// Newest first.
pub async fn history(db: &Db, pack: &PackId, before: &str, limit: usize) -> Result<Vec<BindingChange>> {
    let sql = format!("{} AND b.pack_id = ?2 AND b.id < ?3 ORDER BY b.id DESC LIMIT ?4", select());
    db.scan(&sql, args![pack, before, limit], change).await
}

/// The number of the newest overrides, whatever became of them, or 0.
pub async fn last_version(db: &Db, pack: &PackId) -> Result<i64> {
    let sql = "SELECT max(version) FROM bindings WHERE tenant_id = ?1 AND pack_id = ?2 AND environment = ''";
    db.number(sql, args![pack]).await
}

/// The highest version under `below` that has been active in `environment`.
pub async fn earlier_version(
    db: &Db,
    pack: &PackId,
    environment: Environment,
    below: i64,
) -> Result<Option<i64>> {
    let sql = "SELECT max(version) FROM bindings
               WHERE tenant_id = ?1 AND pack_id = ?2 AND environment = ?3 AND status = 'superseded' AND version < ?4";
    Ok(Some(db.number(sql, args![pack, environment, below]).await?).filter(|version| *version > 0))
}

/// Writes a change, or its new status. An active one supersedes what had its slot.
pub async fn save(db: &Db, change: &BindingChange) -> Result<()> {
    let BindingChange { id, pack_id, version, status, summary, created_by, created_at, .. } = change;
    let slot = slot(change.environment);
    let overrides = change.overrides.as_ref().map(Json);
    if *status == BindingStatus::Active {
        let sql = "UPDATE bindings SET status = 'superseded'
                   WHERE tenant_id = ?1 AND pack_id = ?2 AND environment = ?3 AND status = 'active'";
        db.run(sql, args![pack_id, slot]).await?;
    }
    let sql = "INSERT INTO bindings (tenant_id, id, pack_id, environment, version, status, summary,
                   created_by, created_at, overrides)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)
               ON CONFLICT (tenant_id, id) DO UPDATE SET status = ?6";
    db.run(sql, args![id, pack_id, slot, version, status, summary, created_by, created_at, overrides]).await
}
