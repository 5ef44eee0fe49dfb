//! A tenant's people, and which tenant a user id or client id belongs to.

pub mod groups;
pub mod links;
pub mod roles;
pub mod users;

use partywall_model::{Result, ids::TenantId};

use crate::{Across, Db, args};

pub async fn tenant_of(db: &Across, id: &str) -> Result<Option<TenantId>> {
    db.one("SELECT tenant_id FROM directory WHERE id = ?1", args![id], |row| row.take()).await
}

pub(crate) async fn add(db: &Db, id: &str) -> Result<()> {
    db.run("INSERT INTO directory (tenant_id, id) VALUES (?1, ?2)", args![id]).await
}

pub(crate) async fn remove(db: &Db, id: &str) -> Result<()> {
    db.run("DELETE FROM directory WHERE tenant_id = ?1 AND id = ?2", args![id]).await
}
