//! What belongs to the installation as a whole: its data key, signing keys and job leases.

use partywall_model::{Result, Time, ids::SigningKeyId};

use crate::{Across, args};

pub async fn meta(db: &Across, name: &str) -> Result<Option<Vec<u8>>> {
    db.one("SELECT value FROM meta WHERE name = ?1", args![name], |row| row.take()).await
}

/// Keeps the value that is there, so that nodes which start together agree on one.
pub async fn init_meta(db: &Across, name: &str, value: &[u8]) -> Result<()> {
    let sql = "INSERT INTO meta (name, value)
               VALUES (?1, ?2) ON CONFLICT DO NOTHING";
    db.run(sql, args![name, value]).await
}

pub struct StoredKey {
    pub id: SigningKeyId,
    pub purpose: String,
    pub sealed_key: Vec<u8>,
    pub created_at: Time,
    pub retired_at: Option<Time>,
}

/// Newest first.
pub async fn signing_keys(db: &Across) -> Result<Vec<StoredKey>> {
    let sql = "SELECT id, purpose, sealed_key, created_at, retired_at FROM signing_keys ORDER BY id DESC";
    db.all(sql, &[], |row| {
        Ok(StoredKey {
            id: row.take()?,
            purpose: row.take()?,
            sealed_key: row.take()?,
            created_at: row.take()?,
            retired_at: row.take()?,
        })
    })
    .await
}

pub async fn add_signing_key(db: &Across, key: &StoredKey) -> Result<()> {
    let sql = "INSERT INTO signing_keys (id, purpose, sealed_key, created_at) VALUES (?1, ?2, ?3, ?4)";
    db.run(sql, args![key.id, key.purpose, key.sealed_key, key.created_at]).await
}

/// The key signs until `at`, which may be yet to come.
pub async fn retire_signing_key(db: &Across, id: &SigningKeyId, at: Time) -> Result<()> {
    db.run("UPDATE signing_keys SET retired_at = ?2 WHERE id = ?1", args![id, at]).await
}

pub async fn delete_signing_keys_of(db: &Across, purpose: &str) -> Result<()> {
    db.run("DELETE FROM signing_keys WHERE purpose = ?1", args![purpose]).await
}

pub async fn delete_signing_keys(db: &Across, retired_by: Time) -> Result<()> {
    db.run("DELETE FROM signing_keys WHERE retired_at <= ?1", args![retired_by]).await
}

/// Whether this node is the one to run `job`, which then nobody runs again before `until`.
pub async fn take_lease(db: &Across, job: &str, now: Time, until: Time) -> Result<bool> {
    let sql = "INSERT INTO job_leases (job, held_until)
               VALUES (?1, ?3)
               ON CONFLICT (job) DO UPDATE SET held_until = ?3 WHERE job_leases.held_until <= ?2";
    db.changes(sql, args![job, now, until]).await
}

/// Removes grants, sessions, links and sign-in counters whose time is over.
pub async fn delete_expired(db: &Across, now: Time) -> Result<()> {
    crate::oauth::grants::delete_expired(db, now).await?;
    db.run("DELETE FROM sessions WHERE expires_at <= ?1", args![now]).await?;
    db.run("DELETE FROM links WHERE expires_at <= ?1", args![now]).await?;
    db.run("DELETE FROM throttles WHERE resets_at <= ?1", args![now]).await
}
