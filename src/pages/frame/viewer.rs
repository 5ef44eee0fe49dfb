//! Who reads a page, and for which organization.
//!
//! Whoever reaches several has the organization in the address, so two tabs can hold two. The one
//! that the device remembers only ever leads to such an address: no data loads, and no form is
//! taken, for an organization that the request does not name.

use partywall_model::{
    Result,
    ids::TenantId,
    roles::{Role, Roles},
    scope::Selector,
    tenants::TenantKind,
};
use partywall_ops::{
    Ctx,
    directory::{profile, profile::Me},
};

pub(super) const REMEMBERED_COOKIE: &str = "tenant";

pub struct Viewer {
    /// The reader in the chosen organization or, while none is, at home.
    pub me: Me,
    /// Platform staff in a session that is not pinned, who reach every organization.
    pub everywhere: bool,
    /// Unset for an outsider who is limited to projects, and so reaches nothing that belongs to none.
    pub tenant_wide: bool,
    pub(super) several: bool,
    /// What links carry as `tenantId`. Empty for a reader with one organization, and until one is chosen.
    pub(super) selector: String,
}

/// Every role but `portal_user` has something to do in the console.
pub fn uses_console(roles: &Roles) -> bool {
    roles.iter().any(|role| *role != Role::PortalUser)
}

impl Viewer {
    /// Also makes `ctx` name the organization of a reader who has only one.
    pub(super) async fn of(ctx: &mut Ctx) -> Result<Self> {
        let reach = ctx.principal().caller.reach(ctx.now);
        let everywhere = reach.is_none();
        let several = reach.as_ref().is_none_or(|tenants| tenants.len() > 1);
        if ctx.tenant == Selector::All && !everywhere {
            ctx.tenant = Selector::Unnamed;
        }
        let selector = match &ctx.tenant {
            Selector::Named(id) if several => id.clone(),
            Selector::All => "all".to_owned(),
            _ => String::new(),
        };
        let only =
            reach.as_deref().and_then(<[_]>::first).filter(|_| !several && ctx.tenant == Selector::Unnamed);
        // At home the profile needs no admission, so that a reader whom it refuses still gets a frame.
        let me = match only {
            Some(only) if *only != ctx.principal().caller.home => profile::me(&ctx.naming(only)).await?,
            _ => profile::me(ctx).await?,
        };
        if let Some(only) = only {
            *ctx = ctx.naming(only);
        }
        let tenant_wide = me.project_ids.is_all() || me.tenant_id == ctx.principal().caller.home;
        Ok(Self { me, everywhere, tenant_wide, several, selector })
    }

    /// Whether "All organizations" is chosen.
    pub fn spans(&self) -> bool {
        self.selector == "all"
    }

    pub(super) fn has_not_chosen(&self) -> bool {
        self.several && self.selector.is_empty()
    }

    /// The name in the header, the title and the breadcrumb.
    pub fn organization_name(&self) -> &str {
        if self.spans() { "All organizations" } else { &self.me.organization.name }
    }

    /// The start of the console or the portal.
    pub fn home(&self) -> &'static str {
        if self.me.roles.is_empty() || uses_console(&self.me.roles) { "/admin" } else { "/cm" }
    }

    /// Where a reader who names no organization is sent, if that needs no asking. `wanted` is what
    /// the device remembers, or `all` from someone who may no longer have it.
    pub(super) async fn usual(&self, ctx: &Ctx, wanted: Option<&str>) -> Option<String> {
        let caller = &ctx.principal().caller;
        let at_home = caller.home_kind == TenantKind::Customer && caller.reaches(&caller.home, ctx.now);
        match wanted {
            Some("all") if self.everywhere => Some("all".to_owned()),
            Some("all") if !at_home => self.me.tenant_ids.first().map(TenantId::to_string),
            Some(id) if ctx.naming(&id.into()).admit().await.is_ok() => Some(id.to_owned()),
            _ => at_home.then(|| caller.home.to_string()),
        }
    }
}
