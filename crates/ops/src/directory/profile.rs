//! The caller's own account.

use partywall_model::{
    ids::{AppId, TenantId},
    permissions::Permissions,
    projects::ProjectSet,
    roles::{Role, Roles},
    scope::Selector,
    tenants::Tenant,
};

use crate::prelude::*;

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Me {
    /// A user, app or key id, or `admin-token`.
    pub id: String,
    pub email: Option<String>,
    pub name: Option<String>,
    pub app_id: Option<AppId>,
    pub mfa_enabled: bool,
    /// The tenant that the rest describes: the named one, the credential's own, or the home.
    pub tenant_id: TenantId,
    pub organization: Tenant,
    #[schema(value_type = Vec<Role>)]
    pub roles: Roles,
    pub permissions: Permissions,
    pub groups: Vec<String>,
    pub project_ids: ProjectSet,
    pub tenant_ids: Vec<TenantId>,
}

pub async fn me(ctx: &Ctx) -> Result<Me> {
    let principal = ctx.principal();
    let caller = &ctx.principal().caller;
    let elsewhere = caller.bound_to.as_ref().is_some_and(|bound| *bound != caller.home);
    let (organization, grant) = if elsewhere || matches!(ctx.tenant, Selector::Named(_)) {
        let admitted = ctx.admit().await?;
        (admitted.tenant().clone(), admitted.grant)
    } else {
        let home = ctx.admit_home().await?;
        let scope =
            cross_tenant!("a caller reads its own standing even without a role at home").enter(&caller.home);
        (home.tenant.clone(), caller.grant(&scope, &home.roles, ctx.now))
    };
    Ok(Me {
        id: principal.id.clone(),
        email: principal.user.as_ref().map(|user| user.email.clone()),
        name: principal.user.as_ref().map(|user| user.name.clone()),
        app_id: principal.app_id.clone(),
        mfa_enabled: principal.user.as_ref().is_some_and(|user| user.mfa_enabled),
        tenant_id: organization.id.clone(),
        groups: principal.groups_in(&organization.id).to_vec(),
        organization,
        roles: grant.roles,
        permissions: grant.permissions,
        project_ids: grant.projects,
        tenant_ids: caller.reach(ctx.now).unwrap_or_else(|| vec![caller.home.clone()]),
    })
}
