//! Apps: a tenant's OAuth clients.

use partywall_model::{
    apps::{AccessTokenAlg, App},
    billing::Meter,
    ids::AppId,
    json,
    permissions::Permissions,
    projects::ProjectSet,
    role_rules,
    security::Network,
};

use crate::{
    access::grants,
    directory::links,
    prelude::*,
    runtime::{crypto, etag::IfMatch},
};

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewApp {
    pub name: String,
    pub scopes: Permissions,
    #[serde(alias = "redirect_uris")]
    pub redirect_uris: Option<Vec<String>>,
    pub post_logout_redirect_uris: Option<Vec<String>>,
    /// For an app that runs in a browser or on a device, and so cannot keep a secret.
    #[serde(default)]
    pub public: bool,
    #[serde(default)]
    pub project_ids: ProjectSet,
    /// `ES256` unless given.
    pub access_token_alg: Option<AccessTokenAlg>,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AppWithSecret {
    #[serde(flatten)]
    pub app: App,
    /// Shown this once. Empty for a public app.
    pub client_secret: String,
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct AppChange {
    pub name: Option<String>,
    pub scopes: Option<Permissions>,
    pub redirect_uris: Option<Vec<String>>,
    pub post_logout_redirect_uris: Option<Vec<String>>,
    #[serde(default, deserialize_with = "json::present")]
    #[schema(value_type = Option<Vec<String>>)]
    pub project_ids: Option<ProjectSet>,
    pub access_token_alg: Option<AccessTokenAlg>,
    /// Only for a service. A change ends its secret and its tokens.
    pub public: Option<bool>,
    /// Only for a service.
    pub server_addresses: Option<Vec<Network>>,
    pub active: Option<bool>,
}

/// Only addresses that cannot leak a code on the way: https, this device, or a native app's scheme.
fn check_redirect_uris(uris: Vec<String>) -> Result<Vec<String>> {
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

fn new_secret() -> (String, String) {
    let secret = format!("pwc_{}", crypto::random_text::<32>());
    (crypto::hash(&secret), secret)
}

/// A client that the caller may make, yet to be stored.
pub(crate) fn compose(access: &Access, new: NewApp) -> Result<AppWithSecret> {
    let ctx = &access.ctx;
    let (secret_hash, client_secret) = new_secret();
    let id: AppId = ctx.pw.new_id();
    let app = App {
        client_id: id.clone(),
        id,
        tenant_id: access.tenant().id.clone(),
        name: text::name(&new.name)?,
        project_ids: grants::to_grant(access, &new.project_ids)?,
        scopes: new.scopes,
        redirect_uris: check_redirect_uris(new.redirect_uris.unwrap_or_default())?,
        post_logout_redirect_uris: check_redirect_uris(new.post_logout_redirect_uris.unwrap_or_default())?,
        public: new.public,
        slug: None,
        access_token_alg: new.access_token_alg.unwrap_or(AccessTokenAlg::Es256),
        server_addresses: Vec::new(),
        active: true,
        secret_version: 1,
        secret_hash,
        created_at: ctx.now,
        secret_rotated_at: ctx.now,
    };
    role_rules::can_make_credential(&access.grant, &app.scopes, &app.project_ids)?;
    Ok(AppWithSecret { client_secret: if app.public { String::new() } else { client_secret }, app })
}

pub async fn create(ctx: &Ctx, new: NewApp) -> Result<AppWithSecret> {
    let access = ctx.authorize(Permission::AppManage, Action::Create).await?;
    let made = compose(&access, new)?;
    let tx = access.write().await?;
    access.hand_over_secret(&tx, made.app.id.as_str()).await?;
    access.meter(&tx, Meter::Apps, 1).await?;
    store::clients::apps::insert(&tx, &made.app).await?;
    access.commit(tx, Event::on(AuditAction::AppCreate, &made.app.id).with("after", &made.app)).await?;
    Ok(made)
}

pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<App>> {
    let access = ctx.authorize(Permission::AppRead, Action::ListRevocable).await?;
    let pager = access.pager("apps", page)?;
    Ok(pager.page(store::clients::apps::list(&access.read(), pager.after(), pager.fetch()).await?, |app| {
        app.id.clone()
    }))
}

pub async fn get(ctx: &Ctx, id: &AppId) -> Result<App> {
    let access = ctx.authorize_on(Permission::AppRead, Action::ListRevocable, id.as_str()).await?;
    store::clients::apps::get(&access.read(), id).await?.found()
}

impl AppChange {
    fn only_disables(&self) -> bool {
        matches!(
            self,
            Self {
                name: None,
                scopes: None,
                redirect_uris: None,
                post_logout_redirect_uris: None,
                project_ids: None,
                access_token_alg: None,
                public: None,
                server_addresses: None,
                active: Some(false)
            }
        )
    }

    pub(crate) fn applied(self, access: &Access, mut app: App) -> Result<App> {
        app.active = self.active.unwrap_or(app.active);
        app.name = self.name.map_or(Ok(app.name), |name| text::name(&name))?;
        app.scopes = self.scopes.unwrap_or(app.scopes);
        app.redirect_uris = self.redirect_uris.map_or(Ok(app.redirect_uris), check_redirect_uris)?;
        app.post_logout_redirect_uris =
            self.post_logout_redirect_uris.map_or(Ok(app.post_logout_redirect_uris), check_redirect_uris)?;
        app.project_ids =
            self.project_ids.map_or(Ok(app.project_ids), |ids| grants::to_grant(access, &ids))?;
        app.access_token_alg = self.access_token_alg.unwrap_or(app.access_token_alg);
        if let Some(addresses) = self.server_addresses {
            if !app.is_service() && !addresses.is_empty() {
                return Err(Error::invalid(
                    "Only a service has serverAddresses; add an app's servers to the organization's ipAllowlist",
                ));
            }
            text::at_most("serverAddresses", &addresses, 200)?;
            app.server_addresses = addresses;
        }
        if let Some(public) = self.public.filter(|public| *public != app.public) {
            if !app.is_service() {
                return Err(Error::invalid("An app cannot change whether it is public; register another"));
            }
            app = App { public, ..replace_secret(app, access.ctx.now).app };
        }
        Ok(app)
    }
}

pub async fn update(ctx: &Ctx, id: &AppId, change: AppChange, if_match: &IfMatch) -> Result<App> {
    let only_disables = change.only_disables();
    let action = if only_disables { Action::Revoke } else { Action::Update };
    let access = ctx.authorize_on(Permission::AppManage, action, id.as_str()).await?;
    let tx = access.write().await?;
    let before = store::clients::apps::get(&tx, id).await?.found()?;
    if_match.check_against(Some(&before))?;
    role_rules::can_change_within(&access.grant, &before.project_ids)?;
    let app = change.applied(&access, before.clone())?;
    if !only_disables {
        role_rules::can_make_credential(&access.grant, &app.scopes, &app.project_ids)?;
    }
    store::clients::apps::save(&tx, &app).await?;
    links::end_unwarranted(ctx, &tx, id.as_str()).await?;
    access.commit(tx, Event::on(AuditAction::AppUpdate, id).change(&before, &app)).await?;
    Ok(app)
}

/// The old secret, and every token made with it, stops at once.
pub async fn rotate_secret(ctx: &Ctx, id: &AppId) -> Result<AppWithSecret> {
    let access = ctx.authorize_on(Permission::AppManage, Action::Update, id.as_str()).await?;
    let tx = access.write().await?;
    let app = store::clients::apps::get(&tx, id).await?.found()?;
    role_rules::can_reset_credentials(&access.grant, &app.scopes, &app.project_ids)?;
    role_rules::can_make_credential(&access.grant, &app.scopes, &app.project_ids)?;
    let rotated = with_new_secret(app, ctx.now)?;
    access.hand_over_secret(&tx, id.as_str()).await?;
    // Whoever held the old secret may have seen them.
    store::directory::links::delete_seen_by(&tx, id.as_str()).await?;
    store::clients::apps::save(&tx, &rotated.app).await?;
    access.commit(tx, Event::on(AuditAction::AppRotateSecret, id)).await?;
    Ok(rotated)
}

pub(crate) fn with_new_secret(app: App, now: Time) -> Result<AppWithSecret> {
    if app.public {
        return Err(Code::InvalidState.with_message("A public client has no secret"));
    }
    Ok(replace_secret(app, now))
}

fn replace_secret(app: App, now: Time) -> AppWithSecret {
    let (secret_hash, client_secret) = new_secret();
    let app = App { secret_hash, secret_version: app.secret_version + 1, secret_rotated_at: now, ..app };
    AppWithSecret { app, client_secret }
}

/// Its private storage, and its users', goes with it.
pub async fn delete(ctx: &Ctx, id: &AppId) -> Result<()> {
    let access = ctx.authorize_on(Permission::AppManage, Action::Revoke, id.as_str()).await?;
    let tx = access.write().await?;
    let app = store::clients::apps::get(&tx, id).await?.found()?;
    role_rules::can_change_within(&access.grant, &app.project_ids)?;
    access.meter(&tx, Meter::StorageBytes, -store::data::storage::delete_for_app(&tx, id).await?).await?;
    access.meter(&tx, Meter::Apps, -1).await?;
    store::clients::apps::delete(&tx, id).await?;
    access.commit(tx, Event::on(AuditAction::AppDelete, id).with("before", &app)).await
}
