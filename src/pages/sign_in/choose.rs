//! Choosing the organization and role that a session is pinned to. Until then its secret waits in a
//! cookie that only this page reads, so `/admin/login` never leaves an unpinned session behind.

use partywall_model::{ids::TenantId, roles::Role, time::MINUTE};
use partywall_ops::{
    Ctx,
    access::{Credential, Presented},
    sign_in::sessions,
    tenants,
};

use super::{close_session, go_on, open_session};
use crate::{
    http::cookies,
    pages::{
        frame::uses_console,
        picker::{self, Mode},
        prelude::*,
    },
};

pub const PATH: &str = "/admin/login/choose";
pub const COOKIE: &str = "choosing";

pub fn page() -> Page {
    page!(Public "/admin/login/choose", show; pin)
}

pub fn hold(req: &Request, reply: Reply, secret: &str) -> Result<Reply> {
    close_session(req, reply.cookie(req, COOKIE, secret, MINUTE * 10)?)
}

/// The roles to choose from: those for the console, unless there are none.
fn roles_in(ctx: &Ctx, tenant: &TenantId) -> Vec<Role> {
    let held = ctx.principal().caller.held_roles(tenant, ctx.now);
    let console = uses_console(&held);
    held.into_iter().filter(|role| !console || *role != Role::PortalUser).collect()
}

pub fn only_tenant(ctx: &Ctx) -> Option<TenantId> {
    ctx.principal().caller.reach(ctx.now).filter(|tenants| tenants.len() == 1)?.pop()
}

/// Pins the session if there is nothing to choose.
pub async fn pin_if_obvious(ctx: &Ctx) -> Result<bool> {
    let Some(tenant) = only_tenant(ctx) else { return Ok(false) };
    let [role] = &roles_in(ctx, &tenant)[..] else { return Ok(false) };
    sessions::pin(ctx, tenant, Some(role.clone())).await.map(|_| true)
}

/// The frame has checked that a form comes from this site.
pub async fn identify(req: &Request) -> Result<(Ctx, &str)> {
    let secret = req
        .cookie(COOKIE)
        .or(cookies::session(&req.request_info, &req.headers))
        .ok_or_else(Error::unauthenticated)?;
    let presented = Presented { credential: Credential::Session(secret), is_write: false, csrf_token: None };
    Ok((Ctx::authenticate(&req.request_info, presented).await?, secret))
}

pub async fn ask_for_organization(req: &Request, ctx: &Ctx) -> Result<Reply> {
    let target = req.here(&[("q", ""), ("fragment", "")]);
    let found = picker::matches(ctx, req.query.get("q"), Mode::Open { target: &target, all: false }).await?;
    if req.query.has("fragment") {
        return Reply::fragment(found);
    }
    View::new("Choose an organization")
        .lead("The session is pinned to it. To work in another, sign in again.")
        .with(picker::around(&target, "", found))
        .roomy()
        .reply()
}

async fn show(req: &Request) -> Result<Reply> {
    let (ctx, _) = identify(req).await?;
    let Some(tenant) = req.query.optional("tenantId").map(|id| id.as_str().into()).or(only_tenant(&ctx))
    else {
        return ask_for_organization(req, &ctx).await;
    };
    let name = ctx.logging_refusals(organization_name(&ctx, &tenant).await).await?;
    let roles = roles_in(&ctx, &tenant);
    let choice =
        |role: &Role| Choice::new(role.as_str(), role.title()).hint(role.summary().unwrap_or_default());
    let role = Field::radios("role", "Role", roles.iter().map(choice).collect())
        .values(roles.first().map(Role::as_str));
    let back = only_tenant(&ctx)
        .is_none()
        .then(|| paragraph(link(&req.here(&[("tenantId", "")]), "Choose another organization")));
    View::new(&format!("Work in {name}"))
        .lead("The session holds only the role that you choose.")
        .with(req.form("pin", "Continue").hidden("tenant", tenant.as_str()).field(role))
        .with(back)
        .reply()
}

/// From the list, which unlike `tenants::get` shows an organization that admits pinned sessions only.
pub async fn organization_name(ctx: &Ctx, id: &TenantId) -> Result<String> {
    let filter = tenants::TenantFilter { q: Some(id.to_string()), status: None };
    let found = tenants::list(ctx, &filter, &PageQuery::default()).await?.items;
    found
        .into_iter()
        .find(|tenant| tenant.id == *id)
        .map(|tenant| tenant.name)
        .ok_or_else(Error::cross_tenant)
}

async fn pin(req: &Request) -> Result<Reply> {
    let (ctx, secret) = identify(req).await?;
    let role = req.posted.optional("role").map(|name| Role::parse(&name));
    let info = sessions::pin(&ctx, req.posted.get("tenant").into(), role).await?;
    open_session(req, go_on(req.next().unwrap_or("/account/start"))?, secret, info.expires_at)
}
