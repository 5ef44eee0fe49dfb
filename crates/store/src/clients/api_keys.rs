//! API keys.

use partywall_model::{Result, Time, apps::ApiKey, ids::ApiKeyId};

use crate::{Db, Json, Row, args};

const COLUMNS: &str = "id, name, hint, scopes, project_ids, created_by, created_at, expires_at, last_used_at";

fn key(row: &mut Row<'_>) -> Result<ApiKey> {
    Ok(ApiKey {
        id: row.take()?,
        name: row.take()?,
        hint: row.take()?,
        scopes: row.json()?,
        project_ids: row.json()?,
        created_by: row.take()?,
        created_at: row.take()?,
        expires_at: row.take()?,
        last_used_at: row.take()?,
    })
}

pub async fn by_secret(db: &Db, secret_hash: &str) -> Result<Option<ApiKey>> {
    db.one(
        &format!("SELECT {COLUMNS} FROM api_keys WHERE tenant_id = ?1 AND secret_hash = ?2"),
        args![secret_hash],
        key,
    )
    .await
}

pub async fn get(db: &Db, id: &ApiKeyId) -> Result<Option<ApiKey>> {
    db.one(&format!("SELECT {COLUMNS} FROM api_keys WHERE tenant_id = ?1 AND id = ?2"), args![id], key).await
}

pub async fn list(db: &Db, after: &str, limit: usize) -> Result<Vec<ApiKey>> {
    let sql = format!("SELECT {COLUMNS} FROM api_keys WHERE tenant_id = ?1 AND id > ?2 ORDER BY id LIMIT ?3");
    db.all(&sql, args![after, limit], key).await
}

pub async fn insert(db: &Db, secret_hash: &str, key: &ApiKey) -> Result<()> {
    let sql = format!(
        "INSERT INTO api_keys (tenant_id, secret_hash, {COLUMNS}) VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, NULL)"
    );
    let ApiKey { id, name, hint, scopes, project_ids, created_by, created_at, expires_at, .. } = key;
    db.run(
        &sql,
        args![
            secret_hash,
            id,
            name,
            hint,
            Json(scopes),
            Json(project_ids),
            created_by,
            created_at,
            expires_at
        ],
    )
    .await
}

pub async fn note_use(db: &Db, id: &ApiKeyId, now: Time) -> Result<()> {
    db.run("UPDATE api_keys SET last_used_at = ?3 WHERE tenant_id = ?1 AND id = ?2", args![id, now]).await
}

pub async fn delete(db: &Db, id: &ApiKeyId) -> Result<()> {
    db.run("DELETE FROM api_keys WHERE tenant_id = ?1 AND id = ?2", args![id]).await
}
