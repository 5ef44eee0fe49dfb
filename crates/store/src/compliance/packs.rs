//! Versions of packs. A tenant reads its own and the platform's, and writes only its own.

use partywall_model::{
    Result, Time,
    compliance::{
        PackId,
        packs::{Definition, Pack},
    },
};

use crate::{Across, Db, Json, Row, args};

const VISIBLE: &str =
    "(SELECT id, version, name, created_at, 'tenant' AS owner FROM packs WHERE tenant_id = ?1
    UNION ALL SELECT id, version, name, created_at, 'platform' FROM platform_packs)";

fn newest(condition: &str) -> String {
    format!(
        "SELECT p.id, p.name, p.owner, p.version, span.began, p.created_at FROM {VISIBLE} p
         JOIN (SELECT id, max(version) AS version, min(created_at) AS began FROM {VISIBLE} v {condition} GROUP BY id) span
         ON span.id = p.id AND span.version = p.version"
    )
}

fn pack(row: &mut Row<'_>) -> Result<Pack> {
    Ok(Pack {
        id: row.take()?,
        name: row.take()?,
        owner: row.take()?,
        version: row.take()?,
        created_at: row.take()?,
        updated_at: row.take()?,
    })
}

pub async fn get(db: &Db, id: &PackId) -> Result<Option<Pack>> {
    db.one(&newest("WHERE id = ?2"), args![id], pack).await
}

/// Their number is capped when they are made.
pub async fn all(db: &Db) -> Result<Vec<Pack>> {
    db.scan(&newest(""), &[], pack).await
}

/// The number, name and time of each version, newest first.
pub async fn versions(db: &Db, id: &PackId) -> Result<Vec<(i64, String, Time)>> {
    let sql =
        format!("SELECT version, name, created_at FROM {VISIBLE} v WHERE id = ?2 ORDER BY version DESC");
    db.all(&sql, args![id], |row| Ok((row.take()?, row.take()?, row.take()?))).await
}

pub async fn definition(db: &Db, id: &PackId, version: i64) -> Result<Option<Definition>> {
    let sql = "SELECT definition FROM packs WHERE tenant_id = ?1 AND id = ?2 AND version = ?3
               UNION ALL SELECT definition FROM platform_packs WHERE id = ?2 AND version = ?3";
    db.one(sql, args![id, version], |row| row.json()).await
}

/// Adds the version that `pack` says is its newest.
pub async fn insert(db: &Db, pack: &Pack, definition: &Definition) -> Result<()> {
    let sql = "INSERT INTO packs (tenant_id, id, version, name, created_at, definition)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6)";
    db.run(sql, args![pack.id, pack.version, pack.name, pack.updated_at, Json(definition)]).await
}

pub async fn insert_for_platform(db: &Across, pack: &Pack, definition: &Definition) -> Result<()> {
    let sql = "INSERT INTO platform_packs (id, version, name, created_at, definition)
               VALUES (?1, ?2, ?3, ?4, ?5)";
    db.run(sql, args![pack.id, pack.version, pack.name, pack.updated_at, Json(definition)]).await
}

/// False if the tenant has bound it.
pub async fn delete_unbound(db: &Db, id: &PackId) -> Result<bool> {
    let sql = "DELETE FROM packs WHERE tenant_id = ?1 AND id = ?2
               AND NOT EXISTS (SELECT 1 FROM bindings WHERE tenant_id = ?1 AND pack_id = ?2)";
    db.changes(sql, args![id]).await
}

/// False if any tenant has bound it.
pub async fn delete_unbound_for_platform(db: &Across, id: &PackId) -> Result<bool> {
    let sql =
        "DELETE FROM platform_packs WHERE id = ?1 AND NOT EXISTS (SELECT 1 FROM bindings WHERE pack_id = ?1)";
    db.changes(sql, args![id]).await
}
