//! A tenant's identity provider, and which of its subjects is which user.

use partywall_model::{
    Result,
    ids::UserId,
    oauth::{SsoIdentity, SsoProfile, SsoSettings},
};

use crate::{Db, Json, args};

pub struct Connection {
    pub settings: SsoSettings,
    pub sealed_secret: Vec<u8>,
}

pub async fn connection(db: &Db) -> Result<Option<Connection>> {
    db.one("SELECT settings, sealed_secret FROM sso_connections WHERE tenant_id = ?1", &[], |row| {
        Ok(Connection { settings: row.json()?, sealed_secret: row.take()? })
    })
    .await
}

pub async fn put_connection(db: &Db, connection: &Connection) -> Result<()> {
    let sql = "INSERT INTO sso_connections (tenant_id, settings, sealed_secret) VALUES (?1, ?2, ?3)
               ON CONFLICT (tenant_id) DO UPDATE SET settings = ?2, sealed_secret = ?3";
    db.run(sql, args![Json(&connection.settings), connection.sealed_secret]).await
}

pub async fn delete_connection(db: &Db) -> Result<()> {
    db.run("DELETE FROM sso_connections WHERE tenant_id = ?1", &[]).await
}

/// Ends the sessions and grants that began at the provider.
pub async fn end_sign_ins(db: &Db) -> Result<()> {
    db.run("DELETE FROM sessions WHERE tenant_id = ?1 AND method = 'sso'", &[]).await?;
    let sql = "DELETE FROM oauth_grants WHERE tenant_id = ?1 AND session_id IS NULL
               AND user_id IN (SELECT user_id FROM sso_identities WHERE tenant_id = ?1)";
    db.run(sql, &[]).await
}

pub async fn user_of(db: &Db, issuer: &str, subject: &str) -> Result<Option<UserId>> {
    let sql = "SELECT user_id FROM sso_identities WHERE tenant_id = ?1 AND issuer = ?2 AND subject = ?3";
    db.one(sql, args![issuer, subject], |row| row.take()).await
}

pub async fn identity_of(db: &Db, user: &UserId) -> Result<Option<SsoIdentity>> {
    let sql = "SELECT issuer, subject, created_at FROM sso_identities WHERE tenant_id = ?1 AND user_id = ?2";
    db.one(sql, args![user], |row| {
        Ok(SsoIdentity { issuer: row.take()?, subject: row.take()?, created_at: row.take()? })
    })
    .await
}

/// Replaces the user's identity. False if this one is another user's.
pub async fn link(db: &Db, user: &UserId, identity: &SsoIdentity) -> Result<bool> {
    unlink(db, user).await?;
    let sql = "INSERT INTO sso_identities (tenant_id, issuer, subject, user_id, created_at)
               VALUES (?1, ?2, ?3, ?4, ?5) ON CONFLICT DO NOTHING";
    db.changes(sql, args![identity.issuer, identity.subject, user, identity.created_at]).await
}

/// What the provider last said of the user.
pub async fn profile_of(db: &Db, user: &UserId) -> Result<SsoProfile> {
    let sql = "SELECT profile FROM sso_identities WHERE tenant_id = ?1 AND user_id = ?2";
    Ok(db.one(sql, args![user], |row| row.json()).await?.unwrap_or_default())
}

pub async fn set_profile(db: &Db, user: &UserId, profile: &SsoProfile) -> Result<()> {
    let sql = "UPDATE sso_identities SET profile = ?3 WHERE tenant_id = ?1 AND user_id = ?2";
    db.run(sql, args![user, Json(profile)]).await
}

pub async fn unlink(db: &Db, user: &UserId) -> Result<bool> {
    db.changes("DELETE FROM sso_identities WHERE tenant_id = ?1 AND user_id = ?2", args![user]).await
}
