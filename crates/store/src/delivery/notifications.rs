//! Notifications, and mail that waits to be sent.

use partywall_model::{
    Result, Time,
    ids::{MailId, NotificationId, TenantId, UserId},
    notifications::Notification,
};

use crate::{Across, Db, args};

pub async fn insert(db: &Db, user: &UserId, notification: &Notification) -> Result<()> {
    let Notification { id, kind, title, message, link, created_at, .. } = notification;
    let sql = "INSERT INTO notifications (tenant_id, user_id, id, kind, title, message, link, created_at,
                   read_at)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, NULL)";
    db.run(sql, args![user, id, kind, title, message, link, created_at]).await
}

/// Newest first.
pub async fn list(db: &Db, user: &UserId, before: &str, limit: usize) -> Result<Vec<Notification>> {
    let sql = "SELECT id, kind, title, message, link, created_at, read_at FROM notifications
               WHERE tenant_id = ?1 AND user_id = ?2 AND id < ?3 ORDER BY id DESC LIMIT ?4";
    db.all(sql, args![user, before, limit], |row| {
        Ok(Notification {
            id: row.take()?,
            kind: row.take()?,
            title: row.take()?,
            message: row.take()?,
            link: row.take()?,
            created_at: row.take()?,
            read_at: row.take()?,
        })
    })
    .await
}

pub async fn anyone_was_told(db: &Db, kind: &str, message: &str) -> Result<bool> {
    let sql = "SELECT 1 FROM notifications WHERE tenant_id = ?1 AND kind = ?2 AND message = ?3 LIMIT 1";
    Ok(db.number(sql, args![kind, message]).await? > 0)
}

pub async fn count_unread(db: &Db, user: &UserId) -> Result<i64> {
    let sql = "SELECT count(*) FROM notifications WHERE tenant_id = ?1 AND user_id = ?2 AND read_at IS NULL";
    db.number(sql, args![user]).await
}

/// Marks one, or all. False if there was none.
pub async fn mark_read(db: &Db, user: &UserId, id: Option<&NotificationId>, now: Time) -> Result<bool> {
    let sql = "UPDATE notifications SET read_at = coalesce(read_at, ?4)
               WHERE tenant_id = ?1 AND user_id = ?2 AND (?3 IS NULL OR id = ?3)";
    db.changes(sql, args![user, id, now]).await
}

pub struct QueuedMail {
    pub tenant: TenantId,
    pub id: MailId,
    pub sealed: Vec<u8>,
    pub attempts: i64,
}

pub async fn queue_mail(db: &Db, id: &MailId, sealed: &[u8], now: Time) -> Result<()> {
    let sql = "INSERT INTO outbox (tenant_id, id, sealed_mail, attempts, due_at)
               VALUES (?1, ?2, ?3, 0, ?4)";
    db.run(sql, args![id, sealed, now]).await
}

pub async fn due_mail(db: &Across, now: Time, limit: usize) -> Result<Vec<QueuedMail>> {
    let sql =
        "SELECT tenant_id, id, sealed_mail, attempts FROM outbox WHERE due_at <= ?1 ORDER BY due_at LIMIT ?2";
    db.all(sql, args![now, limit], |row| {
        Ok(QueuedMail { tenant: row.take()?, id: row.take()?, sealed: row.take()?, attempts: row.take()? })
    })
    .await
}

/// Takes the next attempt for this node. False if another node has.
pub async fn claim_mail(db: &Db, mail: &QueuedMail, retry_at: Time) -> Result<bool> {
    let sql =
        "UPDATE outbox SET attempts = ?3 + 1, due_at = ?4 WHERE tenant_id = ?1 AND id = ?2 AND attempts = ?3";
    db.changes(sql, args![mail.id, mail.attempts, retry_at]).await
}

pub async fn delete_mail(db: &Db, id: &MailId) -> Result<()> {
    db.run("DELETE FROM outbox WHERE tenant_id = ?1 AND id = ?2", args![id]).await
}
