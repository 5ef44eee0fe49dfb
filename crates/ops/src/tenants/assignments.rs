//! Assignments: a user's roles in a further tenant. A `partner_admin` makes them for its staff within
//! an engagement, a `super_admin` for anyone, and the tenant that is reached can always end them.

use partywall_model::{
    ids::{TenantId, UserId},
    partners::{Assignment, up_to},
    projects::ProjectSet,
    role_rules,
    roles::{HeldIn, Role, Roles},
    scope::Selector,
    tenants::TenantKind,
    users::User,
};
use partywall_store::{Across, Effect, tenants::partners::NewAssignment};

use crate::{
    access::grants::{JOINED, rejecting},
    directory::{links, outsiders},
    prelude::*,
    runtime::etag::IfMatch,
};

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AssignmentTerms {
    #[schema(value_type = Vec<Role>)]
    pub roles: Roles,
    /// Null means all that the engagement allows.
    #[serde(default)]
    pub project_ids: ProjectSet,
    pub expires_at: Option<Time>,
}

/// Authorizes in the user's home. The path names the other tenant, so no selector is needed.
async fn authorize(ctx: &Ctx, action: Action, user: &UserId, target: Option<&TenantId>) -> Result<Access> {
    let caller = &ctx.principal().caller;
    let mut ctx = ctx.clone();
    if target.is_some_and(|target| ctx.tenant == Selector::Named(target.to_string())) {
        ctx.tenant = Selector::Unnamed;
    }
    if ctx.tenant == Selector::Unnamed && caller.home_kind == TenantKind::Partner && caller.bound_to.is_none()
    {
        ctx = ctx.naming(&caller.home);
    }
    let access =
        ctx.for_user(user).await?.authorize_on(Permission::UserManage, action, user.as_str()).await?;
    if access.grant.roles.is_disjoint(&[Role::SuperAdmin, Role::PartnerAdmin].into()) {
        return Err(Error::denied("Only a partner_admin or a super_admin manages assignments"));
    }
    if action != Action::Read {
        role_rules::can_change_within(&access.grant, &ProjectSet::ALL)?;
    }
    // A pinned session reaches one tenant, and only an engagement lets it act on another.
    if access.tenant().kind != TenantKind::Partner && caller.bound_to.is_some() {
        return Err(Error::cross_tenant());
    }
    Ok(access)
}

fn event(action: AuditAction, user: &User, target: &TenantId, before: Option<&Assignment>) -> Event {
    let previous = before.map(|assignment| assignment.roles.clone()).unwrap_or_default();
    let event = Event::on(action, &user.id).with("email", &user.email).with("previousRoles", previous);
    event.with("assignedTenantId", text::clip(target.as_str(), 80))
}

/// Checks the terms against the target and returns its rows. Nothing of the target shows before
/// the engagement is found.
async fn check(
    access: &Access,
    tx: &Across,
    target: &TenantId,
    terms: &AssignmentTerms,
) -> Result<(Db, ProjectSet)> {
    let home = access.tenant();
    let now = access.ctx.now;
    let mut ceiling = ProjectSet::ALL;
    if home.kind == TenantKind::Partner {
        let engagement = store::tenants::partners::engagement_between(tx, target, &home.id).await?;
        let engagement = engagement.filter(|engagement| !now.is_past(engagement.expires_at)).found()?;
        let allowed = up_to(engagement.highest_role());
        if let Some(role) = terms.roles.difference(&allowed).find(|role| role.is_partner()) {
            return Err(Error::denied(format!("The engagement does not allow the role {role}")));
        }
        ceiling = engagement.project_ids;
    }
    let db = tx.tenant(target).await?;
    let (tenant, _) = store::tenants::get(&db).await?.found()?;
    if tenant.id == home.id || tenant.kind == TenantKind::Platform {
        return Err(Error::invalid(
            "An assignment is for another organization than the user's own or the platform",
        ));
    }
    role_rules::validate_role_placement(&terms.roles, home.kind, HeldIn::Client)?;
    let custom = store::directory::roles::list(&db).await?;
    role_rules::validate_roles_exist(&terms.roles, &custom)?;
    role_rules::validate_role_exclusivity(&terms.roles, &custom)?;
    let Some(names) = terms.project_ids.listed() else { return Ok((db, ProjectSet::ALL)) };
    let mut allowed = store::tenants::projects::list(&db).await?;
    allowed.retain(|project| ceiling.contains(&project.id));
    let ids = names.iter().map(|name| {
        allowed.iter().find(|project| project.is_named(name.as_str())).map(|project| project.id.clone())
    });
    match ids.collect::<Option<Vec<_>>>() {
        Some(ids) => Ok((db, ProjectSet::only(ids))),
        None if ceiling.is_all() => Err(Error::not_found()),
        None => Err(Error::denied("projectIds must be within the projects of the engagement")),
    }
}

