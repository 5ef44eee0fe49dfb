//! Apps and services as callers of the OAuth endpoints.

use std::sync::Arc;

use partywall_model::{
    apps::App,
    audit::Actor,
    ids::{AppId, TenantId},
    oauth::Registration,
    permissions::Permissions,
    scope::CrossTenant,
};

use super::{Principal, TenantState};
use crate::{
    prelude::*,
    runtime::{audit_log::standalone, cache::TenantCache, crypto},
};

const LOOK_UP: CrossTenant = cross_tenant!("a client id is looked up before any scope");

/// An active app or service.
pub struct Client {
    pub app: App,
    /// Differs each time that the row is read, so a cache key can stand for this state of it.
    pub(crate) read_at: u64,
    principal: Arc<Principal>,
}

pub(crate) struct Clients {
    /// A client never changes its tenant.
    homes: quick_cache::sync::Cache<AppId, TenantId>,
    live: TenantCache<AppId, Client>,
    services_by_slug: TenantCache<String, AppId>,
    pub registrations: TenantCache<AppId, Registration>,
}

impl Default for Clients {
    fn default() -> Self {
        Self {
            homes: quick_cache::sync::Cache::new(50_000),
            live: TenantCache::new(50_000),
            services_by_slug: TenantCache::new(1000),
            registrations: TenantCache::new(50_000),
        }
    }
}

pub(crate) async fn client(pw: &Partywall, id: &AppId) -> Result<Option<Arc<Client>>> {
    let home = match pw.clients.homes.get(id) {
        Some(home) => home,
        None => {
            let Some(home) = store::directory::tenant_of(&pw.store.read_across(LOOK_UP), id.as_str()).await?
            else {
                return Ok(None);
            };
            pw.clients.homes.insert(id.clone(), home.clone());
            home
        }
    };
    let load = || async {
        let scope = LOOK_UP.enter(&home);
        let app = store::clients::apps::client(&pw.store.read(&scope), id).await?.filter(|app| app.active);
        let (Some(app), Some(state)) = (app, TenantState::of(pw, &scope).await?) else { return Ok(None) };
        // A service's scopes are for the tenants in its registry, and not for the platform that keeps it.
        let scopes = if app.is_service() { Permissions::default() } else { app.scopes.clone() };
        let principal = Principal::machine(id.to_string(), &state, scopes, app.project_ids.clone());
        let principal = Arc::new(principal.through(&app));
        Ok(Some(Client { app, read_at: pw.clock.tick(), principal }))
    };
    pw.clients.live.get(&pw.store, &home, id.clone(), load).await
}

/// By its id or its slug.
pub(crate) async fn service(pw: &Partywall, name: &str) -> Result<Option<Arc<Client>>> {
    let by_slug = || async {
        let platform = pw.store.read(&LOOK_UP.enter(&pw.platform));
        Ok(store::clients::apps::service_by_slug(&platform, name).await?.map(|service| service.id))
    };
    let id = if name.starts_with("app-") {
        Some(Arc::new(name.into()))
    } else {
        pw.clients.services_by_slug.get(&pw.store, &pw.platform, name.to_owned(), by_slug).await?
    };
    let Some(id) = id else { return Ok(None) };
    Ok(client(pw, &id).await?.filter(|client| client.app.is_service()))
}

/// Step 1 for a client that shows its secret. A public app shows an empty one.
pub async fn authenticate(
    request: &Arc<RequestInfo>,
    id: &AppId,
    secret: &str,
) -> Result<(Ctx, Arc<Client>)> {
    let (ctx, client) = identify(request, id, secret).await?;
    ctx.logging_refusals(ctx.check_home().await).await?;
    Ok((ctx, client))
}

/// Checks the secret alone, for giving a token up.
pub async fn identify(request: &Arc<RequestInfo>, id: &AppId, secret: &str) -> Result<(Ctx, Arc<Client>)> {
    let refused = Code::Unauthenticated.with_message("The client id or secret is wrong");
    let Some(client) = client(&request.pw, id).await? else { return Err(refused) };
    let app = &client.app;
    if !(if app.public { secret.is_empty() } else { crypto::same(&app.secret_hash, &crypto::hash(secret)) }) {
        let event = Event::on(AuditAction::TokenIssue, id).with("reason", refused.code);
        standalone::log_refusal(&request.pw, &app.tenant_id, request.author(Actor::default()), event).await;
        return Err(refused);
    }
    Ok((Ctx::acting_as(request, client.principal.clone()), client))
}

/// The service's entry in the registry, if it is enabled for the tenant.
pub(crate) async fn enabled(
    pw: &Partywall,
    service: &AppId,
    tenant: &TenantId,
) -> Result<Option<Arc<Registration>>> {
    let load = || async {
        let found = store::clients::registry::get(&pw.store.read(&LOOK_UP.enter(tenant)), service).await?;
        Ok(found.filter(|registration| registration.enabled))
    };
    pw.clients.registrations.get(&pw.store, tenant, service.clone(), load).await
}

pub(crate) async fn require_enabled(
    pw: &Partywall,
    service: &App,
    tenant: &TenantId,
) -> Result<Arc<Registration>> {
    enabled(pw, &service.id, tenant).await?.ok_or_else(Error::cross_tenant)
}

/// Whether `client` may hold tokens for `tenant`.
pub(crate) async fn serves(pw: &Partywall, client: &App, tenant: &TenantId) -> Result<bool> {
    if client.is_service() {
        Ok(enabled(pw, &client.id, tenant).await?.is_some())
    } else {
        Ok(client.tenant_id == *tenant)
    }
}

/// The tenant that an id or a slug selects. An unknown slug selects an id that nobody reaches, so it
/// is refused like any other.
pub(crate) async fn tenant_named(pw: &Partywall, name: &str) -> Result<TenantId> {
    if name.starts_with("tnt-") {
        return Ok(name.into());
    }
    let db = pw.store.read_across(cross_tenant!("a slug only selects, and the caller is checked against it"));
    Ok(store::tenants::id_by_slug(&db, &text::fold(name)).await?.unwrap_or_else(|| "tnt-unknown".into()))
}
