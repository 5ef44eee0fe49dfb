//! Custom roles: a tenant's own sets of permissions.

use partywall_model::{
    ids::RoleId,
    permissions::Permissions,
    role_rules,
    roles::{CustomRole, HeldIn, Role, Roles},
};

use super::links;
use crate::{
    access::grants::rejecting,
    prelude::*,
    runtime::{
        etag,
        etag::{IfMatch, Versioned},
    },
};

const MAX_CUSTOM_ROLES: usize = 150;

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RoleInfo {
    /// A built-in role's id is its name.
    pub id: String,
    pub name: Role,
    pub title: String,
    pub built_in: bool,
    pub permissions: Permissions,
}

impl From<CustomRole> for RoleInfo {
    fn from(role: CustomRole) -> Self {
        let id = role.id.to_string();
        let title = role.name.clone();
        let permissions = role.permissions;
        Self { id, name: Role::Custom(role.name), title, built_in: false, permissions }
    }
}

impl Versioned for RoleInfo {
    fn version(&self) -> i64 {
        etag::digest(&(&self.id, &self.permissions))
    }
}

/// The built-in roles that this tenant's users can hold, then its own.
fn known(access: &Access) -> Vec<RoleInfo> {
    let fits = |role: &&Role| {
        role_rules::validate_role_placement(&[(*role).clone()].into(), access.tenant().kind, HeldIn::Home)
            .is_ok()
    };
    let built_in = Role::built_in().filter(fits).map(|role| RoleInfo {
        id: role.to_string(),
        name: role.clone(),
        title: role.title().to_owned(),
        built_in: true,
        permissions: role.permissions(&[], HeldIn::Home),
    });
    built_in.chain(access.state.roles.iter().cloned().map(RoleInfo::from)).collect()
}

/// By its id or name.
pub async fn get(ctx: &Ctx, id: &RoleId) -> Result<RoleInfo> {
    let access = ctx.authorize_on(Permission::UserRead, Action::Read, id.as_str()).await?;
    known(&access)
        .into_iter()
        .find(|role| role.id == id.as_str() || role.name.as_str() == id.as_str())
        .found()
}

pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<RoleInfo>> {
    let access = ctx.authorize(Permission::UserRead, Action::Read).await?;
    let order = |role: &RoleInfo| {
        format!("{:02}{}", Role::built_in().position(|each| *each == role.name).unwrap_or(99), role.name)
    };
    Ok(access.pager("roles", page)?.page_of(known(&access), order))
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct NewRole {
    pub name: String,
    pub permissions: Permissions,
}

pub async fn create(ctx: &Ctx, new: NewRole) -> Result<RoleInfo> {
    let access = ctx.authorize(Permission::RoleManage, Action::Create).await?;
    let taken = || Code::AlreadyExists.with_message("There is already a role of this name; choose another");
    let Role::Custom(name) = Role::parse(&new.name) else { return Err(taken()) };
    let name = text::identifier("name", &name)?;
    let role = CustomRole { id: ctx.pw.new_id(), name, permissions: new.permissions, created_at: ctx.now };
    let event = Event::on(AuditAction::RoleCreate, &role.id)
        .with("name", &role.name)
        .with("after", &role.permissions);
    let tx = access.write().await?;
    rejecting(&event, role_rules::can_define_role(&access.grant, &role.permissions))?;
    let existing = store::directory::roles::list(&tx).await?;
    if existing.iter().any(|other| other.name == role.name) {
        return Err(taken());
    }
    if existing.len() >= MAX_CUSTOM_ROLES {
        return Err(Code::LimitExceeded
            .with_message(format!("An organization may have {MAX_CUSTOM_ROLES} roles of its own")));
    }
    store::directory::roles::put(&tx, &role).await?;
    access.commit(tx, event).await?;
    Ok(role.into())
}

/// A role by its id or name.
fn position(roles: &[CustomRole], id: &RoleId) -> Result<usize> {
    roles.iter().position(|role| role.id == *id || role.name == id.as_str()).found()
}

/// Who holds the role, each with all their roles here.
async fn holders(db: &Db, role: &CustomRole) -> Result<Vec<(String, Roles)>> {
    let role = Role::Custom(role.name.clone());
    let users =
        store::directory::users::holding(db, &role).await?.into_iter().map(|user| (user.email, user.roles));
    let outsiders = store::tenants::partners::assigned_role_sets(db, &role).await?;
    Ok(users.chain(outsiders.into_iter().map(|roles| ("an assigned user".to_owned(), roles))).collect())
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct RolePermissions {
    /// A role keeps its name; this may repeat it.
    pub name: Option<String>,
    pub permissions: Permissions,
}

/// Takes effect for every holder at once, so the rules are checked for each of them.
pub async fn update(ctx: &Ctx, id: &RoleId, change: RolePermissions, if_match: &IfMatch) -> Result<RoleInfo> {
    let access = ctx.authorize_on(Permission::RoleManage, Action::Update, id.as_str()).await?;
    let tx = access.write().await?;
    let mut roles = store::directory::roles::list(&tx).await?;
    let index = position(&roles, id)?;
    if_match.check_against(Some(&RoleInfo::from(roles[index].clone())))?;
    let before = std::mem::replace(&mut roles[index].permissions, change.permissions);
    let role = &roles[index];
    if change.name.is_some_and(|name| text::fold(&name) != role.name) {
        return Err(Error::invalid("A role cannot be renamed, since policies and tokens name it"));
    }
    let event = Event::on(AuditAction::RoleUpdate, &role.id)
        .with("name", &role.name)
        .change(&before, &role.permissions);
    let rules = async {
        role_rules::can_define_role(&access.grant, &role.permissions)?;
        for (who, held) in holders(&tx, role).await? {
            role_rules::can_manage_account(&access.grant, &held)?;
            role_rules::validate_role_exclusivity(&held, &roles)
                .map_err(|error| error.code.with_message(format!("For {who}: {}", error.message)))?;
        }
        Ok(())
    };
    rejecting(&event, rules.await)?;
    store::directory::roles::put(&tx, role).await?;
    let grows = before.first_missing(&role.permissions).is_some();
    let shrinks = role.permissions.first_missing(&before).is_some();
    for holder in store::directory::users::holding(&tx, &Role::Custom(role.name.clone())).await? {
        if grows {
            store::directory::links::delete_seen(&tx, &holder.id).await?;
        }
        if shrinks {
            Box::pin(links::end_unwarranted(ctx, &tx, holder.id.as_str())).await?;
        }
    }
    access.commit(tx, event).await?;
    Ok(role.clone().into())
}

pub async fn delete(ctx: &Ctx, id: &RoleId, if_match: &IfMatch) -> Result<()> {
    let access = ctx.authorize_on(Permission::RoleManage, Action::Delete, id.as_str()).await?;
    let tx = access.write().await?;
    let roles = store::directory::roles::list(&tx).await?;
    let role = &roles[position(&roles, id)?];
    if_match.check_against(Some(&RoleInfo::from(role.clone())))?;
    // Otherwise a later role of the same name would fall to those who held this one.
    if let Some((who, _)) = holders(&tx, role).await?.first() {
        return Err(Code::InvalidState
            .with_message(format!("{who} still holds this role; take it from everyone first")));
    }
    store::directory::roles::delete(&tx, &role.id).await?;
    access
        .commit(
            tx,
            Event::on(AuditAction::RoleDelete, &role.id)
                .with("name", &role.name)
                .with("before", &role.permissions),
        )
        .await
}
