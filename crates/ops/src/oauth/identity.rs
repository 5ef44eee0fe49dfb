//! What a client is told of a user: the ID token and userinfo.

use partywall_model::{
    apps::App,
    ids::{AppId, SessionId, TenantId, UserId},
    oauth::{IdentityScope, Scopes, UserGrant},
    roles::{Role, Roles},
    time::HOUR,
};

use crate::{
    access::{Admitted, Principal, clients},
    clients::registry,
    prelude::*,
    runtime::{signing_keys, signing_keys::Purpose},
};

const MEDIA_TYPE: &str = "JWT";

#[derive(Debug, Serialize, ToSchema)]
pub struct UserInfo {
    pub sub: UserId,
    /// With the scope `profile`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// With the scope `email`. It is what the user's organization says, and identifies nobody.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email: Option<String>,
    /// Always false, since any tenant can make an account with any address.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub email_verified: Option<bool>,
    pub tenant_id: TenantId,
    #[schema(value_type = Vec<Role>)]
    pub roles: Roles,
    /// For a service: its own id for the tenant.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tenant_external_id: Option<String>,
    /// For a service: the user's tenants for which it is enabled.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub tenant_ids: Option<Vec<TenantId>>,
}

async fn describe(admitted: &Admitted, client: &App, scopes: &Scopes) -> Result<UserInfo> {
    let ctx = &admitted.ctx;
    let tenant = &admitted.tenant().id;
    let user = ctx.principal().user.as_ref().ok_or_else(needs_openid)?;
    let mut tenant_external_id = None;
    let mut tenant_ids = None;
    if client.is_service() {
        tenant_external_id =
            Some(clients::require_enabled(&ctx.pw, client, tenant).await?.external_id.clone());
        tenant_ids = Some(registry::tenants_of(ctx, client).await?);
    }
    Ok(UserInfo {
        sub: user.id.clone(),
        name: scopes.has(IdentityScope::Profile).then(|| user.name.clone()),
        email: scopes.has(IdentityScope::Email).then(|| user.email.clone()),
        email_verified: scopes.has(IdentityScope::Email).then_some(false),
        tenant_id: tenant.clone(),
        roles: admitted.grant.roles.clone(),
        tenant_external_id,
        tenant_ids,
    })
}

fn needs_openid() -> Error {
    Error::denied("This needs an access token for a user, with the scope openid")
        .audited_as(Event::new(AuditAction::AccessDenied).with("permission", IdentityScope::OpenId))
}

pub async fn userinfo(ctx: &Ctx) -> Result<UserInfo> {
    let admitted = ctx.admit().await?;
    let Principal { token: Some(token), app_id: Some(app), .. } = ctx.principal() else {
        return Err(needs_openid());
    };
    if !token.claims.scope.has(IdentityScope::OpenId) {
        return Err(needs_openid());
    }
    let client = clients::client(&ctx.pw, app).await?.ok_or_else(Error::unauthenticated)?;
    describe(&admitted, &client.app, &token.claims.scope).await
}

#[derive(Serialize)]
struct IdToken<'a> {
    iss: &'a str,
    aud: &'a AppId,
    exp: i64,
    iat: i64,
    #[serde(skip_serializing_if = "Option::is_none")]
    auth_time: Option<i64>,
    sid: &'a SessionId,
    amr: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    nonce: Option<&'a str>,
    #[serde(flatten)]
    user: UserInfo,
}

pub(super) async fn id_token(
    admitted: &Admitted,
    client: &App,
    grant: &UserGrant,
    scopes: &Scopes,
) -> Result<String> {
    let ctx = &admitted.ctx;
    let terms = &grant.terms;
    let first_factor = terms.method.amr();
    let claims = IdToken {
        iss: ctx.pw.public_url(),
        aud: &client.id,
        exp: (ctx.now + HOUR).seconds(),
        iat: ctx.now.seconds(),
        auth_time: terms
            .method
            .authenticated_at(terms.signed_in_at, terms.provider_auth_time)
            .map(Time::seconds),
        sid: &terms.session_id,
        amr: [first_factor].into_iter().chain(terms.mfa.then_some("mfa")).collect(),
        // Only the token that answers the request carries it, not those of refreshes.
        nonce: terms.nonce.as_deref().filter(|_| grant.refresh_hash.is_none()),
        user: describe(admitted, client, scopes).await?,
    };
    signing_keys::keyring(&ctx.pw).await?.sign(Purpose::IdToken, MEDIA_TYPE, &claims)
}

/// An ID token that a client hands back. It may have expired.
#[derive(Deserialize)]
pub(super) struct Hint {
    pub aud: AppId,
    pub sub: UserId,
    pub sid: SessionId,
    pub email: Option<String>,
}

pub(super) async fn read_hint(pw: &Partywall, id_token: &str) -> Result<Option<Hint>> {
    Ok(signing_keys::keyring(pw).await?.verify(Purpose::IdToken, MEDIA_TYPE, id_token).map(|(_, hint)| hint))
}
