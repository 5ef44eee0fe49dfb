//! Forward-auth: a reverse proxy asks whether a request may reach its backend, and gets the tenant and
//! a short-lived token to hand on in place of the caller's own credential.

mod steps;

use std::{sync::Arc, time::Duration};

use partywall_model::{
    ids::{ProjectId, TenantId},
    oauth::Scopes,
    permissions::Permissions,
    roles::Roles,
    scope::{CrossTenant, Selector},
};
use partywall_store::Effect;
pub use steps::{NextStep, Refusal, pin};

use crate::{
    access::{
        Admitted, Credential, Presented, Proxied, Resource, clients,
        clients::{Client, tenant_named},
        tokens,
        tokens::{Basis, Source, TokenSpec},
    },
    prelude::*,
};

const FORWARDED: CrossTenant =
    cross_tenant!("a proxy asks about a tenant before its caller is admitted there");
const TOKEN_LIFETIME: Duration = Duration::from_mins(2);

/// What a backend's token may hold where no service says.
const DATA_SCOPES: &[Permission] = &[
    Permission::ProjectRead,
    Permission::EdmRead,
    Permission::EdmWrite,
    Permission::StorageRead,
    Permission::StorageWrite,
];

/// What the proxy's configuration asks for.
#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct Guard {
    /// The id or slug of a service, which must be enabled for the tenant.
    pub service: Option<String>,
    pub permission: Option<String>,
    /// Takes the place of `permission` for any method but GET, HEAD and OPTIONS.
    #[serde(rename = "writePermission")]
    pub write_permission: Option<String>,
    /// An id or a slug. It selects, like `tenantId`.
    pub tenant: Option<String>,
    /// An id or a ref. It selects, like `projectId`.
    pub project: Option<String>,
    /// As at any other route.
    #[serde(rename = "tenantId")]
    pub tenant_id: Option<String>,
}

/// The request that the proxy holds.
pub struct Original<'a> {
    pub credential: Credential<'a>,
    /// Unknown counts as a write.
    pub method: Option<&'a str>,
    pub uri: &'a str,
    pub origin: Option<&'a str>,
    /// The browser's `Sec-Fetch-Site`.
    pub fetch_site: Option<&'a str>,
    /// The scheme and host that the browser asked, as the proxy tells them.
    pub own_origin: Option<String>,
    /// A WebSocket opens with a GET, and other sites may open one.
    pub is_upgrade: bool,
}

pub struct Passage {
    pub token: String,
    pub tenant_id: TenantId,
    pub tenant_slug: String,
    pub tenant_external_id: Option<String>,
    pub user_id: Option<String>,
    pub roles: Roles,
    pub project_id: Option<ProjectId>,
}

pub async fn check(
    request: &Arc<RequestInfo>,
    guard: &Guard,
    original: Original<'_>,
) -> Result<Passage, Refusal> {
    request.proxied.get_or_init(|| Proxied {
        service: guard.service.as_deref().map(|name| text::clip(name, 80)),
        method: original.method.map(|method| text::clip(method, 20)),
        path: text::clip(original.uri.split('?').next().unwrap_or_default(), 300),
    });
    // The browser has no CSRF token for a backend's own forms, so `check_origin` takes its place.
    let presented = Presented { credential: original.credential, is_write: false, csrf_token: None };
    let caller = Ctx::authenticate(request, presented).await?;
    let mut naming = caller.clone();
    match caller.logging_refusals(Box::pin(pass(&mut naming, guard, &original)).await).await {
        Ok(passage) => Ok(passage),
        Err(error) => Err(Refusal { step: steps::that_lifts(&error, &naming).await?, error }),
    }
}

/// A CORS preflight never has a credential, so it passes as nobody, for the backend to answer.
pub async fn check_preflight(pw: &Partywall, guard: &Guard) -> Result<()> {
    service_named(pw, guard.service.as_deref()).await.map(drop)
}

async fn service_named(pw: &Partywall, name: Option<&str>) -> Result<Option<Arc<Client>>> {
    let Some(name) = name else { return Ok(None) };
    clients::service(pw, name).await?.ok_or_else(Error::cross_tenant).map(Some)
}

async fn pass(ctx: &mut Ctx, guard: &Guard, original: &Original<'_>) -> Result<Passage> {
    let service = service_named(&ctx.pw, guard.service.as_deref()).await?;
    let action = match original.method {
        Some("GET" | "HEAD" | "OPTIONS") => Action::Read,
        Some("POST") => Action::Create,
        Some("DELETE") => Action::Delete,
        _ => Action::Update,
    };
    if ctx.principal().session.is_some() && (action != Action::Read || original.is_upgrade) {
        check_origin(ctx, service.as_deref(), original)?;
    }
    let basis = basis(ctx, service.as_deref())?;
    select(ctx, guard, original.uri).await?;
    let admitted = ctx.admit().await?;
    if let Some(service) = &service {
        clients::require_enabled(&ctx.pw, &service.app, &admitted.tenant().id).await?;
    }
    let project_id = match &ctx.project {
        Selector::Named(_) => {
            Some(admitted.grant.select_project(&admitted.state.projects, &ctx.project)?.id.clone())
        }
        _ => admitted.grant.require_tenant_wide().map(|()| None)?,
    };
    let for_writes = guard.write_permission.as_ref().filter(|_| action != Action::Read);
    let Some(permission) = for_writes.or(guard.permission.as_ref()) else {
        if action == Action::Read {
            admitted.note_visit("forward").await?;
        }
        let passage =
            hand_on(&admitted, service.as_deref(), Permissions::default(), basis, project_id).await?;
        return record_write(&admitted, action, "forward").await.map(|()| passage);
    };
    let asked = Permissions::parse([permission])?;
    let access = admitted.permit(permission, action).await?;
    let kind = permission.rsplit_once('.').map_or("", |(kind, _)| kind);
    let path = original.uri.split('?').next();
    access.check(action, Resource { kind, id: path, project: project_id.as_ref(), properties: None }).await?;
    let passage = hand_on(&access, service.as_deref(), asked, basis, project_id).await?;
    record_write(&access, action, permission).await.map(|()| passage)
}

