//! TOTP secrets and recovery codes.

use partywall_model::{Result, ids::UserId};

use crate::{Db, Json, args};

pub struct SecondFactor {
    pub sealed_secret: Vec<u8>,
    /// False until the user has shown one right code.
    pub confirmed: bool,
    /// The time step of the last code accepted. Neither it nor an earlier one works again.
    pub last_step: i64,
    pub recovery_hashes: Vec<String>,
}

pub async fn get(db: &Db, user: &UserId) -> Result<Option<SecondFactor>> {
    let sql = "SELECT sealed_secret, confirmed, last_step, recovery_hashes FROM second_factors
               WHERE tenant_id = ?1 AND user_id = ?2";
    db.one(sql, args![user], |row| {
        Ok(SecondFactor {
            sealed_secret: row.take()?,
            confirmed: row.take()?,
            last_step: row.take()?,
            recovery_hashes: row.json()?,
        })
    })
    .await
}

pub async fn put(db: &Db, user: &UserId, factor: &SecondFactor) -> Result<()> {
    let sql = "INSERT INTO second_factors (tenant_id, user_id, sealed_secret, confirmed, last_step,
                   recovery_hashes)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6) ON CONFLICT (tenant_id, user_id)
               DO UPDATE SET sealed_secret = ?3, confirmed = ?4, last_step = ?5, recovery_hashes = ?6";
    let SecondFactor { sealed_secret, confirmed, last_step, recovery_hashes } = factor;
    db.run(sql, args![user, sealed_secret, confirmed, last_step, Json(recovery_hashes)]).await
}

pub async fn delete(db: &Db, user: &UserId) -> Result<()> {
    db.run("DELETE FROM second_factors WHERE tenant_id = ?1 AND user_id = ?2", args![user]).await
}
