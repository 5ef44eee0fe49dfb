//! How long a tenant's deleted things are kept, and their removal.

use partywall_model::{Result, Time, ids::TenantId};

use crate::{Across, Db, args};

#[derive(Clone, Debug)]
pub struct Rules {
    pub deleted_record_days: i64,
    pub erasure_grace_days: i64,
    pub hold_since: Option<Time>,
    pub hold_reason: Option<String>,
}

pub async fn get(db: &Db) -> Result<Option<Rules>> {
    let sql = "SELECT deleted_record_days, erasure_grace_days, hold_since, hold_reason
               FROM retention WHERE tenant_id = ?1";
    db.one(sql, &[], |row| {
        Ok(Rules {
            deleted_record_days: row.take()?,
            erasure_grace_days: row.take()?,
            hold_since: row.take()?,
            hold_reason: row.take()?,
        })
    })
    .await
}

pub async fn put(db: &Db, rules: &Rules) -> Result<()> {
    let sql = "INSERT INTO retention (tenant_id, deleted_record_days, erasure_grace_days, hold_since,
                   hold_reason)
               VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT (tenant_id)
               DO UPDATE SET deleted_record_days = ?2, erasure_grace_days = ?3, hold_since = ?4, hold_reason = ?5";
    let Rules { deleted_record_days, erasure_grace_days, hold_since, hold_reason } = rules;
    db.run(sql, args![deleted_record_days, erasure_grace_days, hold_since, hold_reason]).await
}

/// The first tenant after `after` that has an audit log, as every living tenant and some erased ones do.
pub async fn next_tenant(db: &Across, after: &str) -> Result<Option<TenantId>> {
    let sql = "SELECT tenant_id FROM audit WHERE tenant_id > ?1 ORDER BY tenant_id LIMIT 1";
    db.one(sql, args![after], |row| row.take()).await
}

pub async fn any_record_deleted_by(db: &Db, time: Time) -> Result<bool> {
    let sql = "SELECT 1 FROM records WHERE tenant_id = ?1 AND deleted_at <= ?2 LIMIT 1";
    Ok(db.number(sql, args![time]).await? > 0)
}

/// Returns how many records went.
pub async fn purge_records(db: &Db, deleted_by: Time, limit: usize) -> Result<u64> {
    let sql = "DELETE FROM records WHERE tenant_id = ?1 AND (collection, id) IN
               (SELECT collection, id FROM records WHERE tenant_id = ?1 AND deleted_at <= ?2 LIMIT ?3)";
    db.execute(sql, args![deleted_by, limit]).await
}

/// The database refuses this unless every one of these entries has passed its retention.
pub async fn delete_audit_entries(db: &Db, through: i64) -> Result<u64> {
    db.execute("DELETE FROM audit WHERE tenant_id = ?1 AND seq <= ?2", args![through]).await
}

pub async fn delete_audit_checkpoints(db: &Db) -> Result<()> {
    db.run("DELETE FROM audit_checkpoints WHERE tenant_id = ?1", &[]).await
}
