//! Which tenants a service is enabled for. Each row belongs to its tenant.

use partywall_model::{Result, Time, apps::App, ids::AppId, oauth::Registration};

use crate::{Across, Db, Row, args};

const SELECT: &str = "SELECT r.service_id, r.tenant_id, t.name, t.slug, t.status, r.external_id, r.enabled,
    r.created_at FROM service_tenants r JOIN tenants t ON t.tenant_id = r.tenant_id";

fn registration(row: &mut Row<'_>) -> Result<Registration> {
    Ok(Registration {
        service_id: row.take()?,
        tenant_id: row.take()?,
        tenant_name: row.take()?,
        tenant_slug: row.take()?,
        tenant_status: row.take()?,
        external_id: row.take()?,
        enabled: row.take()?,
        created_at: row.take()?,
    })
}

pub async fn get(db: &Db, service: &AppId) -> Result<Option<Registration>> {
    db.one(&format!("{SELECT} WHERE r.tenant_id = ?1 AND r.service_id = ?2"), args![service], registration)
        .await
}

pub async fn by_external_id(db: &Across, service: &AppId, external_id: &str) -> Result<Option<Registration>> {
    let sql = format!("{SELECT} WHERE r.service_id = ?1 AND r.external_id = ?2");
    db.one(&sql, args![service, external_id], registration).await
}

/// By external id.
pub async fn list(
    db: &Across,
    service: &AppId,
    which: Listed,
    after: &str,
    limit: usize,
) -> Result<Vec<Registration>> {
    let sql = format!(
        "{SELECT} WHERE r.service_id = ?1 AND r.enabled >= ?2 AND r.external_id > ?3 ORDER BY r.external_id LIMIT ?4"
    );
    db.all(&sql, args![service, which == Listed::Enabled, after, limit], registration).await
}

pub async fn put(db: &Db, service: &App, external_id: &str, enabled: bool, now: Time) -> Result<()> {
    let sql = "INSERT INTO service_tenants (tenant_id, service_id, platform_id, external_id, enabled,
                   created_at)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6)
               ON CONFLICT (tenant_id, service_id) DO UPDATE SET external_id = ?4, enabled = ?5";
    db.run(sql, args![service.id, service.tenant_id, external_id, enabled, now]).await
}

pub async fn delete(db: &Db, service: &AppId) -> Result<()> {
    db.run("DELETE FROM service_tenants WHERE tenant_id = ?1 AND service_id = ?2", args![service]).await
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listed {
    All,
    Enabled,
}
