//! Introspection (RFC 7662) and revocation (RFC 7009). A token that is not the client's business is
//! answered exactly like one that never was.

use partywall_model::{apps::App, oauth::Scopes};
use partywall_store::Effect;
use serde_json::{Value, json};

use super::{
    PROVIDER,
    exchange::{admit_user, end_grant, record_as_client},
    secrets,
};
use crate::{
    access::{Credential, Presented, clients::Client, tokens, tokens::Claims},
    prelude::*,
    runtime::crypto,
};

#[derive(Deserialize, ToSchema)]
pub struct TokenInQuestion {
    /// An access token or a refresh token.
    pub token: String,
}

/// A service sees the tokens made for it, and an app those for its tenant's API.
fn may_see(client: &App, claims: &Claims) -> bool {
    match claims.service() {
        Some(service) => *service == client.id,
        None => !client.is_service() && claims.tenant_id == client.tenant_id,
    }
}

/// The client's own tenant has its say first. A service has none but that of each token.
async fn admit_client(ctx: &Ctx, client: &App) -> Result<()> {
    if client.is_service() { Ok(()) } else { ctx.logging_refusals(ctx.admit().await).await.map(drop) }
}

/// A token is active if a request with it would be admitted now. Scope and roles are the current ones.
pub async fn introspect(ctx: &Ctx, client: &Client, token: &str) -> Result<Value> {
    if client.app.public {
        return Err(
            Code::Unauthenticated.with_message("A public client has no secret, so it cannot introspect")
        );
    }
    admit_client(ctx, &client.app).await?;
    let found = match describe_access_token(ctx, &client.app, token).await? {
        None => describe_refresh_token(ctx, &client.app, token).await?,
        found => found,
    };
    Ok(found.unwrap_or_else(|| json!({"active": false})))
}

async fn describe_access_token(ctx: &Ctx, client: &App, text: &str) -> Result<Option<Value>> {
    let token = tokens::verify(&ctx.pw, text, &crypto::hash(text)).await?;
    let Some(token) = token.filter(|token| may_see(client, &token.claims)) else { return Ok(None) };
    let presented = Presented { credential: Credential::Bearer(text), is_write: false, csrf_token: None };
    let admitted = async {
        let holder = Ctx::authenticate(ctx.request_info(), presented).await?;
        holder.logging_refusals(holder.admit().await).await
    };
    let Some(admitted) = admitted.await.none_if(Code::is_final)? else { return Ok(None) };
    let mut reply = serde_json::to_value(token.claims.as_of_now(&admitted)).map_err(Error::internal)?;
    reply["active"] = true.into();
    reply["token_type"] = "Bearer".into();
    Ok(Some(reply))
}

async fn describe_refresh_token(ctx: &Ctx, client: &App, text: &str) -> Result<Option<Value>> {
    let held = secrets::by_refresh_token(&ctx.pw, text).await?;
    let Some(held) = held
        .filter(|held| secrets::is_current(&held.grant, text) && held.grant.is_usable_by(client, ctx.now))
    else {
        return Ok(None);
    };
    let Some(admitted) = admit_user(ctx.request_info(), client, &held).await.none_if(Code::is_final)? else {
        return Ok(None);
    };
    let grant = held.grant;
    Ok(Some(json!({
        "active": true,
        "iss": ctx.pw.public_url(),
        "sub": grant.user_id,
        "client_id": grant.client_id,
        "tenant_id": grant.target,
        "scope": Scopes { permissions: admitted.grant.permissions, ..grant.terms.scopes },
        "iat": grant.created_at.seconds(),
        "exp": grant.expires_at.seconds(),
    })))
}

/// Ends an access token, or a refresh token with every token of its grant. Only the client's own.
/// This is how a client signs out, so the tenant's rules have no say.
pub async fn revoke(ctx: &Ctx, client: &Client, text: &str) -> Result<()> {
    let pw = &ctx.pw;
    let own = &client.app.id;
    if let Some(held) = secrets::by_refresh_token(pw, text).await?.filter(|held| held.grant.client_id == *own)
    {
        return end_grant(ctx, &held, "client").await;
    }
    let token = tokens::verify(pw, text, &crypto::hash(text)).await?;
    let Some(token) = token.filter(|token| token.claims.client_id.as_ref() == Some(own)) else {
        return Ok(());
    };
    let id = &token.claims.jti;
    let expires_at = token.claims.expires_at();
    let tx = pw.store.write(&PROVIDER.enter(&token.home)).await?;
    if expires_at <= ctx.now
        || store::tenants::get(&tx).await?.is_none()
        || !store::oauth::grants::revoke_token(&tx, id, expires_at).await?
    {
        return Ok(());
    }
    record_as_client(ctx, &tx, Event::on(AuditAction::TokenRevoke, id).with("reason", "client")).await?;
    tx.commit(Effect::Access).await
}
