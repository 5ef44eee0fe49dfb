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
pub async fn authenticate(visit: &Arc<Visit>, id: &AppId, secret: &str) -> Result<(Ctx, Arc<Client>)> {
    let (ctx, client) = identify(visit, id, secret).await?;
    ctx.logging_refusals(ctx.check_home().await).await?;
    Ok((ctx, client))
}

/// Checks the secret alone, for giving a token up.
pub async fn identify(visit: &Arc<Visit>, id: &AppId, secret: &str) -> Result<(Ctx, Arc<Client>)> {
    let refused = Code::Unauthenticated.says("The client id or secret is wrong");
    let Some(client) = client(&visit.pw, id).await? else { return Err(refused) };
    let app = &client.app;
    if !(if app.public { secret.is_empty() } else { crypto::same(&app.secret_hash, &crypto::hash(secret)) }) {
        let event = Event::on("token.issue", id).with("reason", refused.code);
        standalone::refuse(&visit.pw, &app.tenant_id, visit.author(Actor::default()), event).await;
        return Err(refused);
    }
    Ok((Ctx::acting_as(visit, client.principal.clone()), client))
}
