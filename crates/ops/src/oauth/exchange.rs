//! The token endpoint: client credentials, codes and refresh tokens.

use std::{sync::Arc, time::Duration};

use aws_lc_rs::digest::{SHA256, digest};
use data_encoding::BASE64URL_NOPAD;
use partywall_model::{
    apps::App,
    ids::TenantId,
    oauth::{IdentityScope, Scopes},
    permissions::Permissions,
    time::HOUR,
};
use partywall_store::Effect;

use super::{
    Failure, PROVIDER, identity, registry,
    secrets::{self, Held},
};
use crate::{
    access::{Admitted, Principal, TenantState},
    apps::Client,
    audit, crypto,
    prelude::*,
    tokens::{self, Basis, Minted, Order},
};

/// Short, since a backend that verifies offline sees a revocation only then.
const USER_TOKEN_LIFETIME: Duration = Duration::from_mins(15);

/// RFC 6749, sections 4.1.3, 4.4.2 and 6.
#[derive(Default, Deserialize, ToSchema)]
pub struct TokenRequest {
    /// `client_credentials`, `authorization_code` or `refresh_token`.
    pub grant_type: Option<String>,
    pub scope: Option<String>,
    pub code: Option<String>,
    pub redirect_uri: Option<String>,
    pub code_verifier: Option<String>,
    pub refresh_token: Option<String>,
    /// An id or a slug. A service names one tenant with its client credentials.
    #[serde(alias = "tenant_id", alias = "tenantId")]
    pub tenant: Option<String>,
    /// The service's own id for the tenant, in place of `tenant`.
    pub tenant_external_id: Option<String>,
}

/// RFC 6749, section 5.1.
#[derive(Debug, Serialize, ToSchema)]
pub struct TokenReply {
    pub access_token: String,
    pub token_type: &'static str,
    pub expires_in: i64,
    pub scope: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub refresh_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id_token: Option<String>,
}

impl From<Minted> for TokenReply {
    fn from(Minted { text, claims }: Minted) -> Self {
        let (expires_in, scope) = (claims.exp - claims.iat, claims.scope.to_string());
        Self {
            access_token: text,
            token_type: "Bearer",
            expires_in,
            scope,
            refresh_token: None,
            id_token: None,
        }
    }
}

/// `ctx` and `client` come from [`crate::apps::authenticate`].
pub async fn token(ctx: &Ctx, client: &Client, request: &TokenRequest) -> Result<TokenReply, Failure> {
    match required("grant_type", &request.grant_type)? {
        "client_credentials" => client_credentials(ctx, &client.app, request).await,
        "authorization_code" => Box::pin(redeem_code(ctx, &client.app, request)).await,
        "refresh_token" => Box::pin(refresh(ctx, &client.app, request)).await,
        _ => Err(Failure::new(
            "unsupported_grant_type",
            "grant_type must be client_credentials, authorization_code or refresh_token",
        )),
    }
}

fn required<'a>(name: &str, value: &'a Option<String>) -> Result<&'a str> {
    value.as_deref().ok_or_else(|| Error::invalid(format!("The parameter {name} is missing")))
}

async fn named_tenant(ctx: &Ctx, app: &App, request: &TokenRequest) -> Result<Option<TenantId>> {
    let named =
        registry::select(&ctx.pw, app, request.tenant.as_deref(), request.tenant_external_id.as_deref());
    ctx.logging_refusals(named.await).await
}

