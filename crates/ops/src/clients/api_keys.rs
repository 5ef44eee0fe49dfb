//! API keys. A key belongs to the tenant, and outlives whoever made it.

use partywall_model::{
    apps::ApiKey, ids::ApiKeyId, permissions::Permissions, projects::ProjectSet, role_rules,
};

use crate::{access::grants, prelude::*, runtime::crypto::Secret};

#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewApiKey {
    pub name: String,
    pub scopes: Permissions,
    /// A key that is made by one that expires ends no later, and at the same time unless given.
    pub expires_at: Option<Time>,
    #[serde(default)]
    pub project_ids: ProjectSet,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ApiKeyWithSecret {
    #[serde(flatten)]
    pub api_key: ApiKey,
    /// Shown this once.
    pub key: String,
}

pub async fn create(ctx: &Ctx, new: NewApiKey) -> Result<ApiKeyWithSecret> {
    let access = ctx.authorize(Permission::AppManage, Action::Create).await?;
    ctx.now.require_future("expiresAt", new.expires_at)?;
    let secret = Secret::new(Secret::API_KEY, &access.tenant().id);
    let maker = ctx.principal();
    let mut api_key = ApiKey {
        id: ctx.pw.new_id(),
        name: text::name(&new.name)?,
        hint: secret.text[secret.text.len() - 4..].to_owned(),
        project_ids: grants::to_grant(&access, &new.project_ids)?,
        scopes: new.scopes,
        created_by: maker.user.as_ref().map_or(&maker.id, |user| &user.email).clone(),
        created_at: ctx.now,
        expires_at: new.expires_at,
        last_used_at: None,
    };
    let tx = access.write().await?;
    role_rules::can_make_credential(&access.grant, &api_key.scopes, &api_key.project_ids)?;
    if let Some(latest) = access.own_expiry(&tx).await?
        && *api_key.expires_at.get_or_insert(latest) > latest
    {
        return Err(Error::denied(format!("Your own key ends at {latest}, so expiresAt cannot be later")));
    }
    access.note_maker(&tx, api_key.id.as_str()).await?;
    store::clients::api_keys::insert(&tx, &secret.hash, &api_key).await?;
    access.commit(tx, described(AuditAction::ApiKeyCreate, &api_key)).await?;
    Ok(ApiKeyWithSecret { api_key, key: secret.text })
}

fn described(action: AuditAction, key: &ApiKey) -> Event {
    let event = Event::on(action, &key.id).with("name", &key.name).with("scopes", &key.scopes);
    event.with("projectIds", &key.project_ids).with("expiresAt", key.expires_at)
}

pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<ApiKey>> {
    let access = ctx.authorize(Permission::AppRead, Action::ListRevocable).await?;
    let pager = access.pager("api-keys", page)?;
    Ok(pager
        .page(store::clients::api_keys::list(&access.read(), pager.after(), pager.fetch()).await?, |key| {
            key.id.clone()
        }))
}

pub async fn revoke(ctx: &Ctx, id: &ApiKeyId) -> Result<()> {
    let access = ctx.authorize_on(Permission::AppManage, Action::Revoke, id.as_str()).await?;
    let tx = access.write().await?;
    let key = store::clients::api_keys::get(&tx, id).await?.found()?;
    role_rules::can_change_within(&access.grant, &key.project_ids)?;
    store::directory::links::delete_seen_by(&tx, id.as_str()).await?;
    store::clients::api_keys::delete(&tx, id).await?;
    access.commit(tx, described(AuditAction::ApiKeyRevoke, &key)).await
}
