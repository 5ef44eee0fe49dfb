//! The registry: for which tenants a service is enabled, and under what id it knows each.

use partywall_model::{
    apps::App,
    billing::Meter,
    ids::{AppId, TenantId},
    oauth::Registration,
    scope::CrossTenant,
};
use partywall_store::{Effect, clients::registry::Listed};

use super::services;
use crate::{
    access::clients::{Client, enabled, serves, tenant_named},
    prelude::*,
    runtime::{etag::IfMatch, paging::Pager},
};

pub(crate) const REGISTRY: CrossTenant =
    cross_tenant!("the registry joins a service of the platform and its tenants");

/// The tenant that a client's request names, if it names one. Any that the client does not serve gets
/// the same refusal, whether or not it exists.
pub(crate) async fn select(
    pw: &Partywall,
    client: &App,
    name: Option<&str>,
    external_id: Option<&str>,
) -> Result<Option<TenantId>> {
    let tenant = match (name, external_id) {
        (None, None) => return Ok(None),
        (Some(_), Some(_)) => {
            return Err(Error::invalid("Send either tenant or tenant_external_id, not both"));
        }
        (Some(name), None) => tenant_named(pw, name).await?,
        (None, Some(external_id)) => {
            let found = store::clients::registry::by_external_id(
                &pw.store.read_across(REGISTRY),
                &client.id,
                external_id,
            )
            .await?;
            found.ok_or_else(Error::cross_tenant)?.tenant_id
        }
    };
    if serves(pw, client, &tenant).await? { Ok(Some(tenant)) } else { Err(Error::cross_tenant()) }
}

/// The active tenants where the user holds a role and `service` is enabled.
pub(crate) async fn tenants_of(ctx: &Ctx, service: &App) -> Result<Vec<TenantId>> {
    let caller = &ctx.principal().caller;
    let mut tenants = Vec::new();
    for membership in caller.memberships.iter().filter(|membership| !ctx.now.is_past(membership.expires_at)) {
        let registration = enabled(&ctx.pw, &service.id, &membership.tenant).await?;
        if registration
            .is_some_and(|found| found.tenant_status == partywall_model::tenants::TenantStatus::Active)
        {
            tenants.push(membership.tenant.clone());
        }
    }
    Ok(tenants)
}

/// The names of the tenant's services that its allowlist would shut out, unless it lists their servers.
pub async fn bound_by_allowlist(ctx: &Ctx) -> Result<Vec<String>> {
    let access = ctx.authorize(Permission::SecurityManage, Action::Read).await?;
    let platform = ctx.pw.store.read(&REGISTRY.enter(&ctx.pw.platform));
    let mut names = Vec::new();
    for service in store::clients::apps::services(&platform, "", usize::MAX).await? {
        let is_bound = service.active && !service.public && service.server_addresses.is_empty();
        if is_bound && serves(&ctx.pw, &service, &access.tenant().id).await? {
            names.push(service.name);
        }
    }
    Ok(names)
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RegistrationChange {
    /// The tenant's slug at first, unless given.
    pub external_id: Option<String>,
    /// True at first, unless given. False stops the service's tokens there, and keeps its storage.
    pub enabled: Option<bool>,
}

/// It travels in a header, so it is plain ASCII.
fn check_external_id(id: String) -> Result<String> {
    if (1..=255).contains(&id.len()) && id.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Ok(id);
    }
    Err(Error::invalid("externalId must be 1 to 255 ASCII letters, digits or signs, without spaces"))
}

async fn authorize(ctx: &Ctx, action: Action, tenant: &TenantId) -> Result<Access> {
    ctx.authorize_platform(action).await?;
    ctx.at_path(tenant)?.authorize(Permission::TenantManage, action).await
}

