//! The way on for a browser that is refused only until its user takes a further step.

use partywall_model::{ids::TenantId, scope::Selector};

use super::{FORWARDED, service_named};
use crate::{
    access::{TenantState, clients},
    prelude::*,
    sign_in::sessions,
};

pub enum NextStep {
    SignIn,
    /// A second factor.
    Enrol,
    /// Nothing names a tenant, so the user pins the session to one.
    ChooseTenant,
    /// The tenant admits pinned sessions only.
    Pin(TenantId),
}

pub struct Refusal {
    pub error: Error,
    pub step: Option<NextStep>,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self { error, step: None }
    }
}

/// It looks only at tenants where the user holds a role, so a step tells nothing of any other.
pub(super) async fn that_lifts(error: &Error, ctx: &Ctx) -> Result<Option<NextStep>> {
    let principal = ctx.principal();
    let Some((user, session)) = principal.user.as_ref().zip(principal.session.as_ref()) else {
        return Ok(None);
    };
    let pinned = session.pinned_tenant_id.as_ref();
    let tenant = match &ctx.tenant {
        Selector::Named(id) => id.as_str().into(),
        Selector::Unnamed | Selector::All => pinned.unwrap_or(&user.tenant_id).clone(),
    };
    let works_there = !principal.caller.held_roles(&tenant, ctx.now).is_empty();
    let has_others = ctx.tenant == Selector::Unnamed && principal.caller.memberships.len() > 1;
    Ok(match error.code {
        Code::MfaRequired if !user.mfa_enabled => Some(NextStep::Enrol),
        Code::MfaRequired | Code::Unauthenticated => Some(NextStep::SignIn),
        Code::TenantRequired => Some(NextStep::ChooseTenant),
        Code::CrossTenantAccessDenied if works_there && pinned.is_some_and(|pinned| *pinned != tenant) => {
            Some(NextStep::SignIn)
        }
        // The service is not enabled where the session is by default, and may be in another.
        Code::CrossTenantAccessDenied if has_others && pinned.is_some() => Some(NextStep::SignIn),
        Code::CrossTenantAccessDenied if has_others => Some(NextStep::ChooseTenant),
        Code::PermissionDenied if works_there && pinned.is_none() => {
            let state = TenantState::of(&ctx.pw, &FORWARDED.enter(&tenant)).await?;
            let pins = state.is_some_and(|state| state.config.security.pinned_sessions_only);
            pins.then_some(NextStep::Pin(tenant))
        }
        _ => None,
    })
}

/// Pins the session for a site that `service` guards, unless that would leave it shut out there.
pub async fn pin(ctx: &Ctx, service: Option<&str>, tenant: TenantId) -> Result<()> {
    let caller = &ctx.principal().caller;
    if caller.bound_to.is_some() {
        return Ok(());
    }
    if !caller.reaches(&tenant, ctx.now) {
        return ctx.logging_refusals(Err(Error::cross_tenant())).await;
    }
    if let Some(service) = service_named(&ctx.pw, service).await?
        && !clients::serves(&ctx.pw, &service.app, &tenant).await?
    {
        return Err(Error::denied("This site is not enabled for that organization"));
    }
    sessions::pin(ctx, tenant, None).await.map(drop)
}
