//! A user's roles at home, and the approval of users who wait.

use partywall_model::{
    ids::UserId,
    permissions::Permissions,
    role_rules,
    roles::{Role, Roles, permissions_of},
    users::User,
};

use super::{about, authorize, check_succession, rejecting, remove_account};
use crate::prelude::*;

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

fn described(access: &Access, roles: Roles) -> UserRoles {
    UserRoles { permissions: permissions_of(&roles, &access.state.roles, true), roles }
}

/// Every rule for giving `user` its roles in place of `before`, against the transaction's own state.
pub(super) async fn check_grant(access: &Access, db: &Db, before: &Roles, user: &User) -> Result<()> {
    let tenant = (access.tenant().kind, &store::roles::list(db).await?[..]);
    role_rules::validate_role_change(&access.grant, (before, &user.roles), tenant, access.is_self(&user.id))?;
    // A new role takes effect in all of the user's projects.
    if user.roles.is_subset(before) {
        Ok(())
    } else {
        role_rules::can_grant_projects(&access.grant, &user.project_ids)
    }
}

pub async fn get_roles(ctx: &Ctx, id: &UserId) -> Result<UserRoles> {
    let access = authorize(ctx, Permission::UserRead, Action::Read, id).await?;
    Ok(described(&access, store::users::get(&access.read(), id).await?.found()?.roles))
}

fn role_event(before: &User, roles: &Roles) -> Event {
    let asked: Vec<String> = roles.iter().take(50).map(|role| text::clip(role.as_str(), 80)).collect();
    about("user.roles", before).with("roles", asked)
}

pub async fn set_roles(ctx: &Ctx, id: &UserId, change: RoleChange) -> Result<UserRoles> {
    let admitted = ctx.for_user(id).await?.admit().await?;
    let roles = change.into_roles()?.ok_or_else(|| Error::invalid("Send role, or roles"))?;
    if let Err(error) = admitted.require(Permission::UserManage.as_str()) {
        // The log names the target even of an attempt that had no chance. The reply does not.
        let target = store::users::get(&admitted.read_unpermitted(), id).await?;
        return Err(target
            .into_iter()
            .fold(error, |error, user| error.audited_as(role_event(&user, &roles))));
    }
    let access = admitted.authorize(Permission::UserManage, Action::Update, Some(id.as_str())).await?;
    let tx = access.write().await?;
    let before = store::users::get(&tx, id).await?.found()?;
    let (event, user) = (role_event(&before, &roles), User { roles, ..before.clone() });
    let rules = async {
        role_rules::can_manage_account(&access.grant, &before.roles)?;
        check_grant(&access, &tx, &before.roles, &user).await?;
        check_succession(&tx, access.tenant().kind, &before, Some(&user)).await
    };
    rejecting(&event, rules.await)?;
    store::users::update(&tx, &user).await?;
    if !user.roles.is_subset(&before.roles) {
        store::links::delete_resets(&tx, id).await?;
    }
    let event =
        event.with("granted", &user.roles - &before.roles).with("removed", &before.roles - &user.roles);
    access.commit(tx, event).await?;
    Ok(described(&access, user.roles))
}

async fn waiting(db: &Db, id: &UserId) -> Result<User> {
    let user = store::users::get(db, id).await?.found()?;
    if user.pending { Ok(user) } else { Err(Code::InvalidState.says("This user does not wait for approval")) }
}

/// Admits a waiting user, with the given roles or those that it already has.
pub async fn approve(ctx: &Ctx, id: &UserId, change: RoleChange) -> Result<User> {
    let access = authorize(ctx, Permission::UserApprove, Action::Update, id).await?;
    let tx = access.write().await?;
    let before = waiting(&tx, id).await?;
    let roles = change.into_roles()?.unwrap_or_else(|| before.roles.clone());
    let event = Event { action: "user.approve", ..role_event(&before, &roles) };
    let user = User { roles, active: true, pending: false, ..before.clone() };
    let rules = async {
        role_rules::can_manage_account(&access.grant, &before.roles)?;
        // None of its roles was in effect, so the approver grants them all.
        check_grant(&access, &tx, &Roles::new(), &user).await
    };
    rejecting(&event, rules.await)?;
    store::users::update(&tx, &user).await?;
    access.commit(tx, event).await?;
    Ok(user)
}

/// Removes a waiting user, and returns what it was.
pub async fn reject(ctx: &Ctx, id: &UserId) -> Result<User> {
    let access = authorize(ctx, Permission::UserApprove, Action::Delete, id).await?;
    let tx = access.write().await?;
    let user = waiting(&tx, id).await?;
    let event = about("user.reject", &user);
    rejecting(&event, remove_account(&access, &tx, &user).await)?;
    access.commit(tx, event).await?;
    Ok(user)
}
