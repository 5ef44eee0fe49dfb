//! Idempotency keys and the replies that they stand for.

use partywall_model::{Result, Time};

use crate::{Across, Db, args};

pub struct Used {
    pub request_hash: String,
    /// The id of what the request made.
    pub target: Option<String>,
    pub sealed_reply: Option<Vec<u8>>,
}

/// False if the key is in use.
pub async fn claim(db: &Db, key_hash: &str, used: &Used, now: Time, until: Time) -> Result<bool> {
    let sql = "INSERT INTO idempotency_keys (tenant_id, key_hash, request_hash, target, expires_at,
                   sealed_reply)
               VALUES (?1, ?2, ?3, ?4, ?6, NULL) ON CONFLICT (tenant_id, key_hash)
               DO UPDATE SET request_hash = ?3, target = ?4, expires_at = ?6, sealed_reply = NULL
               WHERE idempotency_keys.expires_at <= ?5";
    db.changes(sql, args![key_hash, used.request_hash, used.target, now, until]).await
}

pub async fn keep_reply(db: &Db, key_hash: &str, sealed_reply: &[u8]) -> Result<()> {
    let sql = "UPDATE idempotency_keys SET sealed_reply = ?3 WHERE tenant_id = ?1 AND key_hash = ?2";
    db.run(sql, args![key_hash, sealed_reply]).await
}

pub async fn get(db: &Db, key_hash: &str, now: Time) -> Result<Option<Used>> {
    let sql = "SELECT request_hash, target, sealed_reply FROM idempotency_keys
               WHERE tenant_id = ?1 AND key_hash = ?2 AND expires_at > ?3";
    db.one(sql, args![key_hash, now], |row| {
        Ok(Used { request_hash: row.take()?, target: row.take()?, sealed_reply: row.take()? })
    })
    .await
}

/// Returns how many keys went.
pub async fn delete_expired(db: &Across, now: Time, limit: usize) -> Result<u64> {
    let sql = "DELETE FROM idempotency_keys WHERE expires_at <= ?1 AND (tenant_id, key_hash) IN
               (SELECT tenant_id, key_hash FROM idempotency_keys WHERE expires_at <= ?1 LIMIT ?2)";
    db.execute(sql, args![now, limit]).await
}
