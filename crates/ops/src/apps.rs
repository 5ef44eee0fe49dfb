//! Apps: a tenant's OAuth clients.

use std::sync::Arc;

use partywall_model::{
    apps::App,
    audit::Actor,
    billing::Meter,
    ids::{AppId, TenantId},
    json,
    permissions::Permissions,
    projects::ProjectSet,
    role_rules,
    scope::CrossTenant,
};

use crate::{
    access::{Principal, TenantState},
    audit,
    cache::TenantCache,
    crypto,
    prelude::*,
    projects,
};

#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewApp {
    pub name: String,
    pub scopes: Permissions,
    #[serde(alias = "redirect_uris")]
    pub redirect_uris: Option<Vec<String>>,
    #[serde(default)]
    pub project_ids: ProjectSet,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AppWithSecret {
    #[serde(flatten)]
    pub app: App,
    /// Shown this once.
    pub client_secret: String,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AppChange {
    pub name: Option<String>,
    pub scopes: Option<Permissions>,
    pub redirect_uris: Option<Vec<String>>,
    #[serde(default, deserialize_with = "json::present")]
    #[schema(value_type = Option<Vec<String>>)]
    pub project_ids: Option<ProjectSet>,
    pub active: Option<bool>,
}

/// Only addresses that cannot leak a code on the way: https, this device, or a native app's scheme.
pub(crate) fn check_redirect_uris(uris: Vec<String>) -> Result<Vec<String>> {
    text::at_most("redirectUris", &uris, 20)?;
    for uri in &uris {
        let plain = uri.len() <= 2000 && uri.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'*');
        let safe =
            url::Url::parse(uri).ok().filter(|url| plain && url.fragment().is_none()).is_some_and(|url| {
                let local = matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"));
                url.scheme() == "https" || (url.scheme() == "http" && local) || url.scheme().contains('.')
            });
        if !safe {
            return Err(Error::invalid(format!(
                "redirectUris: `{}` must be an exact https address (or http on localhost) without a fragment",
                text::clip(uri, 100)
            )));
        }
    }
    Ok(uris)
}

pub(crate) fn new_secret() -> (String, String) {
    let secret = format!("pwc_{}", crypto::random_text::<32>());
    (crypto::hash(&secret), secret)
}

pub async fn create(ctx: &Ctx, new: NewApp) -> Result<AppWithSecret> {
    let access = ctx.authorize(Permission::AppManage, Action::Create).await?;
    let (id, (secret_hash, client_secret)): (AppId, _) = (ctx.pw.new_id(), new_secret());
    let app = App {
        client_id: id.clone(),
        id,
        tenant_id: access.tenant().id.clone(),
        name: text::name(&new.name)?,
        project_ids: projects::to_grant(&access, &new.project_ids)?,
        scopes: new.scopes,
        redirect_uris: check_redirect_uris(new.redirect_uris.unwrap_or_default())?,
        active: true,
        secret_version: 1,
        secret_hash,
        created_at: ctx.now,
        secret_rotated_at: ctx.now,
    };
    let tx = access.write().await?;
    role_rules::can_make_credential(&access.grant, &app.scopes, &app.project_ids)?;
    access.meter(&tx, Meter::Apps, 1).await?;
    store::apps::insert(&tx, &app).await?;
    access.commit(tx, Event::on("app.create", &app.id).with("after", &app)).await?;
    Ok(AppWithSecret { app, client_secret })
}

pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<App>> {
    let access = ctx.authorize(Permission::AppRead, Action::Read).await?;
    let pager = access.pager("apps", page)?;
    Ok(pager
        .page(store::apps::list(&access.read(), pager.after(), pager.fetch()).await?, |app| app.id.clone()))
}

pub async fn get(ctx: &Ctx, id: &AppId) -> Result<App> {
    let access = ctx.authorize_on(Permission::AppRead, Action::Read, id.as_str()).await?;
    store::apps::get(&access.read(), id).await?.found()
}

