//! Access tokens (RFC 9068).
//!
//! A signature is checked once and remembered. What the token's holder may do is read from current
//! state on every request, so the claims can only narrow that.

mod claims;
mod holder;

use std::{sync::Arc, time::Duration};

pub(crate) use claims::{Basis, Claims, Source};
pub(crate) use holder::{holder, of_grant};
use partywall_model::{
    apps::{AccessTokenAlg, App},
    ids::{SigningKeyId, TenantId},
    oauth::Scopes,
    scope::CrossTenant,
};

use self::claims::UserClaims;
use super::{Admitted, clients};
use crate::{
    prelude::*,
    runtime::{signing_keys, signing_keys::Purpose},
};

const LOOK_UP: CrossTenant =
    cross_tenant!("a token's holder is looked up in the tenant that its signed claims lead to");
const MEDIA_TYPE: &str = "at+jwt";

/// A token with a good signature.
pub(crate) struct Token {
    pub claims: Claims,
    /// The tenant whose rows say what the holder may do.
    pub home: TenantId,
    key: SigningKeyId,
}

/// By the token's hash.
pub(crate) struct Verified(quick_cache::sync::Cache<String, Arc<Token>>);

impl Default for Verified {
    fn default() -> Self {
        Self(quick_cache::sync::Cache::new(50_000))
    }
}

pub(crate) async fn verify(pw: &Partywall, text: &str, hash: &str) -> Result<Option<Arc<Token>>> {
    let keyring = signing_keys::keyring(pw).await?;
    let verified = &pw.access.tokens.0;
    if let Some(token) = verified.get(hash) {
        return Ok(keyring.has(&token.key).then_some(token));
    }
    let signed_with =
        |algorithm: &AccessTokenAlg| keyring.verify::<Claims>((*algorithm).into(), MEDIA_TYPE, text);
    let Some((key, claims)) = AccessTokenAlg::ALL.iter().find_map(signed_with) else {
        return Ok(None);
    };
    if claims.iss != pw.public_url() {
        return Ok(None);
    }
    // A token names no tenant but its own, so a user's home is not among its claims.
    let home = if claims.basis.is_user() {
        store::directory::tenant_of(&pw.store.read_across(LOOK_UP), &claims.sub).await?
    } else {
        Some(claims.tenant_id.clone())
    };
    let Some(home) = home else { return Ok(None) };
    let token = Arc::new(Token { claims, home, key });
    verified.insert(hash.to_owned(), token.clone());
    Ok(Some(token))
}

/// What a token is made for, besides the caller that it stands for.
pub(crate) struct TokenSpec<'a> {
    pub client: Option<&'a App>,
    /// The caller's own permissions narrow these.
    pub scopes: Scopes,
    pub basis: Basis,
    pub lifetime: Duration,
}

pub(crate) struct Minted {
    pub text: String,
    pub claims: Claims,
}

/// Takes an `Admitted`, so no token is made for a caller who could not enter the tenant now.
pub(crate) async fn mint(admitted: &Admitted, spec: TokenSpec<'_>) -> Result<Minted> {
    let ctx = &admitted.ctx;
    let tenant = &admitted.tenant().id;
    let pw = &ctx.pw;
    let principal = ctx.principal();
    let service = spec.client.filter(|client| client.is_service());
    let tenant_external_id = match service {
        Some(service) => Some(clients::require_enabled(pw, service, tenant).await?.external_id.clone()),
        None => None,
    };
    let permissions = spec.scopes.permissions.intersect(&admitted.grant.permissions);
    let ends = ctx.now + spec.lifetime;
    let client_id = spec.client.map(|client| client.id.clone());
    let claims = Claims {
        iss: pw.public_url().to_owned(),
        sub: principal.id.clone(),
        aud: service.map_or_else(|| pw.public_url().to_owned(), |service| service.id.to_string()),
        exp: principal.expires_at.map_or(ends, |sooner| sooner.min(ends)).seconds(),
        iat: ctx.now.seconds(),
        jti: pw.new_id(),
        app_id: spec.basis.acting_app(client_id.as_ref()),
        client_id,
        secret_version: spec.client.map_or(0, |client| client.secret_version),
        tenant_id: tenant.clone(),
        tenant_external_id,
        scope: Scopes { permissions, ..spec.scopes },
        entitlements: admitted.state.config.entitlements.features.clone(),
        user: principal.user.as_ref().map(|_| UserClaims::of(admitted)),
        basis: spec.basis,
    };
    let purpose = spec.client.map_or(Purpose::AccessToken, |client| client.access_token_alg.into());
    let text = signing_keys::keyring(pw).await?.sign(purpose, MEDIA_TYPE, &claims)?;
    Ok(Minted { text, claims })
}
