//! Where a tenant's Rego is kept. `doctor` runs these before an upgrade, so they hold from schema 6 on.

use partywall_model::{
    Result,
    compliance::{PackId, bindings::Overrides},
    ids::TenantId,
    policies::PolicyId,
};

use crate::{Across, Db, args};

pub const FIRST_SCHEMA: i64 = 6;

/// The ids and slugs of those that may have any, in order of id.
pub async fn tenants(db: &Across, after: &str, limit: usize) -> Result<Vec<(TenantId, String)>> {
    let sql = "SELECT tenant_id, slug FROM tenants t WHERE tenant_id > ?1 AND (kind = 'platform'
                   OR EXISTS (SELECT 1 FROM policies WHERE tenant_id = t.tenant_id)
                   OR EXISTS (SELECT 1 FROM packs WHERE tenant_id = t.tenant_id)
                   OR EXISTS (SELECT 1 FROM bindings WHERE tenant_id = t.tenant_id))
               ORDER BY tenant_id LIMIT ?2";
    db.scan(sql, args![after, limit], |row| Ok((row.take()?, row.take()?))).await
}

/// The id and number of the version in force, and of each that waits.
pub async fn open_versions(db: &Db) -> Result<Vec<(PolicyId, i64)>> {
    let sql = "SELECT id, version FROM policies
               WHERE tenant_id = ?1 AND status IN ('active', 'pending') ORDER BY version";
    db.scan(sql, &[], |row| Ok((row.take()?, row.take()?))).await
}

/// The versions of packs that are in use, and the newest of each that the tenant owns.
pub async fn pack_versions(db: &Db) -> Result<Vec<(PackId, i64)>> {
    let sql = "SELECT pack_id, version FROM bindings
                   WHERE tenant_id = ?1 AND status = 'active' AND environment <> '' AND version IS NOT NULL
               UNION SELECT id, max(version) FROM packs WHERE tenant_id = ?1 GROUP BY id
               UNION SELECT id, max(version) FROM platform_packs
                   WHERE EXISTS (SELECT 1 FROM tenants WHERE tenant_id = ?1 AND kind = 'platform') GROUP BY id
               ORDER BY 1, 2";
    db.scan(sql, &[], |row| Ok((row.take()?, row.take()?))).await
}

pub async fn overrides(db: &Db) -> Result<Vec<(PackId, Overrides)>> {
    let sql = "SELECT pack_id, overrides FROM bindings
               WHERE tenant_id = ?1 AND status = 'active' AND overrides IS NOT NULL ORDER BY pack_id";
    db.scan(sql, &[], |row| Ok((row.take()?, row.json()?))).await
}
