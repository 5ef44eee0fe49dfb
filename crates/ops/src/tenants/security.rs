//! A tenant's own rules for whoever enters it.

use partywall_model::{
    role_rules,
    roles::{Role, Roles},
    scope::Standing,
    security::{Network, Security},
};

use crate::{prelude::*, runtime::etag::IfMatch};

/// What is left out stays as it is.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SecurityChange {
    pub ip_allowlist: Option<Vec<Network>>,
    pub mfa_required: Option<bool>,
    #[schema(value_type = Option<Vec<Role>>)]
    pub mfa_roles: Option<Roles>,
    pub pinned_sessions_only: Option<bool>,
    pub sso_required: Option<bool>,
    pub session_lifetime_minutes: Option<u32>,
    pub audit_retention_days: Option<u32>,
}

pub async fn get(ctx: &Ctx) -> Result<Security> {
    Ok(ctx.authorize(Permission::SecurityManage, Action::Read).await?.state.config.security.clone())
}

pub async fn update(ctx: &Ctx, change: SecurityChange, if_match: &IfMatch) -> Result<Security> {
    let access = ctx.authorize(Permission::SecurityManage, Action::Update).await?;
    let tx = access.write().await?;
    let (tenant, mut config) = store::tenants::get(&tx).await?.found()?;
    if_match.check_against(Some(&config.security))?;
    if let Some(roles) = &change.mfa_roles {
        role_rules::validate_roles_exist(roles, &store::directory::roles::list(&tx).await?)?;
    }
    let before = config.security.clone();
    let old = config.security;
    config.security = Security {
        ip_allowlist: change.ip_allowlist.unwrap_or(old.ip_allowlist),
        mfa_required: change.mfa_required.unwrap_or(old.mfa_required),
        mfa_roles: change.mfa_roles.unwrap_or(old.mfa_roles),
        pinned_sessions_only: change.pinned_sessions_only.unwrap_or(old.pinned_sessions_only),
        sso_required: change.sso_required.unwrap_or(old.sso_required),
        session_lifetime_minutes: change.session_lifetime_minutes.unwrap_or(old.session_lifetime_minutes),
        audit_retention_days: change.audit_retention_days.unwrap_or(old.audit_retention_days),
    };
    config.security.validate()?;
    if config.security.sso_required && !before.sso_required {
        check_may_require_sso(&access, &tx).await?;
    }
    // Staff who set a customer's list are not locked out by it, since they can unlock the tenant.
    if access.grant.standing != Standing::Staff && !config.security.admits(ctx.ip) {
        return Err(Error::invalid(format!(
            "ipAllowlist would lock you out: add your own address, {}",
            ctx.ip
        )));
    }
    store::tenants::update(&tx, &tenant, &config).await?;
    access
        .commit(tx, Event::on(AuditAction::SecurityUpdate, &tenant.id).change(before, &config.security))
        .await?;
    Ok(config.security)
}

/// Requiring single sign-on ends every password session, so its author must have shown that it works.
async fn check_may_require_sso(access: &Access, db: &Db) -> Result<()> {
    if store::sign_in::sso::connection(db).await?.is_none() {
        return Err(
            Code::InvalidState.with_message("ssoRequired needs an identity provider; connect one first")
        );
    }
    if access.grant.standing == Standing::Member
        && access.ctx.principal().method.is_some_and(|method| !method.satisfies_required_sso())
    {
        return Err(Error::invalid(
            "ssoRequired would lock you out: sign in through the identity provider first",
        ));
    }
    Ok(())
}
