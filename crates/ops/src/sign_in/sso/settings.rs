//! Connecting a tenant to its provider, and its accounts' links.

use partywall_model::{
    ids::{TenantId, UserId},
    oauth::{NewUsers, SsoIdentity, SsoSettings},
    projects::ProjectSet,
    role_rules,
    role_rules::Recipient,
    roles::{Role, Roles},
    scope::Standing,
};
use partywall_store::sign_in::{sso as stored, sso::Connection};

use super::provider::Provider;
use crate::{
    access::grants,
    directory::users,
    prelude::*,
    runtime::etag::{IfMatch, Versioned},
};

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SsoChange {
    pub issuer: String,
    pub client_id: String,
    /// May be left out while `issuer` and `clientId` stay as they are.
    pub client_secret: Option<String>,
    /// `approval` unless given.
    pub new_users: Option<NewUsers>,
    #[serde(default)]
    #[schema(value_type = Vec<Role>)]
    pub default_roles: Roles,
    #[serde(default)]
    pub default_project_ids: ProjectSet,
    #[serde(default)]
    pub allowed_domains: Vec<String>,
    #[serde(default)]
    pub trust_mfa: bool,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SsoConnection {
    #[serde(flatten)]
    pub settings: SsoSettings,
    /// To register at the provider.
    pub redirect_uri: String,
    /// Starts a sign-in.
    pub sign_in_url: String,
}

impl Versioned for SsoConnection {
    fn version(&self) -> i64 {
        self.settings.version()
    }
}

/// Each tenant has its own, so that one tenant's provider cannot be handed another's code.
pub fn redirect_uri(pw: &Partywall, slug: &str) -> String {
    format!("{}/sso/callback/{slug}", pw.public_url())
}

pub(super) fn secret_label(tenant: &TenantId) -> String {
    format!("sso client secret {tenant}")
}

fn described(access: &Access, settings: SsoSettings) -> SsoConnection {
    let pw = &access.ctx.pw;
    let slug = &access.tenant().slug;
    let sign_in_url = format!("{}/sso/start?organization={slug}", pw.public_url());
    SsoConnection { settings, redirect_uri: redirect_uri(pw, slug), sign_in_url }
}

pub async fn get(ctx: &Ctx) -> Result<SsoConnection> {
    let access = ctx.authorize(Permission::SecurityManage, Action::Read).await?;
    Ok(described(&access, stored::connection(&access.read()).await?.found()?.settings))
}

fn settings(access: &Access, change: &SsoChange) -> Result<SsoSettings> {
    let issuer = text::web_address("issuer", &change.issuer)?;
    if issuer.contains(['?', '#']) || issuer.len() > 500 {
        return Err(Error::invalid("issuer must have at most 500 bytes, and no query or fragment"));
    }
    text::at_most("allowedDomains", &change.allowed_domains, 50)?;
    let domain = |domain: &String| {
        let domain = text::fold(domain).trim_start_matches('@').to_owned();
        let wrong = |_| Error::invalid("allowedDomains must be domains, like example.com");
        text::email(&format!("name@{domain}")).map(|_| domain).map_err(wrong)
    };
    let new_users = change.new_users.unwrap_or(NewUsers::Approval);
    if new_users == NewUsers::Automatic && change.default_roles.is_empty() {
        return Err(Error::invalid("newUsers: automatic needs at least one of defaultRoles"));
    }
    Ok(SsoSettings {
        issuer,
        client_id: text::line("clientId", &change.client_id, 255)?,
        new_users,
        default_roles: change.default_roles.clone(),
        default_project_ids: grants::to_grant(access, &change.default_project_ids)?,
        allowed_domains: change.allowed_domains.iter().map(domain).collect::<Result<_>>()?,
        trust_mfa: change.trust_mfa,
    })
}

async fn require_optional(db: &Db) -> Result<()> {
    if store::tenants::get(db).await?.found()?.1.security.sso_required {
        return Err(Code::InvalidState
            .with_message("The organization requires single sign-on; turn ssoRequired off first"));
    }
    Ok(())
}

/// Reads the provider's discovery document first, so a mistake shows now and not at sign-in.
pub async fn put(ctx: &Ctx, change: SsoChange, if_match: &IfMatch) -> Result<SsoConnection> {
    let access = ctx.authorize(Permission::SecurityManage, Action::Update).await?;
    // A provider of their own would go on admitting them after their access has ended.
    if access.grant.standing == Standing::Outsider {
        return Err(Error::denied("Only the organization's own people connect its identity provider"));
    }
    let settings = settings(&access, &change)?;
    let secret = change.client_secret.map(|secret| text::line("clientSecret", &secret, 2000)).transpose()?;
    Box::pin(Provider::discover(&ctx.pw, &settings.issuer)).await?;
    let tx = access.write().await?;
    let roles = &settings.default_roles;
    let custom = store::directory::roles::list(&tx).await?;
    role_rules::validate_default_roles(roles, &custom)?;
    role_rules::validate_role_change(
        &access.grant,
        (&Roles::new(), roles),
        (access.tenant().kind, &custom),
        Recipient::Another,
    )?;
    role_rules::can_grant_projects(&access.grant, &settings.default_project_ids)?;
    let before = stored::connection(&tx).await?;
    if_match.check_against(before.as_ref().map(|before| &before.settings))?;
    // A stored secret is never sent to another provider than the one that it came from.
    let kept = before.as_ref().filter(|old| {
        (&old.settings.issuer, &old.settings.client_id) == (&settings.issuer, &settings.client_id)
    });
    let sealed_secret = match (&secret, kept) {
        (Some(secret), _) => ctx.pw.vault.seal(&secret_label(tx.tenant()), secret.as_bytes())?,
        (None, Some(kept)) => kept.sealed_secret.clone(),
        (None, None) => return Err(Error::invalid("clientSecret is needed for a new issuer or clientId")),
    };
    let old = before.map(|before| before.settings);
    let moves = old.as_ref().is_some_and(|old| old.issuer != settings.issuer);
    if moves {
        require_optional(&tx).await?;
    }
    if moves || old.as_ref().is_some_and(|old| old.trust_mfa && !settings.trust_mfa) {
        stored::end_sign_ins(&tx).await?;
    }
    stored::put_connection(&tx, &Connection { settings: settings.clone(), sealed_secret }).await?;
    let event = Event::on(AuditAction::SsoUpdate, tx.tenant())
        .change(old, &settings)
        .with("secretChanged", secret.is_some());
    access.commit(tx, event).await?;
    Ok(described(&access, settings))
}

/// Whoever signed in through the provider is signed out. The links stay, for the same issuer's return.
pub async fn remove(ctx: &Ctx, if_match: &IfMatch) -> Result<()> {
    let access = ctx.authorize(Permission::SecurityManage, Action::Revoke).await?;
    let tx = access.write().await?;
    let before = stored::connection(&tx).await?.found()?;
    if_match.check_against(Some(&before.settings))?;
    require_optional(&tx).await?;
    stored::end_sign_ins(&tx).await?;
    stored::delete_connection(&tx).await?;
    let event = Event::on(AuditAction::SsoDelete, tx.tenant()).with("before", before.settings);
    access.commit(tx, event).await
}

pub async fn identity_of(ctx: &Ctx, id: &UserId) -> Result<SsoIdentity> {
    let access =
        ctx.for_user(id).await?.authorize_on(Permission::UserRead, Action::Read, id.as_str()).await?;
    stored::identity_of(&access.read(), id).await?.found()
}

/// Also ends the user's sessions and grants.
pub async fn unlink(ctx: &Ctx, id: &UserId) -> Result<()> {
    let access =
        ctx.for_user(id).await?.authorize_on(Permission::UserManage, Action::Revoke, id.as_str()).await?;
    let tx = access.write().await?;
    let user = store::directory::users::get(&tx, id).await?.found()?;
    let event = users::about(AuditAction::SsoUnlink, &user);
    grants::rejecting(&event, role_rules::can_manage_user(&access.grant, &user))?;
    stored::unlink(&tx, id).await?.found()?;
    store::sign_in::sessions::delete_all(&tx, id, None).await?;
    access.commit(tx, event).await
}
