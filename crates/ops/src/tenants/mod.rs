//! Provisioning, finding and managing tenants.

pub mod assignments;
pub mod billing;
pub mod organization;
pub mod partners;
pub mod projects;
pub mod security;
pub mod settings;

use partywall_model::{
    billing::Entitlements,
    ids::TenantId,
    json,
    security::Security,
    tenants::{Tenant, TenantConfig, TenantKind, TenantStatus},
    users::User,
};
use partywall_store::{Across, Effect};
use serde_json::value::RawValue;

use crate::{
    access::grants::JOINED,
    directory::{outsiders, users, users::InvitedUser},
    prelude::*,
    runtime::{
        etag,
        etag::{IfMatch, WithVersion},
        paging::Pager,
    },
};

#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewTenant {
    pub name: String,
    pub slug: String,
    /// `customer` unless given.
    pub kind: Option<TenantKind>,
    /// `active` unless given.
    pub status: Option<TenantStatus>,
    pub plan: Option<String>,
    pub region: Option<String>,
    pub entitlements: Option<Entitlements>,
    pub admin: FirstAdmin,
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct FirstAdmin {
    pub email: String,
    pub name: String,
    /// Without one, the admin gets a one-time link.
    pub password: Option<String>,
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ProvisionedTenant {
    #[serde(flatten)]
    pub tenant: Tenant,
    pub admin: InvitedUser,
}

pub(crate) fn empty_object() -> Box<RawValue> {
    RawValue::from_string("{}".to_owned()).unwrap_or_default()
}

pub(crate) fn blank(
    id: TenantId,
    name: &str,
    slug: &str,
    kind: TenantKind,
    now: Time,
) -> (Tenant, TenantConfig) {
    let tenant = Tenant {
        id,
        name: name.to_owned(),
        slug: slug.to_owned(),
        kind,
        status: TenantStatus::Active,
        plan: "standard".to_owned(),
        region: "default".to_owned(),
        user_count: 0,
        has_logo: false,
        created_at: now,
        status_changed_at: now,
    };
    (
        tenant,
        TenantConfig {
            settings: empty_object(),
            security: Security::default(),
            entitlements: Entitlements::default(),
            billing_portal_url: None,
        },
    )
}

/// The tenant and its first admin, in one transaction.
pub async fn provision(ctx: &Ctx, new: NewTenant) -> Result<ProvisionedTenant> {
    let access = ctx.authorize_platform(Action::Create).await?;
    let pw = &ctx.pw;
    let kind = new.kind.unwrap_or(TenantKind::Customer);
    if kind == TenantKind::Platform {
        return Err(Error::invalid("kind must be customer or partner"));
    }
    let (mut tenant, mut config) =
        blank(pw.new_id(), &text::name(&new.name)?, &text::slug(&new.slug)?, kind, ctx.now);
    let NewTenant { status, plan, region, entitlements, admin, .. } = new;
    TenantChange { status, plan, region, entitlements, ..TenantChange::default() }.apply(
        &mut tenant,
        &mut config,
        ctx.now,
    )?;
    let mut user = User::new(
        pw.new_id(),
        tenant.id.clone(),
        text::email(&admin.email)?,
        text::name(&admin.name)?,
        ctx.now,
    );
    user.roles.insert(kind.admin_role());
    let password_hash = pw.passwords.hash_optional(admin.password).await?;

    let tx =
        access.write_across(cross_tenant!("the platform makes a tenant that nobody reaches yet")).await?;
    let db = tx.tenant(&tenant.id).await?;
    if !store::tenants::insert(&db, &tenant, &config).await? {
        return Err(
            Code::AlreadyExists.with_message(format!("The slug `{}` is taken; choose another", tenant.slug))
        );
    }
    let admin = users::add_account(ctx, &db, (&tenant, &config), user, password_hash).await?;
    tenant.user_count = 1;
    let created = Event::on(AuditAction::TenantCreate, &tenant.id).with("after", &tenant);
    access.record(&db, [created.clone(), users::created(&admin.user)]).await?;
    access.record(&tx.tenant(&pw.platform).await?, [created]).await?;
    tx.commit(Effect::Access).await?;
    Ok(ProvisionedTenant { tenant, admin })
}

#[derive(Clone, Debug, Default, Deserialize, ToSchema)]
pub struct TenantFilter {
    /// Part of a name or slug, or a whole id.
    pub q: Option<String>,
    pub status: Option<TenantStatus>,
}

/// Those that the caller reaches, by name.
pub async fn list(ctx: &Ctx, filter: &TenantFilter, page: &PageQuery) -> Result<Page<Tenant>> {
    ctx.check_own().await?;
    let pager = Pager::new(&ctx.pw, "tenants", &ctx.principal().id, page)?;
    let wanted = text::fold(filter.q.as_deref().unwrap_or_default());
    let db = ctx.pw.store.read_across(cross_tenant!("only tenants that the caller reaches are read"));
    let Some(reached) = ctx.principal().caller.reach(ctx.now) else {
        let found = store::tenants::search(&db, &wanted, filter.status, pager.after(), pager.fetch()).await?;
        return Ok(pager.page(found, store::tenants::sort_key));
    };
    let mut tenants = Vec::new();
    for id in reached {
        tenants.extend(store::tenants::get(&db.tenant(&id).await?).await?.map(|(tenant, _)| tenant));
    }
    tenants.retain(|tenant| {
        (store::tenants::sort_key(tenant).contains(&wanted) || tenant.id.as_str() == wanted)
            && filter.status.is_none_or(|status| status == tenant.status)
    });
    Ok(pager.page_of(tenants, store::tenants::sort_key))
}

pub async fn get(ctx: &Ctx, id: &TenantId) -> Result<Tenant> {
    Ok(get_with_version(ctx, id).await?.value)
}

pub async fn get_with_version(ctx: &Ctx, id: &TenantId) -> Result<WithVersion<Tenant>> {
    let admitted = ctx.at_path(id)?.admit_to_manage().await?;
    admitted.note_visit("tenant").await?;
    let version = version_of(&ctx.pw, admitted.tenant(), &admitted.state.config);
    Ok(WithVersion { value: admitted.tenant().clone(), version })
}

/// Keyed, since it covers what not every reader of the tenant may see.
fn version_of(pw: &Partywall, tenant: &Tenant, config: &TenantConfig) -> i64 {
    let Tenant { name, status, plan, region, .. } = tenant;
    let TenantConfig { settings, entitlements, billing_portal_url, .. } = config;
    let plain = etag::digest(&(name, status, plan, region, settings, entitlements, billing_portal_url));
    etag::digest(&pw.vault.tag(&["version", &plain.to_string()]))
}

/// `name` and `settings` need `tenant.update`; the rest is the platform's, under `tenant.manage`.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct TenantChange {
    pub name: Option<String>,
    /// Free-form, and readable by everyone in the organization.
    #[schema(value_type = Option<std::collections::HashMap<String, Value>>)]
    pub settings: Option<Box<RawValue>>,
    pub status: Option<TenantStatus>,
    pub plan: Option<String>,
    pub region: Option<String>,
    pub entitlements: Option<Entitlements>,
    #[serde(default, deserialize_with = "json::present")]
    #[schema(value_type = Option<String>)]
    pub billing_portal_url: Option<Option<String>>,
}

