//! The token endpoint: client credentials, codes and refresh tokens.

use std::{sync::Arc, time::Duration};

use aws_lc_rs::digest::{SHA256, digest};
use data_encoding::BASE64URL_NOPAD;
use partywall_model::{
    apps::App,
    ids::TenantId,
    oauth::{AskedScopes, IdentityScope, Scopes},
    scope::Standing,
    time::HOUR,
};
use partywall_store::Effect;

use super::{
    Failure, PROVIDER, identity, secrets,
    secrets::{Spent, StoredGrant},
};
use crate::{
    access::{
        Admitted, Principal, TenantState, clients,
        clients::Client,
        tokens,
        tokens::{Basis, Minted, TokenSpec},
    },
    clients::registry,
    prelude::*,
    runtime::{audit_log::standalone, crypto},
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
        let expires_in = claims.exp - claims.iat;
        let scope = claims.scope.to_string();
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

/// `ctx` and `client` come from [`crate::access::clients::authenticate`].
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
            "A public client has no secret, so it gets tokens for users only",
        )));
    }
    let ctx = match named_tenant(ctx, app, request).await.map_err(&unauthorized)? {
        Some(tenant) if app.is_service() => {
            let state = TenantState::of(&ctx.pw, &PROVIDER.enter(&tenant)).await?.found()?;
            let principal =
                Principal::machine(app.id.to_string(), &state, app.scopes.clone(), app.project_ids.clone());
            Ctx::acting_as(ctx.request_info(), Arc::new(principal.through(app)))
        }
        None if app.is_service() => {
            return Err(Code::TenantRequired
                .with_message("A service names one tenant, with tenant or tenant_external_id")
                .into());
        }
        _ => ctx.clone(),
    };
    let admitted = ctx.logging_refusals(ctx.enter().await).await;
    let admitted = admitted.map_err(|error| unauthorized(with_remedy(error, app)))?;
    let scopes = AskedScopes::for_client(request.scope.as_deref().unwrap_or_default(), &app.scopes);
    let scopes = ctx.logging_refusals(scopes).await.map_err(Failure::named("invalid_scope"))?;
    let order = TokenSpec { client: Some(app), scopes, basis: Basis::default(), lifetime: HOUR };
    let minted = tokens::mint(&admitted, order).await?;
    let event = Event::on(AuditAction::TokenIssue, &app.id).with("scope", &minted.claims.scope);
    standalone::log_success(&ctx.pw, &minted.claims.tenant_id, ctx.author_with(&admitted.grant.roles), event)
        .await?;
    Ok(minted.into())
}

/// A client's developer reads this, and seldom knows of the allowlist.
fn with_remedy(error: Error, client: &App) -> Error {
    if error.code != Code::IpNotAllowed {
        return error;
    }
    let alternative = if client.is_service() { ", or to the service's serverAddresses" } else { "" };
    error.code.with_message(format!("{error}; add that address to its IP allowlist{alternative}"))
}

/// Why a grant that is sound gets no token now. An address is the client's own, so it is told of that.
fn refusal_of_grant(error: Error, client: &App) -> Failure {
    match error.code {
        Code::IpNotAllowed => Failure::named("unauthorized_client")(with_remedy(error, client)),
        code if code.is_final() => invalid_grant(),
        _ => error.into(),
    }
}

/// One answer for every other cause, which would otherwise tell a client of the user's home.
fn invalid_grant() -> Failure {
    Failure::new(
        "invalid_grant",
        "The code or refresh token is wrong, used, expired or revoked; sign in again",
    )
}

fn own_and_live(held: Option<StoredGrant>, ctx: &Ctx, app: &App) -> Result<StoredGrant, Failure> {
    held.filter(|held| held.grant.is_usable_by(app, ctx.now)).ok_or_else(invalid_grant)
}

async fn redeem_code(ctx: &Ctx, app: &App, request: &TokenRequest) -> Result<TokenReply, Failure> {
    let held = own_and_live(secrets::by_code(&ctx.pw, required("code", &request.code)?).await?, ctx, app)?;
    let terms = &held.grant.terms;
    let verifier = request.code_verifier.as_deref().unwrap_or_default();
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
    refuse_reuse(ctx, &held, Spent::Code).await?;
    renew(ctx, app, request, &held, Spent::Code, terms.scopes.clone()).await
}

async fn refresh(ctx: &Ctx, app: &App, request: &TokenRequest) -> Result<TokenReply, Failure> {
    let token = required("refresh_token", &request.refresh_token)?;
    let held = own_and_live(secrets::by_refresh_token(&ctx.pw, token).await?, ctx, app)?;
    refuse_reuse(ctx, &held, Spent::RefreshToken(token)).await?;
    let terms = &held.grant.terms;
    let scopes = match &request.scope {
        None => terms.scopes.clone(),
        Some(asked) => {
            let first = AskedScopes::parse(&terms.asked_scope)?;
            let scopes = AskedScopes::parse(asked).and_then(|asked| asked.for_refresh(&first, &terms.scopes));
            scopes.map_err(Failure::named("invalid_scope"))?
        }
    };
    renew(ctx, app, request, &held, Spent::RefreshToken(token), scopes).await
}

