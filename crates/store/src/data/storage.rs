//! Key-value storage.

use partywall_model::{
    Result,
    ids::{AppId, TenantId, UserId},
    records::StorageItem,
};

use crate::{Across, Db, Row, args};

/// Whose items these are. Both parts are empty in the shared tier, and `user` in the private one.
#[derive(Clone, Copy, Default)]
pub struct Owner<'a> {
    pub app: &'a str,
    pub user: &'a str,
}

const SELECT: &str = "SELECT path, value, version, updated_at FROM storage WHERE tenant_id = ?1 AND app_id = ?2 AND user_id = ?3";

fn item(row: &mut Row<'_>) -> Result<StorageItem> {
    Ok(StorageItem { path: row.take()?, value: row.take()?, version: row.take()?, updated_at: row.take()? })
}

pub async fn get(db: &Db, owner: Owner<'_>, path: &str) -> Result<Option<StorageItem>> {
    db.one(&format!("{SELECT} AND path = ?4"), args![owner.app, owner.user, path], item).await
}

/// By path.
pub async fn list(
    db: &Db,
    owner: Owner<'_>,
    prefix: &str,
    after: &str,
    limit: usize,
) -> Result<Vec<StorageItem>> {
    let sql = format!("{SELECT} AND path >= ?4 AND path > ?5 AND path < ?6 ORDER BY path LIMIT ?7");
    let end = format!("{prefix}{}", char::MAX);
    db.all(&sql, args![owner.app, owner.user, prefix.max(after), after, end, limit], item).await
}

pub async fn put(db: &Db, owner: Owner<'_>, item: &StorageItem) -> Result<()> {
    let sql = "INSERT INTO storage (tenant_id, app_id, user_id, path, version, size, updated_at, value)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8) ON CONFLICT (tenant_id, app_id, user_id, path)
               DO UPDATE SET version = ?5, size = ?6, updated_at = ?7, value = ?8";
    db.run(
        sql,
        args![owner.app, owner.user, item.path, item.version, item.size(), item.updated_at, item.value],
    )
    .await
}

pub async fn delete(db: &Db, owner: Owner<'_>, path: &str) -> Result<()> {
    let sql = "DELETE FROM storage WHERE tenant_id = ?1 AND app_id = ?2 AND user_id = ?3 AND path = ?4";
    db.run(sql, args![owner.app, owner.user, path]).await
}

/// Returns the bytes freed.
pub async fn delete_for_app(db: &Db, app: &AppId) -> Result<i64> {
    let sql = "DELETE FROM storage WHERE tenant_id = ?1 AND app_id = ?2 RETURNING size";
    Ok(db.all(sql, args![app], |row| row.take::<i64, _>()).await?.iter().sum())
}

/// Returns the bytes freed.
pub async fn delete_for_user(db: &Db, user: &UserId) -> Result<i64> {
    let sql = "DELETE FROM storage WHERE tenant_id = ?1 AND user_id = ?2 AND user_id <> '' RETURNING size";
    Ok(db.all(sql, args![user], |row| row.take::<i64, _>()).await?.iter().sum())
}

/// The tenants other than `home` in which its users, or one of them, have items.
pub async fn kept_elsewhere(
    db: &Across,
    home: &TenantId,
    user: Option<&UserId>,
) -> Result<Vec<(TenantId, UserId)>> {
    const OWNERS: &str = "SELECT DISTINCT s.tenant_id, s.user_id FROM users u
        JOIN storage s ON s.user_id = u.id AND s.user_id <> '' AND s.tenant_id <> ?1 WHERE u.tenant_id = ?1";
    let owner = |row: &mut Row<'_>| Ok((row.take()?, row.take()?));
    match user {
        Some(user) => db.all(&format!("{OWNERS} AND u.id = ?2"), args![home, user], owner).await,
        None => db.scan(OWNERS, args![home], owner).await,
    }
}

/// What the tenant's storage meter should read: its items and its evidence.
pub async fn bytes_held(db: &Db) -> Result<i64> {
    let items = "SELECT CAST(sum(size) AS BIGINT) FROM storage WHERE tenant_id = ?1";
    let evidence = "SELECT CAST(sum(size) AS BIGINT) FROM evidence WHERE tenant_id = ?1";
    Ok(db.number(items, &[]).await? + db.number(evidence, &[]).await?)
}