pub async fn assign(
    ctx: &Ctx,
    id: &UserId,
    target: &TenantId,
    terms: AssignmentTerms,
    if_match: &IfMatch,
) -> Result<Assignment> {
    let access = authorize(ctx, Action::Update, id, Some(target)).await?;
    ctx.now.require_future("expiresAt", terms.expires_at)?;
    if terms.roles.is_empty() || terms.roles.len() > 50 {
        return Err(Error::invalid("roles must name 1 to 50 roles; delete the assignment to end it"));
    }
    let home = access.tenant();
    let tx = access.write_across(JOINED).await?;
    let home_db = tx.tenant(&home.id).await?;
    let user = store::directory::users::get(&home_db, id).await?.found()?;
    let before = store::tenants::partners::assignment_in(&tx, target, id).await?;
    if_match.check_against(before.as_ref())?;
    let asked: Vec<String> = terms.roles.iter().map(|role| text::clip(role.as_str(), 80)).collect();
    let event = event(AuditAction::AssignmentPut, &user, target, before.as_ref()).with("roles", asked);
    rejecting(&event, role_rules::can_manage_account(&access.grant, &user.roles))?;
    let (db, projects) = rejecting(&event, check(&access, &tx, target, &terms).await)?;
    let under_engagement = home.kind == TenantKind::Partner;
    let new = NewAssignment {
        user: id,
        home: &home.id,
        under_engagement,
        roles: &terms.roles,
        projects: &projects,
        expires_at: terms.expires_at,
    };
    store::tenants::partners::put_assignment(&db, &new, ctx.now).await?;
    let assignment = store::tenants::partners::assignment_in(&tx, target, id).await?.found()?;
    let held = before.filter(|before| !ctx.now.is_past(before.expires_at));
    if held.is_none_or(|held| assignment.is_wider_than(&held)) {
        store::directory::links::delete_seen(&home_db, id).await?;
    }
    links::end_unwarranted_in(&tx.for_reading(), &db, id.as_str(), ctx.now).await?;
    let event = event
        .with("roles", &assignment.roles)
        .with("projectIds", &assignment.project_ids)
        .with("expiresAt", assignment.expires_at);
    access.record(&db, [event.clone()]).await?;
    access.record(&home_db, [event]).await?;
    tx.commit(Effect::Access).await?;
    Ok(assignment)
}

pub async fn unassign(ctx: &Ctx, id: &UserId, target: &TenantId, if_match: &IfMatch) -> Result<()> {
    let access = authorize(ctx, Action::Revoke, id, Some(target)).await?;
    let tx = access.write_across(JOINED).await?;
    let home_db = tx.tenant(&access.tenant().id).await?;
    let user = store::directory::users::get(&home_db, id).await?.found()?;
    let before = store::tenants::partners::assignment_in(&tx, target, id).await?.found()?;
    if_match.check_against(Some(&before))?;
    let event = event(AuditAction::AssignmentEnd, &user, target, Some(&before));
    let db = tx.tenant(target).await?;
    remove(&db, id).await?;
    access.record(&db, [event.clone()]).await?;
    access.record(&home_db, [event]).await?;
    tx.commit(Effect::Access).await
}

async fn remove(db: &Db, id: &UserId) -> Result<()> {
    store::directory::links::delete_seen_by(db, id.as_str()).await?;
    store::tenants::partners::delete_assignment(db, id).await
}

pub async fn get(ctx: &Ctx, id: &UserId, target: &TenantId) -> Result<Assignment> {
    let access = authorize(ctx, Action::Read, id, Some(target)).await?;
    let found =
        store::tenants::partners::assignment_in(&ctx.pw.store.read_across(JOINED), target, id).await?;
    found.filter(|assignment| assignment.home_tenant_id == access.tenant().id).found()
}

/// A user's assignments, expired ones too.
pub async fn list(ctx: &Ctx, id: &UserId, page: &PageQuery) -> Result<Page<Assignment>> {
    let access = authorize(ctx, Action::Read, id, None).await?;
    let user = store::directory::users::get(&access.read(), id).await?.found()?;
    let all =
        store::tenants::partners::assignments_of(&ctx.pw.store.read_across(JOINED), &user.tenant_id, id)
            .await?;
    Ok(access.pager("assignments", page)?.page_of(all, |assignment| assignment.tenant_id.to_string()))
}

/// Everyone from outside who can reach the tenant now, platform staff aside.
pub async fn outsiders(ctx: &Ctx, page: &PageQuery) -> Result<Page<Assignment>> {
    let access = ctx.authorize(Permission::PartnerManage, Action::ListRevocable).await?;
    let pager = access.pager("outsiders", page)?;
    let db = ctx.pw.store.read_across(JOINED);
    let all =
        store::tenants::partners::outsiders(&db, &access.tenant().id, ctx.now, pager.after(), pager.fetch())
            .await?;
    Ok(pager.page(all, |assignment| assignment.user_id.clone()))
}

pub async fn remove_outsider(ctx: &Ctx, id: &UserId) -> Result<()> {
    let access = ctx.authorize_on(Permission::PartnerManage, Action::Revoke, id.as_str()).await?;
    let tx = access.write_across(JOINED).await?;
    let db = tx.tenant(&access.tenant().id).await?;
    let before = store::tenants::partners::assignment_in(&tx, db.tenant(), id).await?.found()?;
    let home_db = tx.tenant(&before.home_tenant_id).await?;
    let user = store::directory::users::get(&home_db, id).await?.found()?;
    let event = event(AuditAction::AssignmentEnd, &user, db.tenant(), Some(&before));
    rejecting(&event, role_rules::can_change_within(&access.grant, &before.project_ids))?;
    remove(&db, id).await?;
    access.record(&db, [event.clone()]).await?;
    outsiders::tell(ctx, &home_db, event).await?;
    tx.commit(Effect::Access).await
}
