//! Access tokens (RFC 9068) and the client-credentials grant.
//!
//! A signature is checked once and remembered. What the token's holder may do is read from current
//! state on every request, so the claims can only narrow that.

use std::{collections::BTreeSet, sync::Arc};

use partywall_model::{
    ids::{AppId, SigningKeyId, TenantId, TokenId},
    permissions::Permissions,
    scope::CrossTenant,
    time::HOUR,
};

use crate::{
    access::{Principal, TenantState},
    apps, audit,
    prelude::*,
    signing_keys::{self, Purpose},
};

const LOOK_UP: CrossTenant =
    cross_tenant!("a token's holder is looked up in the tenant that its signed claims name");
const MEDIA_TYPE: &str = "at+jwt";
const LIFETIME: std::time::Duration = HOUR;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Claims {
    pub iss: String,
    pub sub: String,
    pub aud: String,
    pub exp: i64,
    pub iat: i64,
    pub jti: TokenId,
    pub client_id: AppId,
    pub app_id: AppId,
    pub tenant_id: TenantId,
    pub scope: String,
    pub entitlements: BTreeSet<String>,
    /// The app's secret at the time; rotating it ends the token.
    pub secret_version: i64,
}

/// A token with a good signature.
pub(crate) struct Token {
    pub claims: Claims,
    /// The tenant whose rows say what the holder may do.
    pub home: TenantId,
    key: SigningKeyId,
}

/// By the token's hash.
pub(crate) struct Verified(moka::sync::Cache<String, Arc<Token>>);

impl Default for Verified {
    fn default() -> Self {
        Self(
            moka::sync::Cache::builder()
                .max_capacity(50_000)
                .eviction_policy(moka::policy::EvictionPolicy::lru())
                .build(),
        )
    }
}

pub(crate) async fn verify(pw: &Partywall, text: &str, hash: &str) -> Result<Option<Arc<Token>>> {
    let (keyring, verified) = (signing_keys::keyring(pw).await?, &pw.access.tokens.0);
    if let Some(token) = verified.get(hash) {
        return Ok(keyring.has(&token.key).then_some(token));
    }
    let Some((key, claims)) = keyring.verify::<Claims>(Purpose::AccessToken, MEDIA_TYPE, text) else {
        return Ok(None);
    };
    if claims.iss != pw.public_url() || claims.aud != pw.public_url() {
        return Ok(None);
    }
    let token = Arc::new(Token { home: claims.tenant_id.clone(), claims, key });
    verified.insert(hash.to_owned(), token.clone());
    Ok(Some(token))
}

pub(crate) async fn principal(pw: &Partywall, token: &Token) -> Result<Option<Principal>> {
    let (claims, scope) = (&token.claims, LOOK_UP.enter(&token.home));
    let app = store::apps::get(&pw.store.read(&scope), &claims.app_id).await?;
    let app = app.filter(|app| app.active && app.secret_version == claims.secret_version);
    let (Some(app), Some(home)) = (app, TenantState::of(pw, &scope).await?) else { return Ok(None) };
    let scopes = app.scopes.intersect(&Permissions::parse(claims.scope.split_whitespace())?);
    let expires_at = Some(Time::from_millis(claims.exp.saturating_mul(1000)));
    let principal = Principal::machine(app.id.to_string(), &home, scopes, app.project_ids);
    Ok(Some(Principal { app_id: Some(app.id), expires_at, ..principal }))
}

/// RFC 6749, section 5.1.
#[derive(Debug, Serialize, ToSchema)]
pub struct TokenReply {
    pub access_token: String,
    pub token_type: &'static str,
    pub expires_in: u64,
    pub scope: String,
}

/// `ctx` comes from [`apps::authenticate`]. `scope` narrows the app's own scopes.
pub async fn client_credentials(ctx: &Ctx, client: &apps::Client, scope: Option<&str>) -> Result<TokenReply> {
    let admitted = ctx.admit().await?;
    let (pw, held) = (&ctx.pw, &admitted.grant.permissions);
    let asked = scope
        .filter(|scope| !scope.trim().is_empty())
        .map(|scope| Permissions::parse(scope.split_whitespace()));
    let asked = asked.transpose().map_err(|error| Error::denied(error.message))?;
    if let Some(missing) = asked.as_ref().and_then(|asked| held.first_missing(asked)) {
        return Err(Error::denied(format!("The app does not have the scope {missing}")));
    }
    let claims = Claims {
        iss: pw.public_url().to_owned(),
        sub: client.app.id.to_string(),
        aud: pw.public_url().to_owned(),
        exp: (ctx.now + LIFETIME).seconds(),
        iat: ctx.now.seconds(),
        jti: pw.new_id(),
        client_id: client.app.id.clone(),
        app_id: client.app.id.clone(),
        tenant_id: admitted.tenant().id.clone(),
        scope: asked.as_ref().unwrap_or(held).names().collect::<Vec<_>>().join(" "),
        entitlements: admitted.state.config.entitlements.features.clone(),
        secret_version: client.app.secret_version,
    };
    let event = Event::on("token.issue", &claims.app_id).with("scope", &claims.scope);
    audit::note(pw, &claims.tenant_id, ctx.author_with(&admitted.grant.roles), event).await?;
    let access_token = signing_keys::keyring(pw).await?.sign(Purpose::AccessToken, MEDIA_TYPE, &claims)?;
    Ok(TokenReply { access_token, token_type: "Bearer", expires_in: LIFETIME.as_secs(), scope: claims.scope })
}