impl TenantChange {
    fn permission(&self) -> Permission {
        let Self { name: _, settings: _, status, plan, region, entitlements, billing_portal_url } = self;
        let platforms = [
            status.is_some(),
            plan.is_some(),
            region.is_some(),
            entitlements.is_some(),
            billing_portal_url.is_some(),
        ];
        if platforms.contains(&true) { Permission::TenantManage } else { Permission::TenantUpdate }
    }

    fn apply(self, tenant: &mut Tenant, config: &mut TenantConfig, now: Time) -> Result<()> {
        if let Some(name) = self.name {
            tenant.name = text::name(&name)?;
        }
        if let Some(settings) = self.settings {
            if !json::is_object(&settings) || settings.get().len() > 16_384 {
                return Err(Error::invalid("settings must be a JSON object of at most 16 KiB"));
            }
            config.settings = settings;
        }
        if let Some(status) = self.status.filter(|status| *status != tenant.status) {
            if tenant.kind == TenantKind::Platform {
                return Err(Code::InvalidState.with_message("The platform organization is always active"));
            }
            tenant.status = status;
            tenant.status_changed_at = now;
        }
        if let Some(plan) = self.plan {
            tenant.plan = text::line("plan", &plan, 63)?;
        }
        if let Some(region) = self.region {
            tenant.region = text::line("region", &region, 63)?;
        }
        if let Some(entitlements) = self.entitlements {
            entitlements.validate()?;
            config.entitlements = entitlements;
        }
        if let Some(url) = self.billing_portal_url {
            config.billing_portal_url =
                url.map(|url| text::web_address("billingPortalUrl", &url)).transpose()?;
        }
        Ok(())
    }
}

pub async fn update(
    ctx: &Ctx,
    id: &TenantId,
    change: TenantChange,
    if_match: &IfMatch,
) -> Result<WithVersion<Tenant>> {
    let access = ctx.at_path(id)?.authorize_on(change.permission(), Action::Update, id.as_str()).await?;
    // The portal link may carry a token, and settings are content, so the log only says that they changed.
    let event = Event::on(AuditAction::TenantUpdate, id)
        .with("settingsChanged", change.settings.is_some())
        .with("billingPortalUrlChanged", change.billing_portal_url.is_some());
    let summary = |tenant: &Tenant, config: &TenantConfig| {
        let Tenant { name, status, plan, region, .. } = tenant;
        serde_json::json!({"name": name, "status": status, "plan": plan, "region": region, "entitlements": config.entitlements})
    };
    let mut hosts = None;
    let tx = if change.status.is_some() {
        let across = access.write_across(JOINED).await?;
        hosts = Some(Across::clone(&across));
        across.into_tenant(id).await?
    } else {
        access.write().await?
    };
    let (mut tenant, mut config) = store::tenants::get(&tx).await?.found()?;
    if_match.check(Some(version_of(&ctx.pw, &tenant, &config)))?;
    let before = summary(&tenant, &config);
    let was_active = tenant.status == TenantStatus::Active;
    change.apply(&mut tenant, &mut config, ctx.now)?;
    store::tenants::update(&tx, &tenant, &config).await?;
    if let Some(hosts) = hosts.filter(|_| was_active != (tenant.status == TenantStatus::Active)) {
        outsiders::tell_of_status(ctx, &hosts, &tenant).await?;
    }
    access.commit(tx, event.change(before, summary(&tenant, &config))).await?;
    Ok(WithVersion { version: version_of(&ctx.pw, &tenant, &config), value: tenant })
}

/// Clears the rules with which a tenant can lock everyone out.
pub async fn unlock(ctx: &Ctx, id: &TenantId) -> Result<Security> {
    let access = ctx.at_path(id)?.authorize_on(Permission::TenantManage, Action::Update, id.as_str()).await?;
    let tx = access.write().await?;
    let (tenant, mut config) = store::tenants::get(&tx).await?.found()?;
    let before = config.security.clone();
    config.security.unlock();
    store::tenants::update(&tx, &tenant, &config).await?;
    access.commit(tx, Event::on(AuditAction::SecurityUnlock, id).change(before, &config.security)).await?;
    Ok(config.security)
}