async fn client_credentials(ctx: &Ctx, app: &App, request: &TokenRequest) -> Result<TokenReply, Failure> {
    let unauthorized = Failure::named("unauthorized_client");
    if app.public {
        return Err(unauthorized(Error::denied(
            "A public app has no secret, so it gets tokens for users only",
        )));
    }
    let ctx = match named_tenant(ctx, app, request).await.map_err(&unauthorized)? {
        Some(tenant) if app.is_service() => {
            let state = TenantState::of(&ctx.pw, &PROVIDER.enter(&tenant)).await?.found()?;
            let principal =
                Principal::machine(app.id.to_string(), &state, app.scopes.clone(), app.project_ids.clone());
            Ctx::acting_as(ctx.visit(), Arc::new(principal.through(app)))
        }
        None if app.is_service() => {
            return Err(Code::TenantRequired
                .says("A service names one tenant, with tenant or tenant_external_id")
                .into());
        }
        _ => ctx.clone(),
    };
    let admitted = ctx.logging_refusals(ctx.enter().await).await.map_err(&unauthorized)?;
    // There is no user here, so the scopes of OpenID Connect are mistakes like any other.
    let asked = Permissions::parse(request.scope.as_deref().unwrap_or_default().split_whitespace());
    let scopes =
        asked.and_then(|permissions| Scopes { permissions, ..Scopes::default() }.within(&app.scopes));
    let scopes = ctx.logging_refusals(scopes).await.map_err(Failure::named("invalid_scope"))?;
    let order = Order { client: Some(app), scopes, basis: Basis::default(), lifetime: HOUR };
    let minted = tokens::mint(&admitted, order).await?;
    let event = Event::on("token.issue", &app.id).with("scope", &minted.claims.scope);
    audit::note(&ctx.pw, &minted.claims.tenant_id, ctx.author_with(&admitted.grant.roles), event).await?;
    Ok(minted.into())
}

/// One answer for every cause, which would otherwise tell a client of the user's home.
fn invalid_grant() -> Failure {
    Failure::new(
        "invalid_grant",
        "The code or refresh token is wrong, used, expired or revoked; sign in again",
    )
}

fn own_and_live(held: Option<Held>, ctx: &Ctx, app: &App) -> Result<Held, Failure> {
    held.filter(|held| held.grant.is_usable_by(app, ctx.now)).ok_or_else(invalid_grant)
}

async fn redeem_code(ctx: &Ctx, app: &App, request: &TokenRequest) -> Result<TokenReply, Failure> {
    let held = own_and_live(secrets::by_code(&ctx.pw, required("code", &request.code)?).await?, ctx, app)?;
    let (terms, verifier) = (&held.grant.terms, request.code_verifier.as_deref().unwrap_or_default());
    let challenge = BASE64URL_NOPAD.encode(digest(&SHA256, verifier.as_bytes()).as_ref());
    if !(43..=128).contains(&verifier.len())
        || !crypto::same(&challenge, &terms.code_challenge)
        || request.redirect_uri.as_ref() != Some(&terms.redirect_uri)
    {
        return Err(Failure::new(
            "invalid_grant",
            "code_verifier or redirect_uri does not match the authorization request",
        ));
    }
    if held.grant.refresh_hash.is_some() {
        return Err(end_reused(ctx, &held).await);
    }
    renew(ctx, app, request, &held, &secrets::new_family(&held.grant.user_id), terms.scopes.clone()).await
}

async fn refresh(ctx: &Ctx, app: &App, request: &TokenRequest) -> Result<TokenReply, Failure> {
    let token = required("refresh_token", &request.refresh_token)?;
    let held = own_and_live(secrets::by_refresh_token(&ctx.pw, token).await?, ctx, app)?;
    if !held.is_current(token) {
        return Err(end_reused(ctx, &held).await);
    }
    let granted = &held.grant.terms.scopes;
    let scopes = match &request.scope {
        None => granted.clone(),
        Some(asked) => {
            let asked = Scopes::parse(asked).map_err(Failure::named("invalid_scope"))?;
            if granted.permissions.first_missing(&asked.permissions).is_some()
                || !asked.identity.is_subset(&granted.identity)
            {
                return Err(Failure::new(
                    "invalid_scope",
                    "A refresh can narrow the scope, and never widen it",
                ));
            }
            asked
        }
    };
    renew(ctx, app, request, &held, secrets::family_of(token), scopes).await
}

