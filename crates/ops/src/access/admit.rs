//! Steps 2 and 3: the caller reaches the tenant, and meets the tenant's own rules.

use std::sync::Arc;

use partywall_model::{
    ids::UserId,
    scope::{self, Grant, Selector, Standing, TenantScope},
    tenants::{Tenant, TenantKind},
};

use super::{Proxied, TenantState};
use crate::{
    prelude::*,
    runtime::{audit_log::standalone, paging::Pager},
};

/// A caller inside one tenant, which has no permission for anything yet.
pub struct Admitted {
    pub ctx: Ctx,
    pub grant: Grant,
    pub(super) scope: TenantScope,
    pub(crate) state: Arc<TenantState>,
}

impl Ctx {
    pub async fn admit(&self) -> Result<Admitted> {
        let admitted = self.reach().await?;
        admitted.check_rules()?;
        self.pw.access.spend(admitted.scope.id())?;
        Ok(admitted)
    }

    /// For the platform's management of a tenant, which the tenant's own rules cannot shut out.
    pub(crate) async fn admit_to_manage(&self) -> Result<Admitted> {
        if self.principal.caller.is_platform_staff() { self.reach().await } else { self.admit().await }
    }

    async fn reach(&self) -> Result<Admitted> {
        let caller = &self.principal.caller;
        let out_of_reach = |error: Error| match error.code {
            Code::CrossTenantAccessDenied if self.tenant_in_path => Error::not_found()
                .audited_as(Event::new(AuditAction::AccessDenied).with("reason", error.code)),
            _ => error,
        };
        if self.principal.user.is_some() || caller.is_platform_staff() {
            let home = self.home_state().await?;
            self.require_second_factor(&home)?;
            // Staff act for the platform wherever they are, so its rules follow them.
            if caller.is_platform_staff() {
                home.require_address(self)?;
            }
        }
        #[expect(clippy::disallowed_methods, reason = "this is the authorization step")]
        let scope = scope::resolve(caller, &self.tenant, self.now).map_err(out_of_reach)?;
        let Some(state) = TenantState::of(&self.pw, &scope).await? else {
            return Err(if caller.is_platform_staff() {
                Error::not_found()
            } else {
                out_of_reach(Error::cross_tenant())
            });
        };
        let grant = caller.grant(&scope, &state.roles, self.now);
        if grant.standing != Standing::Member && !self.spanning {
            self.guest_of.get_or_init(|| (scope.id().clone(), grant.roles.clone()));
        }
        if grant.standing == Standing::Outsider && caller.home_kind == TenantKind::Partner {
            let refusal = |error: Error| {
                error
                    .code
                    .with_message(format!("Your own organization does not admit requests from {}", self.ip))
            };
            self.home_state().await?.require_address(self).map_err(refusal)?;
        }
        Ok(Admitted { ctx: self.clone(), grant, scope, state })
    }

    pub(crate) fn lacks_second_factor(&self, state: &TenantState) -> bool {
        let needed =
            || state.config.security.needs_mfa(&self.principal.caller.held_roles(&state.tenant.id, self.now));
        self.principal.user.is_some() && !self.principal.mfa && needed()
    }

    pub(super) fn require_second_factor(&self, state: &TenantState) -> Result<()> {
        if self.lacks_second_factor(state) {
            return Err(Code::MfaRequired.with_message(
                "The organization requires a second factor: enrol one, or sign in again with its code",
            ));
        }
        Ok(())
    }

    /// For platform staff, a route about one user is for that user's home unless a tenant is named.
    pub(crate) async fn for_user(&self, id: &UserId) -> Result<Self> {
        let caller = &self.principal.caller;
        if self.tenant != Selector::Unnamed || caller.bound_to.is_some() || !caller.is_platform_staff() {
            return Ok(self.clone());
        }
        let directory = self.pw.store.read_across(cross_tenant!("platform staff reach every tenant"));
        Ok(self.naming(&store::directory::tenant_of(&directory, id.as_str()).await?.found()?))
    }
}

impl Admitted {
    pub(super) fn check_rules(&self) -> Result<()> {
        let ctx = &self.ctx;
        let state = &*self.state;
        if !ctx.principal.caller.is_platform_staff() {
            state.require_active()?;
        }
        state.require_address(ctx)?;
        ctx.require_second_factor(state)?;
        ctx.check_session_age(state)?;
        let unpinned = ctx.principal.session.is_some() && ctx.principal.caller.bound_to.is_none();
        if unpinned && state.config.security.pinned_sessions_only {
            return Err(Error::denied(
                "The organization admits pinned sessions only: sign in at /admin/login, or with its tenantId",
            ));
        }
        Ok(())
    }

    pub fn tenant(&self) -> &Tenant {
        &self.state.tenant
    }

    pub(crate) fn pager<'a>(&'a self, list: &'a str, query: &PageQuery) -> Result<Pager<'a>> {
        Pager::new(&self.ctx.pw, list, self.scope.id().as_str(), query)
    }

    /// The tenant's rows, for what everyone who is admitted may see and for the audit log's own use.
    pub(crate) fn read_unpermitted(&self) -> Db {
        self.ctx.pw.store.read(&self.scope)
    }

    /// What the tenant's audit log says of this request, if it is by someone from outside.
    pub(crate) fn visit_event(&self, what: &str) -> Option<Event> {
        let action = match self.grant.standing {
            Standing::Member => return None,
            Standing::Outsider => AuditAction::OutsiderAccess,
            Standing::Staff => AuditAction::PlatformAccess,
        };
        let event = Event::new(action).with("permission", what);
        Some(match self.ctx.proxied.get() {
            Some(Proxied { service, method, path }) => {
                event.with("service", service).with("method", method).with("path", path)
            }
            None => event.with("path", &self.ctx.path),
        })
    }

    /// Tells the tenant's audit log that someone from outside has read in it.
    pub(crate) async fn note_visit(&self, what: &str) -> Result<()> {
        let Some(event) = self.visit_event(what) else { return Ok(()) };
        Box::pin(standalone::log_success(
            &self.ctx.pw,
            self.scope.id(),
            self.ctx.author_with(&self.grant.roles),
            event,
        ))
        .await
    }
}
