//! Who has held the secret of each app and key: whoever made it, or replaced its secret.
//! A row outlives both, as does whatever they proposed or submitted.

use partywall_model::Result;

use crate::{Db, args};

pub async fn add(db: &Db, credential: &str, maker: &str) -> Result<()> {
    let sql = "INSERT INTO credential_makers (tenant_id, credential_id, maker_id) VALUES (?1, ?2, ?3)
               ON CONFLICT DO NOTHING";
    db.run(sql, args![credential, maker]).await
}

/// The makers of `credential`, their makers, and so on.
pub async fn behind(db: &Db, credential: &str) -> Result<Vec<String>> {
    let sql = "WITH RECURSIVE behind (id) AS (
                   SELECT maker_id FROM credential_makers WHERE tenant_id = ?1 AND credential_id = ?2
                   UNION SELECT m.maker_id FROM behind
                   JOIN credential_makers m ON m.tenant_id = ?1 AND m.credential_id = behind.id)
               SELECT id FROM behind";
    db.all(sql, args![credential], |row| row.take()).await
}

/// For an export that was written before makers were kept.
pub async fn recover_from_audit_log(db: &Db) -> Result<()> {
    let sql = "INSERT INTO credential_makers (tenant_id, credential_id, maker_id)
               SELECT DISTINCT tenant_id, target, actor_id FROM audit
               WHERE tenant_id = ?1 AND action IN ('api_key.create', 'app.create', 'app.rotate_secret')
                   AND outcome = 'success' AND target IS NOT NULL AND actor_id IS NOT NULL
               ON CONFLICT DO NOTHING";
    db.run(sql, &[]).await
}
