//! Accounts and their passwords.

use partywall_model::{Result, Time, ids::UserId, role_rules::Holders, roles::Role, text, users::User};

use crate::{Db, Json, Row, args, directory};

const SELECT: &str = "SELECT id, tenant_id, email, name, external_id, roles, project_ids, active, pending,
    password_hash IS NOT NULL,
    EXISTS (SELECT 1 FROM second_factors f WHERE f.tenant_id = ?1 AND f.user_id = users.id AND confirmed = 1),
    created_at, last_sign_in_at FROM users WHERE tenant_id = ?1";

fn user(row: &mut Row<'_>) -> Result<User> {
    Ok(User {
        id: row.take()?,
        tenant_id: row.take()?,
        email: row.take()?,
        name: row.take()?,
        external_id: row.take()?,
        roles: row.json()?,
        project_ids: row.json()?,
        active: row.take()?,
        pending: row.take()?,
        has_password: row.take()?,
        mfa_enabled: row.take()?,
        created_at: row.take()?,
        last_sign_in_at: row.take()?,
    })
}

pub async fn get(db: &Db, id: &UserId) -> Result<Option<User>> {
    db.one(&format!("{SELECT} AND id = ?2"), args![id], user).await
}

pub async fn by_email(db: &Db, email: &str) -> Result<Option<User>> {
    db.one(&format!("{SELECT} AND email_key = ?2"), args![text::fold(email)], user).await
}

pub async fn by_external_id(db: &Db, external_id: &str) -> Result<Option<User>> {
    db.one(&format!("{SELECT} AND external_id = ?2"), args![external_id], user).await
}

#[derive(Default)]
pub struct Filter<'a> {
    /// Part of an email or name, or a whole id.
    pub text: &'a str,
    pub role: Option<&'a Role>,
    pub active: Option<bool>,
    pub pending: Option<bool>,
}

/// In order of the folded email.
pub async fn list(db: &Db, filter: &Filter<'_>, after: &str, limit: usize) -> Result<Vec<User>> {
    let sql = format!(
        "{SELECT} AND email_key > ?2 AND (instr(email_key, ?3) > 0 OR instr(name_key, ?3) > 0 OR id = ?3)
         AND (?4 IS NULL OR instr(roles, ?4) > 0) AND (?5 IS NULL OR active = ?5) AND (?6 IS NULL OR pending = ?6)
         ORDER BY email_key LIMIT ?7"
    );
    let Filter { text, role, active, pending } = filter;
    db.scan(&sql, args![after, text::fold(text), role.map(Json), active, pending, limit], user).await
}

pub async fn holding(db: &Db, role: &Role) -> Result<Vec<User>> {
    list(db, &Filter { role: Some(role), ..Filter::default() }, "", usize::MAX).await
}

/// The active users with all projects who hold `role`, but for one.
pub async fn other_holders(db: &Db, role: &Role, except: &UserId) -> Result<Holders> {
    let sql = "SELECT count(*), count(*) FILTER (WHERE password_hash IS NOT NULL OR last_sign_in_at IS NOT NULL)
               FROM users
               WHERE tenant_id = ?1 AND active = 1 AND instr(roles, ?2) > 0 AND id <> ?3 AND project_ids = 'null'";
    let holders = |row: &mut Row<'_>| {
        let all: i64 = row.take()?;
        let successors = row.take()?;
        Ok(Holders { successors, invited: all - successors })
    };
    Ok(db.one(sql, args![Json(role), except], holders).await?.unwrap_or_default())
}

/// Those who have an open link that `issuer` was handed.
pub async fn with_link_seen_by(db: &Db, issuer: &str) -> Result<Vec<User>> {
    let sql = format!("{SELECT} AND id IN (SELECT user_id FROM links WHERE tenant_id = ?1 AND seen_by = ?2)");
    db.all(&sql, args![issuer], user).await
}

/// False if the email or the external id is taken.
pub async fn insert(db: &Db, user: &User, password_hash: Option<&str>) -> Result<bool> {
    let sql =
        "INSERT INTO users (tenant_id, id, email, email_key, name, name_key, external_id, roles, project_ids,
                   active, pending, password_hash, created_at)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13) ON CONFLICT DO NOTHING";
    let inserted = db
        .changes(
            sql,
            args![
                user.id,
                user.email,
                text::fold(&user.email),
                user.name,
                text::fold(&user.name),
                user.external_id,
                Json(&user.roles),
                Json(&user.project_ids),
                user.active,
                user.pending,
                password_hash,
                user.created_at,
            ],
        )
        .await?;
    if inserted {
        directory::add(db, user.id.as_str()).await?;
    }
    Ok(inserted)
}

pub async fn update(db: &Db, user: &User) -> Result<()> {
    let sql = "UPDATE users SET name = ?3, name_key = ?4, external_id = ?5, roles = ?6, project_ids = ?7,
               active = ?8, pending = ?9 WHERE tenant_id = ?1 AND id = ?2";
    let User { id, name, external_id, roles, project_ids, active, pending, .. } = user;
    db.run(
        sql,
        args![id, name, text::fold(name), external_id, Json(roles), Json(project_ids), active, pending],
    )
    .await
}

pub async fn set_email(db: &Db, id: &UserId, email: &str) -> Result<()> {
    let sql = "UPDATE users SET email = ?3, email_key = ?4 WHERE tenant_id = ?1 AND id = ?2";
    db.run(sql, args![id, email, text::fold(email)]).await
}

/// Everything that refers to the user goes with it.
pub async fn delete(db: &Db, id: &UserId) -> Result<()> {
    db.run("DELETE FROM users WHERE tenant_id = ?1 AND id = ?2", args![id]).await?;
    directory::remove(db, id.as_str()).await
}

pub async fn password_hash(db: &Db, id: &UserId) -> Result<Option<String>> {
    let sql = "SELECT password_hash FROM users WHERE tenant_id = ?1 AND id = ?2";
    Ok(db.one(sql, args![id], |row| row.take::<Option<String>, _>()).await?.flatten())
}

pub async fn set_password_hash(db: &Db, id: &UserId, hash: &str) -> Result<()> {
    db.run("UPDATE users SET password_hash = ?3 WHERE tenant_id = ?1 AND id = ?2", args![id, hash]).await
}

pub async fn note_sign_in(db: &Db, id: &UserId, now: Time) -> Result<()> {
    db.run("UPDATE users SET last_sign_in_at = ?3 WHERE tenant_id = ?1 AND id = ?2", args![id, now]).await
}
