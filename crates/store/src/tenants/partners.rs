//! Engagements and assignments. Both join two tenants, so reading them takes an `Across`.

use partywall_model::{
    Result, Time,
    ids::{TenantId, UserId},
    partners::{Assignment, Ceiling, Engagement},
    projects::ProjectSet,
    roles::{Role, Roles},
};

use crate::{Across, Db, Json, Row, args};

const ENGAGEMENTS: &str =
    "SELECT e.tenant_id, customer.name, partner_id, partner.name, project_ids, coalesce(roles, 'null'),
        expires_at, e.created_at
    FROM engagements e JOIN tenants customer ON customer.tenant_id = e.tenant_id
    JOIN tenants partner ON partner.tenant_id = e.partner_id";

fn engagement(row: &mut Row<'_>) -> Result<Engagement> {
    Ok(Engagement {
        tenant_id: row.take()?,
        tenant_name: row.take()?,
        partner_tenant_id: row.take()?,
        partner_name: row.take()?,
        project_ids: row.json()?,
        roles: row.json()?,
        expires_at: row.take()?,
        created_at: row.take()?,
    })
}

pub async fn engagement_between(
    db: &Across,
    customer: &TenantId,
    partner: &TenantId,
) -> Result<Option<Engagement>> {
    db.one(
        &format!("{ENGAGEMENTS} WHERE e.tenant_id = ?1 AND partner_id = ?2"),
        args![customer, partner],
        engagement,
    )
    .await
}

pub async fn partners_of(
    db: &Across,
    customer: &TenantId,
    after: &str,
    limit: usize,
) -> Result<Vec<Engagement>> {
    let sql =
        format!("{ENGAGEMENTS} WHERE e.tenant_id = ?1 AND partner_id > ?2 ORDER BY partner_id LIMIT ?3");
    db.all(&sql, args![customer, after, limit], engagement).await
}

/// Only engagements that have not expired.
pub async fn clients_of(
    db: &Across,
    partner: &TenantId,
    now: Time,
    after: &str,
    limit: usize,
) -> Result<Vec<Engagement>> {
    let sql = format!(
        "{ENGAGEMENTS} WHERE partner_id = ?1 AND (expires_at IS NULL OR expires_at > ?2) AND e.tenant_id > ?3
         ORDER BY e.tenant_id LIMIT ?4"
    );
    db.all(&sql, args![partner, now, after, limit], engagement).await
}

pub struct NewEngagement<'a> {
    pub partner: &'a TenantId,
    pub projects: &'a ProjectSet,
    pub roles: Option<&'a Roles>,
    pub expires_at: Option<Time>,
}

pub async fn put_engagement(db: &Db, new: &NewEngagement<'_>, now: Time) -> Result<()> {
    let sql = "INSERT INTO engagements (tenant_id, partner_id, project_ids, roles, expires_at, created_at)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6)
               ON CONFLICT (tenant_id, partner_id) DO UPDATE SET project_ids = ?3, roles = ?4, expires_at = ?5";
    db.run(sql, args![new.partner, Json(new.projects), new.roles.map(Json), new.expires_at, now]).await
}

/// Its assignments go with it.
pub async fn delete_engagement(db: &Db, partner: &TenantId) -> Result<()> {
    db.run("DELETE FROM engagements WHERE tenant_id = ?1 AND partner_id = ?2", args![partner]).await
}

const ASSIGNMENTS: &str =
    "SELECT a.tenant_id, target.name, a.user_id, u.email, u.name, a.home_id, home.name, a.roles,
        a.project_ids, a.expires_at, a.created_at, a.partner_id IS NOT NULL,
        u.roles, coalesce(e.roles, 'null'), coalesce(e.project_ids, 'null'), e.expires_at
    FROM assignments a JOIN users u ON u.tenant_id = a.home_id AND u.id = a.user_id
    JOIN tenants target ON target.tenant_id = a.tenant_id JOIN tenants home ON home.tenant_id = a.home_id
    LEFT JOIN engagements e ON e.tenant_id = a.tenant_id AND e.partner_id = a.partner_id";

