//! Accounts, as their home tenant manages them.

mod change;
mod credentials;
mod import;
mod moves;
mod roles;

use change::{AccountChange, Elsewhere};
pub use credentials::{IssuedLink, end_sessions, issue_link, reset_second_factor};
pub use import::{ImportOptions, Imported, ImportedUser, import};
pub use moves::{Move, move_to_tenant};
use partywall_model::{
    billing::Meter,
    ids::{TenantId, UserId},
    json,
    projects::ProjectSet,
    role_rules::{self, Others},
    roles::{Role, Roles},
    tenants::{Tenant, TenantConfig, TenantKind},
    users::{LinkPurpose, User},
};
pub use roles::{RoleChange, UserRoles, approve, get_roles, reject, set_roles};

use super::links;
use crate::{
    access::{Span, grants, grants::rejecting, meter},
    delivery::notifications,
    prelude::*,
    runtime::etag::{IfMatch, Versioned},
};

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewUser {
    pub email: String,
    pub name: String,
    #[schema(value_type = Vec<Role>)]
    pub roles: Roles,
    /// Without one, the user gets a one-time link.
    pub password: Option<String>,
    pub external_id: Option<String>,
    #[serde(default)]
    pub project_ids: ProjectSet,
    /// Has the user wait for someone with `user.approve`.
    #[serde(default)]
    pub pending: bool,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct InvitedUser {
    #[serde(flatten)]
    pub user: User,
    /// Absent if the user has a password, or the link went to them by mail.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub setup_url: Option<String>,
}

impl Versioned for InvitedUser {
    fn version(&self) -> i64 {
        self.user.version()
    }
}

/// An event about an account, which names it and the roles that it had.
pub(crate) fn about(action: AuditAction, user: &User) -> Event {
    Event::on(action, &user.id).with("email", &user.email).with("previousRoles", &user.roles)
}

pub(crate) fn created(user: &User) -> Event {
    let event =
        about(AuditAction::UserCreate, user).with("previousRoles", Roles::new()).with("roles", &user.roles);
    event.with("projectIds", &user.project_ids).with("pending", user.pending)
}

/// Stores an account whose roles have been checked, and counts it against the limit.
pub(crate) async fn insert_account(
    db: &Db,
    config: &TenantConfig,
    user: &User,
    password_hash: Option<&str>,
) -> Result<()> {
    if !store::directory::users::insert(db, user, password_hash).await? {
        let email_taken = store::directory::users::by_email(db, &user.email).await?.is_some();
        let field = if email_taken { "email" } else { "externalId" };
        return Err(
            Code::AlreadyExists.with_message(format!("Another user of this organization has this {field}"))
        );
    }
    meter::count(db, config, Meter::Users, 1).await
}

/// Like `insert_account`, with a set-up link for a user without a password.
pub(crate) async fn add_account(
    ctx: &Ctx,
    db: &Db,
    (tenant, config): (&Tenant, &TenantConfig),
    mut user: User,
    password_hash: Option<String>,
) -> Result<InvitedUser> {
    insert_account(db, config, &user, password_hash.as_deref()).await?;
    user.has_password = password_hash.is_some();
    let setup_url = if user.has_password {
        None
    } else {
        links::issue(ctx, db, tenant, &user, LinkPurpose::Setup).await?
    };
    Ok(InvitedUser { user, setup_url })
}

fn external_id(id: Option<String>) -> Result<Option<String>> {
    id.map(|id| text::line("externalId", &id, 255)).transpose()
}

pub async fn create(ctx: &Ctx, new: NewUser) -> Result<InvitedUser> {
    let access = ctx.authorize(Permission::UserManage, Action::Create).await?;
    let pw = &ctx.pw;
    let tenant = access.tenant();
    let user = User {
        roles: new.roles,
        external_id: external_id(new.external_id)?,
        project_ids: grants::to_grant(&access, &new.project_ids)?,
        active: !new.pending,
        pending: new.pending,
        ..User::new(pw.new_id(), tenant.id.clone(), text::email(&new.email)?, text::name(&new.name)?, ctx.now)
    };
    let password_hash = pw.passwords.hash_optional(new.password).await?;
    let event = created(&user);
    let tx = access.write().await?;
    rejecting(&event, roles::check_grant(&access, &tx, &Roles::new(), &user).await)?;
    let invited = add_account(ctx, &tx, (tenant, &access.state.config), user, password_hash).await?;
    if invited.user.pending {
        notifications::user_waits(ctx, &tx, tenant, &invited.user).await?;
    }
    access.commit(tx, event).await?;
    Ok(invited)
}

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
pub struct UserFilter {
    /// Part of an email or name, or a whole id.
    pub q: Option<String>,
    pub role: Option<Role>,
    pub active: Option<bool>,
    pub pending: Option<bool>,
}

/// By email.
pub async fn list(ctx: &Ctx, filter: &UserFilter, page: &PageQuery) -> Result<Page<User>> {
    let UserFilter { q, role, active, pending } = filter;
    let filter = store::directory::users::Filter {
        text: q.as_deref().unwrap_or_default(),
        role: role.as_ref(),
        active: *active,
        pending: *pending,
    };
    let mut span = Span::new(ctx, "users", page).await?;
    while let Some(tenant) = span.next().await? {
        let Some(access) = span.allow(tenant.authorize(Permission::UserRead, Action::Read, None).await)?
        else {
            continue;
        };
        let users =
            store::directory::users::list(&access.read(), &filter, span.after(&access), span.room()).await?;
        span.extend(&access, users, |user| text::fold(&user.email)).await?;
    }
    Ok(span.finish())
}

pub async fn list_of(
    ctx: &Ctx,
    tenant: &TenantId,
    filter: &UserFilter,
    page: &PageQuery,
) -> Result<Page<User>> {
    list(&ctx.at_path(tenant)?, filter, page).await
}

async fn authorize(ctx: &Ctx, permission: Permission, action: Action, id: &UserId) -> Result<Access> {
    ctx.for_user(id).await?.authorize_on(permission, action, id.as_str()).await
}

pub async fn get(ctx: &Ctx, id: &UserId) -> Result<User> {
    store::directory::users::get(&authorize(ctx, Permission::UserRead, Action::Read, id).await?.read(), id)
        .await?
        .found()
}

/// Refuses a change that leaves the tenant without its last admin or compliance manager.
pub(crate) async fn check_succession(
    db: &Db,
    kind: TenantKind,
    before: &User,
    after: Option<&User>,
) -> Result<Others> {
    let others = Others {
        admins: store::directory::users::other_holders(db, &kind.admin_role(), &before.id).await?,
        compliance_managers: store::directory::users::other_holders(db, &Role::ComplianceManager, &before.id)
            .await?,
    };
    role_rules::validate_succession(kind, before, after, others).map(|()| others)
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct UserChange {
    pub name: Option<String>,
    pub active: Option<bool>,
    #[serde(default, deserialize_with = "json::present")]
    #[schema(value_type = Option<Vec<String>>)]
    pub project_ids: Option<ProjectSet>,
    #[serde(default, deserialize_with = "json::present")]
    #[schema(value_type = Option<String>)]
    pub external_id: Option<Option<String>>,
}

pub async fn update(ctx: &Ctx, id: &UserId, change: UserChange, if_match: &IfMatch) -> Result<User> {
    let access = authorize(ctx, Permission::UserManage, Action::Update, id).await?;
    let account = AccountChange::begin(&access, id, if_match).await?;
    let AccountChange { tx, before, .. } = &account;
    let attempt = about(AuditAction::UserUpdate, before);
    rejecting(&attempt, account.check_manager())?;
    let mut user = User { active: change.active.unwrap_or(before.active), ..before.clone() };
    user.name = change.name.map_or(Ok(user.name), |name| text::name(&name))?;
    user.project_ids =
        change.project_ids.map_or(Ok(user.project_ids), |ids| grants::to_grant(&access, &ids))?;
    user.external_id = change.external_id.map_or(Ok(user.external_id), external_id)?;
    if user.active && user.pending {
        return Err(Code::InvalidState.with_message("This user waits for approval; approve them instead"));
    }
    if let Some(external_id) = &user.external_id
        && store::directory::users::by_external_id(tx, external_id)
            .await?
            .is_some_and(|other| other.id != *id)
    {
        return Err(Code::AlreadyExists.with_message("Another user of this organization has this externalId"));
    }
    let others = rejecting(&attempt, check_succession(tx, access.tenant().kind, before, Some(&user)).await)?;
    if user.project_ids != before.project_ids {
        role_rules::validate_limit(&user)?;
    }
    if before.active && !user.active {
        // Reactivating the account must not bring back what an intruder held.
        store::sign_in::sessions::delete_all(tx, id, None).await?;
        store::directory::links::delete_for(tx, Some(id)).await?;
        if user.roles.contains(&Role::ComplianceManager) && others.compliance_managers.successors == 0 {
            notifications::no_compliance_manager(ctx, tx, access.tenant(), &user).await?;
        }
    }
    let summary = |user: &User| {
        let User { name, active, project_ids, external_id, .. } = user;
        serde_json::json!({"name": name, "active": active, "projectIds": project_ids, "externalId": external_id})
    };
    let event = attempt.change(summary(before), summary(&user));
    account.save(&user, event).await?;
    Ok(user)
}

/// Removes an account with all that hangs on it, if the tenant can do without it.
async fn remove_account(access: &Access, db: &Db, user: &User, elsewhere: Option<&Elsewhere>) -> Result<()> {
    check_succession(db, access.tenant().kind, user, None).await?;
    if let Some(elsewhere) = elsewhere {
        elsewhere.follow_removal(&access.ctx, user).await?;
    }
    store::directory::links::delete_seen_by(db, user.id.as_str()).await?;
    access
        .meter(db, Meter::StorageBytes, -store::data::storage::delete_for_user(db, &user.id).await?)
        .await?;
    access.meter(db, Meter::Users, -1).await?;
    store::directory::users::delete(db, &user.id).await
}

pub async fn delete(ctx: &Ctx, id: &UserId, if_match: &IfMatch) -> Result<()> {
    let access = authorize(ctx, Permission::UserManage, Action::Delete, id).await?;
    let account = AccountChange::begin(&access, id, if_match).await?;
    let event = about(AuditAction::UserDelete, &account.before);
    rejecting(&event, account.check_manager())?;
    account.remove(event).await
}
