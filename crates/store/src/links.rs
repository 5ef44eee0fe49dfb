//! One-time links. The stored row alone says whose a link is.

use partywall_model::{Result, Time, ids::UserId, users::LinkPurpose};

use crate::{Db, args};

pub struct Link {
    /// `None` for the link that makes the first admin.
    pub user_id: Option<UserId>,
    pub purpose: LinkPurpose,
    pub expires_at: Time,
}

pub async fn insert(db: &Db, secret_hash: &str, link: &Link) -> Result<()> {
    db.run(
        "INSERT INTO links VALUES (?1, ?2, ?3, ?4, ?5)",
        args![secret_hash, link.user_id, link.purpose, link.expires_at],
    )
    .await
}

pub async fn get(db: &Db, secret_hash: &str, now: Time) -> Result<Option<Link>> {
    let sql = "SELECT user_id, purpose, expires_at FROM links WHERE tenant_id = ?1 AND secret_hash = ?2 AND expires_at > ?3";
    db.one(sql, args![secret_hash, now], |row| {
        Ok(Link { user_id: row.take()?, purpose: row.take()?, expires_at: row.take()? })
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

/// For a user who gains access: whoever issued a reset link was checked against what it held before.
pub async fn delete_resets(db: &Db, user: &UserId) -> Result<()> {
    db.run(
        "DELETE FROM links WHERE tenant_id = ?1 AND user_id = ?2 AND purpose = ?3",
        args![user, LinkPurpose::Reset],
    )
    .await
}