/// Steps 1 to 3 for the user of a grant, as they stand now.
pub(super) async fn admit_user(visit: &Arc<Visit>, app: &App, held: &Held) -> Result<Admitted> {
    let (pw, grant) = (&visit.pw, &held.grant);
    let scopes = grant.terms.scopes.permissions.intersect(&app.scopes);
    let user = tokens::of_grant(pw, &held.home, grant, scopes, app.project_ids.clone()).await?;
    let user = user.ok_or_else(Error::unauthenticated)?.through(app);
    let ctx = Ctx::acting_as(visit, Arc::new(user));
    let checks = async {
        registry::serves(pw, app, &grant.target).await?.then_some(()).ok_or_else(Error::cross_tenant)?;
        ctx.enter().await
    };
    ctx.logging_refusals(checks.await).await
}

async fn renew(
    ctx: &Ctx,
    app: &App,
    request: &TokenRequest,
    held: &Held,
    family: &str,
    scopes: Scopes,
) -> Result<TokenReply, Failure> {
    let grant = &held.grant;
    let refused = |error: Error| if error.code.status() < 429 { invalid_grant() } else { error.into() };
    if named_tenant(ctx, app, request).await.map_err(refused)?.is_some_and(|named| named != grant.target) {
        return Err(Failure::new("invalid_grant", "A grant is for one tenant; sign in again for another"));
    }
    let admitted = admit_user(ctx.visit(), app, held).await.map_err(refused)?;
    let id_token = if scopes.has(IdentityScope::OpenId) {
        Some(identity::id_token(&admitted, app, grant, &scopes).await?)
    } else {
        None
    };
    let basis = Basis { grant_id: Some(grant.id.clone()), ..Basis::default() };
    let order = Order { client: Some(app), scopes, basis, lifetime: USER_TOKEN_LIFETIME };
    let minted = tokens::mint(&admitted, order).await.map_err(refused)?;
    let (home, refresh_token) = (admitted.ctx.home_state().await?, secrets::new_refresh_token(family));
    let action = if grant.refresh_hash.is_some() { "token.refresh" } else { "token.issue" };
    let event = Event::on(action, &app.id).with("grantId", &grant.id).with("scope", &minted.claims.scope);
    let tx = ctx.pw.store.write(&PROVIDER.enter(&held.home)).await?;
    if !store::oauth::grants::rotate(&tx, grant, &crypto::hash(family), &crypto::hash(&refresh_token)).await?
    {
        drop(tx);
        return Err(end_reused(ctx, held).await);
    }
    admitted.ctx.author_with(&admitted.grant.roles).record(&tx, &home.config.security, [event]).await?;
    tx.commit(Effect::Data).await?;
    Ok(TokenReply { refresh_token: Some(refresh_token), id_token, ..minted.into() })
}

/// Either the client or a thief holds the newer token, and nothing tells which, so both lose it.
async fn end_reused(ctx: &Ctx, held: &Held) -> Failure {
    end_grant(ctx, held, "reuse").await.map_or_else(Failure::from, |()| invalid_grant())
}

pub(super) async fn end_grant(ctx: &Ctx, held: &Held, reason: &str) -> Result<()> {
    let event =
        Event::on("token.revoke", &held.grant.id).with("userId", &held.grant.user_id).with("reason", reason);
    let tx = ctx.pw.store.write(&PROVIDER.enter(&held.home)).await?;
    store::oauth::grants::delete(&tx, &held.grant.id).await?;
    record_as_client(ctx, &tx, event).await?;
    tx.commit(Effect::Access).await
}

pub(super) async fn record_as_client(ctx: &Ctx, db: &Db, event: Event) -> Result<()> {
    let (_, config) = store::tenants::get(db).await?.found()?;
    ctx.author_with(&Default::default()).record(db, &config.security, [event]).await
}