/// Comes first, so that reuse ends the grant whatever else is wrong with the request.
async fn refuse_reuse(ctx: &Ctx, held: &StoredGrant, spent: Spent<'_>) -> Result<(), Failure> {
    match secrets::advance(&ctx.pw, &mut held.grant.clone(), spent, ctx.now) {
        Some(_) => Ok(()),
        None => Err(end_reused(ctx, held).await),
    }
}

/// Steps 1 to 3 for the user of a grant, as they stand now.
pub(super) async fn admit_user(
    request_info: &Arc<RequestInfo>,
    app: &App,
    held: &StoredGrant,
) -> Result<Admitted> {
    let pw = &request_info.pw;
    let grant = &held.grant;
    let scopes = grant.terms.scopes.permissions.intersect(&app.scopes);
    let user = tokens::of_grant(pw, &held.home, grant, scopes, app.project_ids.clone()).await?;
    let user = user.ok_or_else(Error::unauthenticated)?.through(app);
    let ctx = Ctx::acting_as(request_info, Arc::new(user));
    let checks = async {
        clients::serves(pw, app, &grant.target).await?.then_some(()).ok_or_else(Error::cross_tenant)?;
        ctx.enter().await
    };
    ctx.logging_refusals(checks.await).await
}

async fn renew(
    ctx: &Ctx,
    app: &App,
    request: &TokenRequest,
    held: &StoredGrant,
    spent: Spent<'_>,
    scopes: Scopes,
) -> Result<TokenReply, Failure> {
    let grant = &held.grant;
    let refused = |error| refusal_of_grant(error, app);
    if named_tenant(ctx, app, request).await.map_err(refused)?.is_some_and(|named| named != grant.target) {
        return Err(Failure::new("invalid_grant", "A grant is for one tenant; sign in again for another"));
    }
    let admitted = admit_user(ctx.request_info(), app, held).await.map_err(refused)?;
    let id_token = if scopes.has(IdentityScope::OpenId) {
        Some(identity::id_token(&admitted, app, grant, &scopes).await?)
    } else {
        None
    };
    let basis = Basis { grant_id: Some(grant.id.clone()), ..Basis::default() };
    let order = TokenSpec { client: Some(app), scopes, basis, lifetime: USER_TOKEN_LIFETIME };
    let minted = tokens::mint(&admitted, order).await.map_err(refused)?;
    let action = match spent {
        Spent::Code => AuditAction::TokenIssue,
        Spent::RefreshToken(_) => AuditAction::TokenRefresh,
    };
    let event = Event::on(action, &app.id).with("grantId", &grant.id).with("scope", &minted.claims.scope);
    let author = admitted.ctx.author_with(&admitted.grant.roles);
    if admitted.grant.standing != Standing::Member {
        standalone::log_success(&ctx.pw, &grant.target, author.clone(), event.clone()).await?;
    }
    let home = admitted.ctx.home_state().await?;
    let tx = ctx.pw.store.write(&PROVIDER.enter(&held.home)).await?;
    // Another request may have come first.
    let mut current = store::oauth::grants::get(&tx, &grant.id).await?.ok_or_else(invalid_grant)?;
    let Some(refresh_token) = secrets::advance(&ctx.pw, &mut current, spent, ctx.now) else {
        drop(tx);
        return Err(end_reused(ctx, held).await);
    };
    store::oauth::grants::rotate(&tx, &current, &crypto::hash(secrets::family_of(&refresh_token))).await?;
    author.record(&tx, &home.config.security, [event]).await?;
    tx.commit(Effect::Data).await?;
    Ok(TokenReply { refresh_token: Some(refresh_token), id_token, ..minted.into() })
}

/// Either the client or a thief holds the newer token, and nothing tells which, so both lose it.
async fn end_reused(ctx: &Ctx, held: &StoredGrant) -> Failure {
    end_grant(ctx, held, "reuse").await.map_or_else(Failure::from, |()| invalid_grant())
}

pub(super) async fn end_grant(ctx: &Ctx, held: &StoredGrant, reason: &str) -> Result<()> {
    let event = Event::on(AuditAction::TokenRevoke, &held.grant.id)
        .with("userId", &held.grant.user_id)
        .with("reason", reason);
    let tx = ctx.pw.store.write(&PROVIDER.enter(&held.home)).await?;
    store::oauth::grants::delete(&tx, &held.grant.id).await?;
    record_as_client(ctx, &tx, event).await?;
    tx.commit(Effect::Access).await
}

pub(super) async fn record_as_client(ctx: &Ctx, db: &Db, event: Event) -> Result<()> {
    ctx.author_with(&Default::default()).record_in(db, [event]).await
}