fn assignment(row: &mut Row<'_>) -> Result<Assignment> {
    let assignment = Assignment {
        tenant_id: row.take()?,
        tenant_name: row.take()?,
        user_id: row.take()?,
        email: row.take()?,
        name: row.take()?,
        home_tenant_id: row.take()?,
        home_name: row.take()?,
        roles: row.json()?,
        project_ids: row.json()?,
        expires_at: row.take()?,
        created_at: row.take()?,
    };
    let under_engagement: bool = row.take()?;
    let ceiling = Ceiling {
        roles_at_home: row.json()?,
        roles: row.json()?,
        projects: row.json()?,
        expires_at: row.take()?,
    };
    Ok(if under_engagement { assignment.within(&ceiling) } else { assignment })
}

/// A user's assignments, expired ones too, each within its engagement's ceiling.
pub async fn assignments_of(db: &Across, home: &TenantId, user: &UserId) -> Result<Vec<Assignment>> {
    let sql = format!("{ASSIGNMENTS} WHERE a.home_id = ?1 AND a.user_id = ?2 ORDER BY a.tenant_id");
    db.all(&sql, args![home, user], assignment).await
}

pub async fn assignment_in(db: &Across, tenant: &TenantId, user: &UserId) -> Result<Option<Assignment>> {
    db.one(
        &format!("{ASSIGNMENTS} WHERE a.tenant_id = ?1 AND a.user_id = ?2"),
        args![tenant, user],
        assignment,
    )
    .await
}

/// The assignments of one home's users in `tenant`, expired ones too.
pub async fn assignments_from(db: &Across, tenant: &TenantId, home: &TenantId) -> Result<Vec<Assignment>> {
    let sql = format!("{ASSIGNMENTS} WHERE a.tenant_id = ?1 AND a.home_id = ?2 ORDER BY a.user_id");
    db.all(&sql, args![tenant, home], assignment).await
}

/// The tenants to which any of `home`'s users is assigned.
pub async fn hosts_of(db: &Across, home: &TenantId) -> Result<Vec<TenantId>> {
    let sql = "SELECT DISTINCT tenant_id FROM assignments WHERE home_id = ?1 ORDER BY tenant_id";
    db.all(sql, args![home], |row| row.take()).await
}

/// Everyone from outside whose access to `tenant` has not expired.
pub async fn outsiders(
    db: &Across,
    tenant: &TenantId,
    now: Time,
    after: &str,
    limit: usize,
) -> Result<Vec<Assignment>> {
    let sql = format!(
        "{ASSIGNMENTS} WHERE a.tenant_id = ?1 AND (a.expires_at IS NULL OR a.expires_at > ?2)
         AND (e.expires_at IS NULL OR e.expires_at > ?2) AND a.user_id > ?3 ORDER BY a.user_id LIMIT ?4"
    );
    db.all(&sql, args![tenant, now, after, limit], assignment).await
}

/// The role sets of outsiders who hold `role` here.
pub async fn assigned_role_sets(db: &Db, role: &Role) -> Result<Vec<Roles>> {
    let sql = "SELECT roles FROM assignments WHERE tenant_id = ?1 AND instr(roles, ?2) > 0";
    db.all(sql, args![Json(role)], |row| row.json()).await
}

pub struct NewAssignment<'a> {
    pub user: &'a UserId,
    pub home: &'a TenantId,
    pub under_engagement: bool,
    pub roles: &'a Roles,
    pub projects: &'a ProjectSet,
    pub expires_at: Option<Time>,
}

pub async fn put_assignment(db: &Db, new: &NewAssignment<'_>, now: Time) -> Result<()> {
    let sql = "INSERT INTO assignments (tenant_id, user_id, home_id, partner_id, roles, project_ids, expires_at, created_at)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8)
               ON CONFLICT (tenant_id, user_id) DO UPDATE SET roles = ?5, project_ids = ?6, expires_at = ?7";
    let partner = new.under_engagement.then_some(new.home);
    db.run(sql, args![new.user, new.home, partner, Json(new.roles), Json(new.projects), new.expires_at, now])
        .await
}

pub async fn delete_assignment(db: &Db, user: &UserId) -> Result<()> {
    db.run("DELETE FROM assignments WHERE tenant_id = ?1 AND user_id = ?2", args![user]).await
}
