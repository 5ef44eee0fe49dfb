//! Grants, kept in the user's home, and access tokens that were revoked one by one.

use partywall_model::{
    Result, Time,
    ids::{SessionId, TenantId, TokenId, UserId},
    oauth::{GrantId, UserGrant},
};

use crate::{Across, Db, Json, Row, args};

const COLUMNS: &str = "id, user_id, session_id, client_id, target_id, terms, refresh_hash, refreshed_at, created_at, expires_at";

fn grant(row: &mut Row<'_>) -> Result<UserGrant> {
    Ok(UserGrant {
        id: row.take()?,
        user_id: row.take()?,
        session_id: row.take()?,
        client_id: row.take()?,
        target: row.take()?,
        terms: row.json()?,
        refresh_hash: row.take()?,
        refreshed_at: row.json()?,
        created_at: row.take()?,
        expires_at: row.take()?,
    })
}

async fn by(db: &Db, column: &'static str, value: &str) -> Result<Option<UserGrant>> {
    let sql = format!("SELECT {COLUMNS} FROM oauth_grants WHERE tenant_id = ?1 AND {column} = ?2");
    db.one(&sql, args![value], grant).await
}

pub async fn get(db: &Db, id: &GrantId) -> Result<Option<UserGrant>> {
    by(db, "id", id.as_str()).await
}

pub async fn by_code(db: &Db, hash: &str) -> Result<Option<UserGrant>> {
    by(db, "code_hash", hash).await
}

pub async fn by_family(db: &Db, hash: &str) -> Result<Option<UserGrant>> {
    by(db, "family_hash", hash).await
}

pub async fn insert(db: &Db, grant: &UserGrant, client_home: &TenantId, code_hash: &str) -> Result<()> {
    let sql = format!(
        "INSERT INTO oauth_grants (tenant_id, client_home_id, code_hash, {COLUMNS})
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, NULL, '[]', ?10, ?11)"
    );
    let UserGrant { id, user_id, session_id, client_id, target, terms, created_at, expires_at, .. } = grant;
    db.run(
        &sql,
        args![
            client_home,
            code_hash,
            id,
            user_id,
            session_id,
            client_id,
            target,
            Json(terms),
            created_at,
            expires_at
        ],
    )
    .await
}

/// Stores the grant's new refresh token, in place of its code or the one before.
pub async fn rotate(db: &Db, grant: &UserGrant, family_hash: &str) -> Result<()> {
    let sql =
        "UPDATE oauth_grants SET family_hash = ?3, refresh_hash = ?4, refreshed_at = ?5, expires_at = ?6
               WHERE tenant_id = ?1 AND id = ?2";
    let UserGrant { id, refresh_hash, refreshed_at, terms, .. } = grant;
    db.run(sql, args![id, family_hash, refresh_hash, Json(refreshed_at), terms.ends_at]).await
}

pub async fn delete(db: &Db, id: &GrantId) -> Result<()> {
    db.run("DELETE FROM oauth_grants WHERE tenant_id = ?1 AND id = ?2", args![id]).await
}

/// A user's grants, but for those that end with the session `except`.
pub(crate) async fn delete_all(db: &Db, user: &UserId, except: Option<&SessionId>) -> Result<()> {
    let sql = "DELETE FROM oauth_grants WHERE tenant_id = ?1 AND user_id = ?2
               AND (?3 IS NULL OR session_id IS NULL OR session_id <> ?3)";
    db.run(sql, args![user, except]).await
}

pub async fn revoke_token(db: &Db, id: &TokenId, expires_at: Time) -> Result<bool> {
    db.changes(
        "INSERT INTO revoked_tokens (tenant_id, id, expires_at) VALUES (?1, ?2, ?3) ON CONFLICT DO NOTHING",
        args![id, expires_at],
    )
    .await
}

pub async fn is_revoked(db: &Db, id: &TokenId) -> Result<bool> {
    Ok(db.number("SELECT count(*) FROM revoked_tokens WHERE tenant_id = ?1 AND id = ?2", args![id]).await?
        > 0)
}

pub(crate) async fn delete_expired(db: &Across, now: Time) -> Result<()> {
    db.run("DELETE FROM oauth_grants WHERE expires_at <= ?1", args![now]).await?;
    db.run("DELETE FROM revoked_tokens WHERE expires_at <= ?1", args![now]).await
}
