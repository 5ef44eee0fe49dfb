//! Pinning a session on a site behind forward-auth. Such a site passes few paths to Partywall, so this
//! is a step of `/login`.

use partywall_model::ids::TenantId;
use partywall_ops::{Ctx, clients::forward_auth};

use super::{choose, go_on};
use crate::pages::prelude::*;

pub fn is_asked_for(req: &Request) -> bool {
    matches!(req.query.get("step"), "choose" | "pin")
}

pub async fn show(req: &Request) -> Result<Reply> {
    let (ctx, _) = choose::identify(req).await?;
    // Whoever reaches only one loses nothing by it, and is not asked.
    if let Some(only) = choose::only_tenant(&ctx) {
        return pin_to(req, &ctx, only).await;
    }
    let Some(tenant) = req.query.optional("tenantId") else {
        return choose::ask_for_organization(req, &ctx).await;
    };
    let name = ctx.logging_refusals(choose::organization_name(&ctx, &tenant.as_str().into()).await).await?;
    let back = (req.query.get("step") == "choose")
        .then(|| paragraph(link(&req.here(&[("tenantId", "")]), "Choose another organization")));
    View::new(&format!("Work in {name}"))
        .lead("Your session on this site will be for this organization alone. To work in another, sign in again.")
        .with(req.form("pin", "Continue").hidden("tenant", &tenant))
        .with(back)
        .reply()
}

pub async fn pin(req: &Request) -> Result<Reply> {
    let (ctx, _) = choose::identify(req).await?;
    pin_to(req, &ctx, req.posted.get("tenant").into()).await
}

async fn pin_to(req: &Request, ctx: &Ctx, tenant: TenantId) -> Result<Reply> {
    forward_auth::pin(ctx, req.query.optional("service").as_deref(), tenant).await?;
    go_on(req.next().unwrap_or("/"))
}
