//! From a verified token to its holder, as the database says now.

use std::sync::Arc;

use partywall_model::{ids::TenantId, oauth::UserGrant, permissions::Permissions, projects::ProjectSet};

use super::{Claims, LOOK_UP, Token};
use crate::{
    access::{Principal, TenantState, clients, clients::Client},
    prelude::*,
};

pub(crate) async fn holder(
    pw: &Partywall,
    token: &Arc<Token>,
    hash: String,
) -> Result<Option<Arc<Principal>>> {
    let claims = &token.claims;
    let mut key = hash;
    // A cached holder ends with a change to its home. Clients that live elsewhere are part of the key.
    if claims.service().is_some() || token.home != claims.tenant_id {
        let Some(clients) = Box::pin(live_clients(pw, claims)).await? else { return Ok(None) };
        key.extend(clients.iter().map(|client| format!(" {}", client.read_at)));
    }
    pw.access.principals.get(&pw.store, &token.home, key, || load(pw, token)).await
}

/// The token's own client first, or `None` if one that it rests on no longer stands.
async fn live_clients(pw: &Partywall, claims: &Claims) -> Result<Option<Vec<Arc<Client>>>> {
    let own = claims.client_id.iter().map(|id| (id, claims.secret_version));
    let source = claims.basis.source.iter().map(|source| (&source.client_id, source.secret_version));
    let named: Vec<_> = own.chain(source).collect();
    let mut clients = Vec::new();
    for (id, secret_version) in named {
        let Some(client) = clients::client(pw, id).await? else { return Ok(None) };
        if client.app.secret_version != secret_version
            || !clients::serves(pw, &client.app, &claims.tenant_id).await?
        {
            return Ok(None);
        }
        clients.push(client);
    }
    Ok(Some(clients))
}

async fn load(pw: &Partywall, token: &Arc<Token>) -> Result<Option<Principal>> {
    let claims = &token.claims;
    let db = pw.store.read(&LOOK_UP.enter(&token.home));
    let Some(clients) = live_clients(pw, claims).await? else { return Ok(None) };
    let source = claims.basis.source.as_ref().map_or(&claims.jti, |source| &source.jti);
    if store::oauth::grants::is_revoked(&db, &claims.jti).await?
        || (*source != claims.jti && store::oauth::grants::is_revoked(&db, source).await?)
    {
        return Ok(None);
    }
    let mut scopes = claims.scope.permissions.clone();
    let mut projects = ProjectSet::ALL;
    for client in &clients {
        scopes = scopes.intersect(&client.app.scopes);
        projects = projects.intersect(&client.app.project_ids);
    }
    let Some(principal) = subject(pw, &db, claims, scopes, projects).await? else { return Ok(None) };
    let client = clients.first().map(|client| &client.app);
    Ok(Some(Principal {
        app_id: claims.app_id.clone(),
        app_unproven: claims.basis.sid.is_some() || clients.iter().any(|client| client.app.public),
        origins: client.map(|client| client.origins()).unwrap_or_default(),
        server_addresses: client.map(|client| client.server_addresses.clone()).unwrap_or_default(),
        expires_at: Some(claims.expires_at()),
        token: Some(token.clone()),
        ..principal
    }))
}

async fn subject(
    pw: &Partywall,
    db: &Db,
    claims: &Claims,
    mut scopes: Permissions,
    mut projects: ProjectSet,
) -> Result<Option<Principal>> {
    let basis = &claims.basis;
    let home = db.tenant();
    if let Some(id) = &basis.grant_id {
        let Some(grant) = store::oauth::grants::get(db, id).await? else { return Ok(None) };
        return of_grant(pw, home, &grant, scopes, projects).await;
    }
    if let Some(id) = &basis.sid {
        let Some(session) = store::sign_in::sessions::get(db, id).await? else { return Ok(None) };
        // Pinning the session elsewhere also ends what was made from it.
        if session.pinned_tenant_id.as_ref().is_some_and(|pinned| *pinned != claims.tenant_id) {
            return Ok(None);
        }
        let user = Principal::of_user(pw, home, &session.user_id).await?;
        return Ok(user.map(|user| user.in_session(session).delegated(&claims.tenant_id, scopes, projects)));
    }
    if let Some(id) = &basis.key_id {
        let Some(key) = store::clients::api_keys::get(db, id).await? else { return Ok(None) };
        scopes = scopes.intersect(&key.scopes);
        projects = projects.intersect(&key.project_ids);
    }
    let state = TenantState::of(pw, &LOOK_UP.enter(home)).await?;
    Ok(state.map(|state| Principal::machine(claims.sub.clone(), &state, scopes, projects)))
}

/// The user of a grant, with the strength of the sign-in that made it.
pub(crate) async fn of_grant(
    pw: &Partywall,
    home: &TenantId,
    grant: &UserGrant,
    scopes: Permissions,
    projects: ProjectSet,
) -> Result<Option<Principal>> {
    let Some(mut user) = Principal::of_user(pw, home, &grant.user_id).await? else { return Ok(None) };
    let terms = &grant.terms;
    user.caller.pinned_role = terms.pinned_role.clone();
    Ok(Some(Principal {
        mfa: terms.mfa,
        method: Some(terms.method),
        session_started: grant.session_id.as_ref().map(|_| terms.signed_in_at),
        expires_at: Some(terms.ends_at),
        ..user.delegated(&grant.target, scopes, projects)
    }))
}