/// The backend makes the change, so this is all that the tenant learns of an outsider's. Each gets an
/// entry of its own, where reads are counted together.
async fn record_write(admitted: &Admitted, action: Action, permission: &str) -> Result<()> {
    let Some(event) = admitted.visit_event(permission).filter(|_| action != Action::Read) else {
        return Ok(());
    };
    let ctx = &admitted.ctx;
    let tx = ctx.pw.store.write(&FORWARDED.enter(&admitted.tenant().id)).await?;
    ctx.author_with(&admitted.grant.roles).record(&tx, &admitted.state.config.security, [event]).await?;
    tx.commit(Effect::Data).await
}

fn check_origin(ctx: &Ctx, service: Option<&Client>, original: &Original<'_>) -> Result<()> {
    // Under `Referrer-Policy: no-referrer`, a browser posts a site's own forms without naming it.
    if original.origin == Some("null") && original.fetch_site == Some("same-origin") {
        return Ok(());
    }
    let public = url::Url::parse(ctx.pw.public_url()).map(|url| url.origin().ascii_serialization());
    let registered = service.map(|service| service.app.origins()).unwrap_or_default();
    let mut known = registered.into_iter().chain(public.ok()).chain(original.own_origin.clone());
    if known.any(|known| original.origin.is_some_and(|origin| origin.eq_ignore_ascii_case(&known))) {
        return Ok(());
    }
    Err(Code::CsrfFailed.with_message("A write with a cookie needs the header Origin, naming this site"))
}

/// The proxy's selectors, and those in the request's own query, which the backend may go on to read.
async fn select(ctx: &mut Ctx, guard: &Guard, uri: &str) -> Result<()> {
    if let Some(name) = &guard.tenant {
        ctx.tenant.and("tenant", tenant_named(&ctx.pw, name).await?.as_str())?;
    }
    if let Some(name) = &guard.project {
        ctx.project.and("project", name)?;
    }
    let query = uri.split_once('?').map_or("", |(_, query)| query);
    let by_id = guard.tenant_id.iter().map(|id| ("tenantId".into(), id.into()));
    for (name, value) in url::form_urlencoded::parse(query.as_bytes()).chain(by_id) {
        if matches!(&*name, "tenantId" | "projectId") {
            partywall_model::json::check_text(&value)?;
        }
        match &*name {
            // Any other answer would tell which id goes with which slug.
            "tenantId" => ctx.tenant.and("tenantId", &value).map_err(|_| Error::cross_tenant())?,
            "projectId" => ctx.project.and("projectId", &value)?,
            _ => {}
        }
    }
    if ctx.project == Selector::All {
        return Err(Error::denied("projectId=all does not pass a proxy; name one project"));
    }
    Ok(())
}

/// What the token that is handed on rests on, so that it ends with the caller's own credential.
fn basis(ctx: &Ctx, service: Option<&Client>) -> Result<Basis> {
    let principal = ctx.principal();
    if let Some(session) = &principal.session {
        return Ok(Basis { sid: Some(session.id.clone()), ..Basis::default() });
    }
    if let Some((key, _)) = &principal.api_key {
        return Ok(Basis { key_id: Some(key.clone()), ..Basis::default() });
    }
    let Some(token) = &principal.token else {
        return Err(Error::denied("The admin token does not pass a proxy"));
    };
    let claims = &token.claims;
    if claims.service().is_some_and(|made_for| service.is_none_or(|service| service.app.id != *made_for)) {
        return Err(Error::denied("This token was made for another service"));
    }
    match claims.client_id.clone().filter(|_| !claims.basis.is_forwarded()) {
        Some(client_id) => {
            let source = Source { jti: claims.jti.clone(), client_id, secret_version: claims.secret_version };
            Ok(Basis { source: Some(source), ..claims.basis.clone() })
        }
        None => Ok(claims.basis.clone()),
    }
}

async fn hand_on(
    admitted: &Admitted,
    service: Option<&Client>,
    asked: Permissions,
    basis: Basis,
    project_id: Option<ProjectId>,
) -> Result<Passage> {
    let permissions = service.map_or_else(
        || {
            let for_people = [Permission::APPROVALS, Permission::NEVER_DELEGATED].concat();
            let mut scopes = asked.intersect(&Permissions::all_except(&for_people));
            scopes.add(&Permissions::of(DATA_SCOPES));
            scopes
        },
        |service| service.app.scopes.clone(),
    );
    let client = service.map(|service| &service.app);
    let scopes = Scopes { permissions, ..Scopes::default() };
    let minted =
        tokens::mint(admitted, TokenSpec { client, scopes, basis, lifetime: TOKEN_LIFETIME }).await?;
    Ok(Passage {
        token: minted.text,
        tenant_id: minted.claims.tenant_id,
        tenant_slug: admitted.tenant().slug.clone(),
        tenant_external_id: minted.claims.tenant_external_id,
        user_id: admitted.ctx.principal().user.as_ref().map(|user| user.id.to_string()),
        roles: admitted.grant.roles.clone(),
        project_id,
    })
}