pub async fn update(ctx: &Ctx, id: &AppId, change: AppChange) -> Result<App> {
    let AppChange { name, scopes, redirect_uris, project_ids, active } = change;
    let only_disables = active == Some(false)
        && name.is_none()
        && scopes.is_none()
        && redirect_uris.is_none()
        && project_ids.is_none();
    let action = if only_disables { Action::Revoke } else { Action::Update };
    let access = ctx.authorize_on(Permission::AppManage, action, id.as_str()).await?;
    let tx = access.write().await?;
    let before = store::apps::get(&tx, id).await?.found()?;
    let mut app = App { active: active.unwrap_or(before.active), ..before.clone() };
    app.name = name.map_or(Ok(app.name), |name| text::name(&name))?;
    app.scopes = scopes.unwrap_or(app.scopes);
    app.redirect_uris = redirect_uris.map_or(Ok(app.redirect_uris), check_redirect_uris)?;
    app.project_ids = project_ids.map_or(Ok(app.project_ids), |ids| projects::to_grant(&access, &ids))?;
    if !only_disables {
        role_rules::can_make_credential(&access.grant, &app.scopes, &app.project_ids)?;
    }
    store::apps::save(&tx, &app).await?;
    access.commit(tx, Event::on("app.update", id).change(&before, &app)).await?;
    Ok(app)
}

/// The old secret, and every token made with it, stops at once.
pub async fn rotate_secret(ctx: &Ctx, id: &AppId) -> Result<AppWithSecret> {
    let access = ctx.authorize_on(Permission::AppManage, Action::Update, id.as_str()).await?;
    let tx = access.write().await?;
    let app = store::apps::get(&tx, id).await?.found()?;
    role_rules::can_reset_credentials(&access.grant, &app.scopes, &app.project_ids)?;
    role_rules::can_make_credential(&access.grant, &app.scopes, &app.project_ids)?;
    let (secret_hash, client_secret) = new_secret();
    let app = App { secret_hash, secret_version: app.secret_version + 1, secret_rotated_at: ctx.now, ..app };
    store::apps::save(&tx, &app).await?;
    access.commit(tx, Event::on("app.rotate_secret", id)).await?;
    Ok(AppWithSecret { app, client_secret })
}

/// Its private storage, and its users', goes with it.
pub async fn delete(ctx: &Ctx, id: &AppId) -> Result<()> {
    let access = ctx.authorize_on(Permission::AppManage, Action::Revoke, id.as_str()).await?;
    let tx = access.write().await?;
    let app = store::apps::get(&tx, id).await?.found()?;
    access.meter(&tx, Meter::StorageBytes, -store::storage::delete_for_app(&tx, id).await?).await?;
    access.meter(&tx, Meter::Apps, -1).await?;
    store::apps::delete(&tx, id).await?;
    access.commit(tx, Event::on("app.delete", id).with("before", &app)).await
}

const LOOK_UP: CrossTenant = cross_tenant!("a client id is looked up before any scope");

/// An active app that acts for itself.
pub struct Client {
    pub app: App,
    principal: Arc<Principal>,
}

pub(crate) struct Clients {
    /// An app never changes its tenant.
    homes: moka::sync::Cache<AppId, TenantId>,
    live: TenantCache<AppId, Client>,
}

impl Default for Clients {
    fn default() -> Self {
        Self { homes: moka::sync::Cache::new(50_000), live: TenantCache::new(50_000) }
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
        let app = store::apps::get(&pw.store.read(&scope), id).await?.filter(|app| app.active);
        let (Some(app), Some(state)) = (app, TenantState::of(pw, &scope).await?) else { return Ok(None) };
        let principal =
            Principal::machine(id.to_string(), &state, app.scopes.clone(), app.project_ids.clone());
        Ok(Some(Client { app, principal: Arc::new(Principal { app_id: Some(id.clone()), ..principal }) }))
    };
    pw.clients.live.get(&pw.store, &home, id.clone(), load).await
}

/// Step 1 for an app that shows its secret.
pub async fn authenticate(visit: &Arc<Visit>, id: &AppId, secret: &str) -> Result<(Ctx, Arc<Client>)> {
    let refused = Code::Unauthenticated.says("The client id or secret is wrong");
    let Some(client) = client(&visit.pw, id).await? else { return Err(refused) };
    if !crypto::same(&client.app.secret_hash, &crypto::hash(secret)) {
        let event = Event::on("token.issue", id).with("reason", refused.code);
        audit::refuse(&visit.pw, &client.app.tenant_id, visit.author(Actor::default()), event).await;
        return Err(refused);
    }
    let ctx = Ctx::acting_as(visit, client.principal.clone());
    ctx.logging_refusals(ctx.check_home().await).await?;
    Ok((ctx, client))
}
