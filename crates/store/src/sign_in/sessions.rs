//! Sessions, kept in the user's home tenant.

use partywall_model::{
    Result, Time,
    ids::{SessionId, UserId},
    sessions::Session,
};

use crate::{Db, Json, Row, args};

const COLUMNS: &str =
    "id, user_id, csrf_token, pinned_tenant_id, pinned_role, method, mfa, environment, pack_id,
    ip, user_agent, created_at, expires_at, provider_auth_time, earlier";

fn session(row: &mut Row<'_>) -> Result<Session> {
    Ok(Session {
        id: row.take()?,
        user_id: row.take()?,
        csrf_token: row.take()?,
        pinned_tenant_id: row.take()?,
        pinned_role: row.take()?,
        method: row.take()?,
        mfa: row.take()?,
        environment: row.take()?,
        pack_id: row.take()?,
        ip: row.take()?,
        user_agent: row.take()?,
        created_at: row.take()?,
        expires_at: row.take()?,
        provider_auth_time: row.take()?,
        earlier: row.json()?,
    })
}

pub async fn by_secret(db: &Db, secret_hash: &str) -> Result<Option<Session>> {
    let sql = format!("SELECT {COLUMNS} FROM sessions WHERE tenant_id = ?1 AND secret_hash = ?2");
    db.one(&sql, args![secret_hash], session).await
}

pub async fn get(db: &Db, id: &SessionId) -> Result<Option<Session>> {
    db.one(&format!("SELECT {COLUMNS} FROM sessions WHERE tenant_id = ?1 AND id = ?2"), args![id], session)
        .await
}

/// A user's live sessions, newest first.
pub async fn list(db: &Db, user: &UserId, now: Time, before: &str, limit: usize) -> Result<Vec<Session>> {
    let sql = format!(
        "SELECT {COLUMNS} FROM sessions WHERE tenant_id = ?1 AND user_id = ?2 AND expires_at > ?3 AND id < ?4
         ORDER BY id DESC LIMIT ?5"
    );
    db.all(&sql, args![user, now, before, limit], session).await
}

pub async fn insert(db: &Db, secret_hash: &str, session: &Session) -> Result<()> {
    let sql = format!(
        "INSERT INTO sessions (tenant_id, secret_hash, {COLUMNS})
         VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14, ?15, ?16, ?17)"
    );
    db.run(
        &sql,
        args![
            secret_hash,
            session.id,
            session.user_id,
            session.csrf_token,
            session.pinned_tenant_id,
            session.pinned_role,
            session.method,
            session.mfa,
            session.environment,
            session.pack_id,
            session.ip,
            session.user_agent,
            session.created_at,
            session.expires_at,
            session.provider_auth_time,
            Json(&session.earlier),
        ],
    )
    .await
}

pub async fn update(db: &Db, session: &Session) -> Result<()> {
    let sql = "UPDATE sessions SET pinned_tenant_id = ?3, pinned_role = ?4, mfa = ?5, environment = ?6, pack_id = ?7
               WHERE tenant_id = ?1 AND id = ?2";
    let Session { id, pinned_tenant_id, pinned_role, mfa, environment, pack_id, .. } = session;
    db.run(sql, args![id, pinned_tenant_id, pinned_role, mfa, environment, pack_id]).await
}

pub async fn delete(db: &Db, user: &UserId, id: &SessionId) -> Result<bool> {
    db.changes("DELETE FROM sessions WHERE tenant_id = ?1 AND user_id = ?2 AND id = ?3", args![user, id])
        .await
}

/// The user's grants end too, so that no token outlives what ended the sessions.
pub async fn delete_all(db: &Db, user: &UserId, except: Option<&SessionId>) -> Result<()> {
    crate::oauth::grants::delete_all(db, user, except).await?;
    let sql = "DELETE FROM sessions WHERE tenant_id = ?1 AND user_id = ?2 AND (?3 IS NULL OR id <> ?3)";
    db.run(sql, args![user, except]).await
}
