//! A user's roles at home, and the approval of users who wait.

use partywall_model::{
    ids::UserId,
    permissions::Permissions,
    role_rules,
    roles::{HeldIn, Role, Roles, permissions_of},
    users::User,
};

use super::{AccountChange, about, authorize, check_succession};
use crate::{
    access::grants::rejecting,
    prelude::*,
    runtime::etag::{IfMatch, Versioned, WithVersion},
};

/// One of the two fields, which replaces the whole set.
#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct RoleChange {
    pub role: Option<Role>,
    #[schema(value_type = Option<Vec<Role>>)]
    pub roles: Option<Roles>,
}

impl RoleChange {
    fn into_roles(self) -> Result<Option<Roles>> {
        match (self.role, self.roles) {
            (Some(_), Some(_)) => Err(Error::invalid("Send either role or roles, not both")),
            (role, roles) => Ok(roles.or(role.map(|role| [role].into()))),
        }
    }
}

#[derive(Debug, Serialize, ToSchema)]
pub struct UserRoles {
    #[schema(value_type = Vec<Role>)]
    pub roles: Roles,
    pub permissions: Permissions,
}

/// With the version of the user.
fn described(access: &Access, user: User) -> WithVersion<UserRoles> {
    let version = user.version();
    let permissions = permissions_of(&user.roles, &access.state.roles, HeldIn::Home);
    WithVersion { value: UserRoles { roles: user.roles, permissions }, version }
}

/// Every rule for giving `user` its roles in place of `before`, against the transaction's own state.
pub(super) async fn check_grant(access: &Access, db: &Db, before: &Roles, user: &User) -> Result<()> {
    let tenant = (access.tenant().kind, &store::directory::roles::list(db).await?[..]);
    role_rules::validate_role_change(
        &access.grant,
        (before, &user.roles),
        tenant,
        access.recipient(&user.id),
    )?;
    // A new role takes effect in all of the user's projects.
    if user.roles.is_subset(before) {
        Ok(())
    } else {
        role_rules::validate_limit(user)?;
        role_rules::can_grant_projects(&access.grant, &user.project_ids)
    }
}

pub async fn get_roles(ctx: &Ctx, id: &UserId) -> Result<WithVersion<UserRoles>> {
    let access = authorize(ctx, Permission::UserRead, Action::Read, id).await?;
    Ok(described(&access, store::directory::users::get(&access.read(), id).await?.found()?))
}

fn role_event(before: &User, roles: &Roles) -> Event {
    let asked: Vec<String> = roles.iter().take(50).map(|role| text::clip(role.as_str(), 80)).collect();
    about(AuditAction::UserRoles, before).with("roles", asked)
}

pub async fn set_roles(
    ctx: &Ctx,
    id: &UserId,
    change: RoleChange,
    if_match: &IfMatch,
) -> Result<WithVersion<UserRoles>> {
    let admitted = ctx.for_user(id).await?.admit().await?;
    let roles = change.into_roles()?.ok_or_else(|| Error::invalid("Send role, or roles"))?;
    if let Err(error) = admitted.require(Permission::UserManage.as_str()) {
        // The log names the target even of an attempt that had no chance. The reply does not.
        let target = store::directory::users::get(&admitted.read_unpermitted(), id).await?;
        return Err(target
            .into_iter()
            .fold(error, |error, user| error.audited_as(role_event(&user, &roles))));
    }
    let access = admitted.authorize(Permission::UserManage, Action::Update, Some(id.as_str())).await?;
    let account = AccountChange::begin(&access, id, if_match).await?;
    let before = &account.before;
    let event = role_event(before, &roles);
    let user = User { roles, ..before.clone() };
    let rules = async {
        account.check_manager()?;
        check_grant(&access, &account.tx, &before.roles, &user).await?;
        check_succession(&account.tx, access.tenant().kind, before, Some(&user)).await
    };
    rejecting(&event, rules.await)?;
    let event =
        event.with("granted", &user.roles - &before.roles).with("removed", &before.roles - &user.roles);
    account.save(&user, event).await?;
    Ok(described(&access, user))
}

fn require_waiting(user: &User) -> Result<()> {
    if user.pending {
        Ok(())
    } else {
        Err(Code::InvalidState.with_message("This user does not wait for approval"))
    }
}

/// Admits a waiting user, with the given roles or those that it already has.
pub async fn approve(ctx: &Ctx, id: &UserId, change: RoleChange, if_match: &IfMatch) -> Result<User> {
    let access = authorize(ctx, Permission::UserApprove, Action::Update, id).await?;
    let account = AccountChange::begin(&access, id, if_match).await?;
    let before = &account.before;
    require_waiting(before)?;
    let roles = change.into_roles()?.unwrap_or_else(|| before.roles.clone());
    let event = Event { action: AuditAction::UserApprove, ..role_event(before, &roles) };
    let user = User { roles, active: true, pending: false, ..before.clone() };
    rejecting(&event, account.check_manager())?;
    // None of its roles was in effect, so the approver grants them all.
    rejecting(&event, check_grant(&access, &account.tx, &Roles::new(), &user).await)?;
    account.save(&user, event).await?;
    Ok(user)
}

/// Removes a waiting user, and returns what it was.
pub async fn reject(ctx: &Ctx, id: &UserId) -> Result<User> {
    let access = authorize(ctx, Permission::UserApprove, Action::Delete, id).await?;
    let account = AccountChange::begin(&access, id, IfMatch::NONE).await?;
    let user = account.before.clone();
    require_waiting(&user)?;
    let event = about(AuditAction::UserReject, &user);
    rejecting(&event, account.check_manager())?;
    account.remove(event).await?;
    Ok(user)
}
