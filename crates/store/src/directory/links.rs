//! One-time links. The stored row alone says whose a link is.

use partywall_model::{Result, Time, ids::UserId, users::LinkPurpose};

use crate::{Across, Db, args};

pub struct Link {
    /// `None` for the link that makes the first admin.
    pub user_id: Option<UserId>,
    pub purpose: LinkPurpose,
    pub expires_at: Time,
    /// Whoever was handed the link, unless it went to its user alone.
    pub seen_by: Option<String>,
}

pub async fn insert(db: &Db, secret_hash: &str, link: &Link) -> Result<()> {
    let sql = "INSERT INTO links (tenant_id, secret_hash, user_id, purpose, expires_at, seen_by)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6)";
    db.run(sql, args![secret_hash, link.user_id, link.purpose, link.expires_at, link.seen_by]).await
}

pub async fn get(db: &Db, secret_hash: &str, now: Time) -> Result<Option<Link>> {
    let sql = "SELECT user_id, purpose, expires_at, seen_by FROM links
               WHERE tenant_id = ?1 AND secret_hash = ?2 AND expires_at > ?3";
    db.one(sql, args![secret_hash, now], |row| {
        Ok(Link { user_id: row.take()?, purpose: row.take()?, expires_at: row.take()?, seen_by: row.take()? })
    })
    .await
}

/// Removes a user's links, or those for the first admin.
pub async fn delete_for(db: &Db, user: Option<&UserId>) -> Result<()> {
    match user {
        Some(user) => db.run("DELETE FROM links WHERE tenant_id = ?1 AND user_id = ?2", args![user]).await,
        None => db.run("DELETE FROM links WHERE tenant_id = ?1 AND user_id IS NULL", &[]).await,
    }
}

/// For a user who gains access: whoever has seen a link was checked against what it held before.
pub async fn delete_seen(db: &Db, user: &UserId) -> Result<()> {
    db.run("DELETE FROM links WHERE tenant_id = ?1 AND user_id = ?2 AND seen_by IS NOT NULL", args![user])
        .await
}

pub async fn delete_seen_by(db: &Db, issuer: &str) -> Result<()> {
    db.run("DELETE FROM links WHERE tenant_id = ?1 AND seen_by = ?2", args![issuer]).await
}

/// Also in the tenants where `issuer` is staff or an outsider.
pub async fn delete_seen_anywhere_by(db: &Across, issuer: &str) -> Result<()> {
    db.run("DELETE FROM links WHERE seen_by = ?1", args![issuer]).await
}