pub async fn put(
    ctx: &Ctx,
    id: &AppId,
    tenant: &TenantId,
    change: RegistrationChange,
    if_match: &IfMatch,
) -> Result<Registration> {
    let access = authorize(ctx, Action::Update, tenant).await?;
    let tx = access.write_across(REGISTRY).await?;
    let service = services::load(&tx.tenant(&ctx.pw.platform).await?, id).await?;
    let db = tx.tenant(tenant).await?;
    let before = store::clients::registry::get(&db, id).await?;
    if_match.check_against(before.as_ref())?;
    let external_id = change.external_id.or_else(|| before.as_ref().map(|before| before.external_id.clone()));
    let external_id = check_external_id(external_id.unwrap_or_else(|| access.tenant().slug.clone()))?;
    let holder = store::clients::registry::by_external_id(&tx, id, &external_id).await?;
    if holder.is_some_and(|holder| holder.tenant_id != *tenant) {
        return Err(
            Code::AlreadyExists.with_message("The service knows another organization by this externalId")
        );
    }
    let enabled = change.enabled.unwrap_or_else(|| before.as_ref().is_none_or(|before| before.enabled));
    store::clients::registry::put(&db, &service, &external_id, enabled, ctx.now).await?;
    let after = store::clients::registry::get(&db, id).await?.found()?;
    access
        .record(
            &db,
            [Event::on(AuditAction::ServiceRegister, id).with("name", &service.name).change(before, &after)],
        )
        .await?;
    tx.commit(Effect::Access).await?;
    Ok(after)
}

/// The service's private storage in the tenant, and that of its users, goes too.
pub async fn remove(ctx: &Ctx, id: &AppId, tenant: &TenantId) -> Result<()> {
    let access = authorize(ctx, Action::Revoke, tenant).await?;
    let tx = access.write().await?;
    let before = store::clients::registry::get(&tx, id).await?.found()?;
    access.meter(&tx, Meter::StorageBytes, -store::data::storage::delete_for_app(&tx, id).await?).await?;
    store::clients::registry::delete(&tx, id).await?;
    access.commit(tx, Event::on(AuditAction::ServiceUnregister, id).with("before", before)).await
}

/// At most one of the two, to look one tenant up in either direction.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RegistryFilter {
    /// An id or a slug.
    #[serde(alias = "tenantId")]
    pub tenant: Option<String>,
    #[serde(alias = "tenant_external_id")]
    pub external_id: Option<String>,
}

async fn search(
    pw: &Partywall,
    service: &AppId,
    which: Listed,
    filter: &RegistryFilter,
    page: &PageQuery,
) -> Result<Page<Registration>> {
    let pager = Pager::new(pw, "registry", service.as_str(), page)?;
    let db = pw.store.read_across(REGISTRY);
    let mut found = match (&filter.tenant, &filter.external_id) {
        (Some(_), Some(_)) => return Err(Error::invalid("Send either tenant or externalId, not both")),
        (Some(name), None) => Vec::from_iter(
            store::clients::registry::get(&db.tenant(&tenant_named(pw, name).await?).await?, service).await?,
        ),
        (None, Some(id)) => Vec::from_iter(store::clients::registry::by_external_id(&db, service, id).await?),
        (None, None) => {
            store::clients::registry::list(&db, service, which, pager.after(), pager.fetch()).await?
        }
    };
    found.retain(|registration| registration.enabled || which == Listed::All);
    Ok(pager.page(found, |registration| registration.external_id.clone()))
}

/// For the operator, by external id.
pub async fn list(
    ctx: &Ctx,
    id: &AppId,
    filter: &RegistryFilter,
    page: &PageQuery,
) -> Result<Page<Registration>> {
    search(&ctx.pw, &services::get(ctx, id).await?.id, Listed::All, filter, page).await
}

/// For the service itself, which shows its secret: no token may tell of more than one tenant.
pub async fn own(
    ctx: &Ctx,
    client: &Client,
    filter: &RegistryFilter,
    page: &PageQuery,
) -> Result<Page<Registration>> {
    if !client.app.is_service() {
        return ctx
            .logging_refusals(Err(Error::denied("Only a service has a registry; an app has one tenant")))
            .await;
    }
    if client.app.public {
        return Err(Code::Unauthenticated
            .with_message("A public service has no secret, so it cannot read its registry"));
    }
    ctx.pw.access.spend(&ctx.pw.platform)?;
    search(&ctx.pw, &client.app.id, Listed::Enabled, filter, page).await
}
