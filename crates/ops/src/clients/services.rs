//! Services: the operator's own products. Each is stored as an app of the platform with a slug, which
//! the operations on apps do not see, so only `tenant.manage` reaches it.

use partywall_model::{
    apps::{AccessTokenAlg, App},
    ids::AppId,
    permissions::Permissions,
    role_rules,
    security::Network,
};
use partywall_store::{Effect, clients::registry::Listed};

use super::{
    apps,
    apps::{AppChange, AppWithSecret, NewApp},
};
use crate::{prelude::*, runtime::etag::IfMatch};

#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewService {
    pub name: String,
    /// Names the service in a reverse proxy's configuration. It never changes.
    pub slug: String,
    pub scopes: Permissions,
    pub redirect_uris: Option<Vec<String>>,
    pub post_logout_redirect_uris: Option<Vec<String>>,
    /// For a product that runs in a browser or on a device, and so cannot keep a secret.
    #[serde(default)]
    pub public: bool,
    /// `ES256` unless given.
    pub access_token_alg: Option<AccessTokenAlg>,
    /// From these, the service's own secret and tokens pass every organization's IP allowlist.
    pub server_addresses: Option<Vec<Network>>,
}

pub async fn create(ctx: &Ctx, new: NewService) -> Result<AppWithSecret> {
    let access = ctx.authorize_platform(Action::Create).await?;
    let slug = new.slug;
    if text::identifier("slug", &slug)?.starts_with("app-") {
        return Err(Error::invalid("slug must not start with `app-`"));
    }
    let as_app = NewApp {
        name: new.name,
        scopes: new.scopes,
        redirect_uris: new.redirect_uris,
        post_logout_redirect_uris: new.post_logout_redirect_uris,
        public: new.public,
        access_token_alg: new.access_token_alg,
        ..NewApp::default()
    };
    let mut made = apps::compose(&access, as_app)?;
    made.app.slug = Some(slug.clone());
    let addresses = AppChange { server_addresses: new.server_addresses, ..AppChange::default() };
    made.app = addresses.applied(&access, made.app)?;
    let tx = access.write().await?;
    if store::clients::apps::service_by_slug(&tx, &slug).await?.is_some() {
        return Err(Code::AlreadyExists.with_message(format!("Another service has the slug `{slug}`")));
    }
    store::clients::apps::insert(&tx, &made.app).await?;
    access.commit(tx, Event::on(AuditAction::ServiceCreate, &made.app.id).with("after", &made.app)).await?;
    Ok(made)
}

pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<App>> {
    let access = ctx.authorize_platform(Action::Read).await?;
    let pager = access.pager("services", page)?;
    let services = store::clients::apps::services(&access.read(), pager.after(), pager.fetch()).await?;
    Ok(pager.page(services, |service| service.id.clone()))
}

pub(crate) async fn load(platform: &Db, id: &AppId) -> Result<App> {
    store::clients::apps::client(platform, id).await?.filter(App::is_service).found()
}

pub async fn get(ctx: &Ctx, id: &AppId) -> Result<App> {
    load(&ctx.authorize_platform(Action::Read).await?.read(), id).await
}

pub async fn update(ctx: &Ctx, id: &AppId, change: AppChange, if_match: &IfMatch) -> Result<App> {
    let access = ctx.authorize_platform(Action::Update).await?;
    if change.project_ids.is_some() {
        return Err(Error::invalid("A service works in many organizations, so it has no projectIds"));
    }
    let tx = access.write().await?;
    let before = load(&tx, id).await?;
    if_match.check_against(Some(&before))?;
    let service = change.applied(&access, before.clone())?;
    role_rules::can_make_credential(&access.grant, &service.scopes, &service.project_ids)?;
    store::clients::apps::save(&tx, &service).await?;
    access.commit(tx, Event::on(AuditAction::ServiceUpdate, id).change(&before, &service)).await?;
    Ok(service)
}

/// The old secret, and every token made with it, stops at once.
pub async fn rotate_secret(ctx: &Ctx, id: &AppId) -> Result<AppWithSecret> {
    let access = ctx.authorize_platform(Action::Update).await?;
    let tx = access.write().await?;
    let rotated = apps::with_new_secret(load(&tx, id).await?, ctx.now)?;
    store::clients::apps::save(&tx, &rotated.app).await?;
    access.commit(tx, Event::on(AuditAction::ServiceRotateSecret, id)).await?;
    Ok(rotated)
}

/// Only once the registry has no tenant for it, since removing one erases the service's storage there.
pub async fn delete(ctx: &Ctx, id: &AppId) -> Result<()> {
    let access = ctx.authorize_platform(Action::Revoke).await?;
    let tx = access.write_across(super::registry::REGISTRY).await?;
    let platform = tx.tenant(&ctx.pw.platform).await?;
    let service = load(&platform, id).await?;
    if !store::clients::registry::list(&tx, id, Listed::All, "", 1).await?.is_empty() {
        return Err(Code::InvalidState
            .with_message("The service still has organizations; remove them first, or disable it"));
    }
    store::clients::apps::delete(&platform, id).await?;
    access.record(&platform, [Event::on(AuditAction::ServiceDelete, id).with("before", &service)]).await?;
    tx.commit(Effect::Access).await
}
