//! A tenant's custom roles.

use partywall_model::{Result, ids::RoleId, roles::CustomRole};

use crate::{Db, Json, args};

pub async fn list(db: &Db) -> Result<Vec<CustomRole>> {
    db.all(
        "SELECT id, name, permissions, created_at FROM custom_roles WHERE tenant_id = ?1 ORDER BY name",
        &[],
        |row| {
            Ok(CustomRole {
                id: row.take()?,
                name: row.take()?,
                permissions: row.json()?,
                created_at: row.take()?,
            })
        },
    )
    .await
}

pub async fn put(db: &Db, role: &CustomRole) -> Result<()> {
    let sql = "INSERT INTO custom_roles (tenant_id, id, name, permissions, created_at)
               VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT (tenant_id, id) DO UPDATE SET permissions = ?4";
    db.run(sql, args![role.id, role.name, Json(&role.permissions), role.created_at]).await
}

pub async fn delete(db: &Db, id: &RoleId) -> Result<()> {
    db.run("DELETE FROM custom_roles WHERE tenant_id = ?1 AND id = ?2", args![id]).await
}
