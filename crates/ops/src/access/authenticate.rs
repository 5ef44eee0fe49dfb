//! Step 1: from a credential to a caller.

use std::{
    num::NonZeroU32,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use partywall_model::{
    ids::TenantId,
    scope::{CrossTenant, Powers},
    time::MINUTE,
};
use partywall_store::Effect;
use quick_cache::sync::Cache;

use super::{Admitted, Principal, TenantState, tokens};
use crate::{
    Config,
    prelude::*,
    runtime::{cache::TenantCache, crypto, crypto::Secret},
};

const LOOK_UP: CrossTenant =
    cross_tenant!("a credential is looked up in the tenant that it names, before any scope");

#[derive(Clone, Copy)]
pub enum Credential<'a> {
    Bearer(&'a str),
    ApiKey(&'a str),
    Session(&'a str),
}

impl<'a> Credential<'a> {
    /// `Authorization: Bearer` carries a token or an API key.
    pub fn sent_as_bearer(text: &'a str) -> Self {
        if Secret::parse(Secret::API_KEY, text).is_some() { Self::ApiKey(text) } else { Self::Bearer(text) }
    }
}

pub struct Presented<'a> {
    pub credential: Credential<'a>,
    /// Whether the request may change something, so that a cookie alone does not do.
    pub is_write: bool,
    pub csrf_token: Option<&'a str>,
}

/// What the checks remember between requests.
pub struct Caches {
    pub(super) tenants: TenantCache<(), TenantState>,
    /// By the hash of the credential, under the tenant whose rows say who it is.
    pub(crate) principals: TenantCache<String, Principal>,
    pub(crate) tokens: tokens::Verified,
    limiters: Cache<TenantId, Arc<DefaultDirectRateLimiter>>,
    quota: Option<Quota>,
    admin_token: Option<(String, Arc<Principal>)>,
}

impl Caches {
    pub fn new(config: &Config, platform: &TenantId) -> Self {
        let admin = |token| (crypto::hash(token), Arc::new(Principal::admin_token(platform)));
        Self {
            tenants: TenantCache::new(20_000),
            principals: TenantCache::new(50_000),
            tokens: tokens::Verified::default(),
            limiters: Cache::new(50_000),
            quota: NonZeroU32::new(config.rate_limit).map(Quota::per_second),
            admin_token: config.admin_token.as_ref().map(admin),
        }
    }

    /// Spends one request of the tenant's rate limit.
    pub fn spend(&self, tenant: &TenantId) -> Result<()> {
        let Some(quota) = self.quota else { return Ok(()) };
        let limiter = self
            .limiters
            .get_or_insert_with(tenant, || Ok::<_, Error>(Arc::new(RateLimiter::direct(quota))))?;
        limiter
            .check()
            .map_err(|_| Error::rate_limited("The organization is over its request limit; slow down", 1))
    }
}

impl Ctx {
    pub async fn authenticate(request: &Arc<RequestInfo>, presented: Presented<'_>) -> Result<Self> {
        let principal = identify(&request.pw, &presented.credential).await?;
        let live = principal.filter(|principal| !request.now.is_past(principal.expires_at));
        let ctx = Self::acting_as(request, live.ok_or_else(Error::unauthenticated)?);
        ctx.logging_refusals(ctx.check_home().await.and_then(|()| ctx.check_csrf(&presented))).await?;
        ctx.note_key_use();
        Ok(ctx)
    }

    /// For signing out, which no rule may refuse: a session that is only shut out could come back.
    pub async fn authenticate_to_leave(request: &Arc<RequestInfo>, presented: Presented<'_>) -> Result<Self> {
        if !matches!(presented.credential, Credential::Session(_)) {
            return Self::authenticate(request, presented).await;
        }
        let principal = identify(&request.pw, &presented.credential).await?;
        let live = principal.filter(|principal| !request.now.is_past(principal.expires_at));
        let ctx = Self::acting_as(request, live.ok_or_else(Error::unauthenticated)?);
        ctx.logging_refusals(ctx.check_csrf(&presented)).await?;
        Ok(ctx)
    }

    pub(crate) async fn home_state(&self) -> Result<Arc<TenantState>> {
        let home = LOOK_UP.enter(&self.principal.caller.home);
        TenantState::of(&self.pw, &home).await?.ok_or_else(Error::unauthenticated)
    }

    pub(crate) async fn check_home(&self) -> Result<()> {
        let home = self.home_state().await?;
        self.check_session_age(&home)?;
        home.require_active()?;
        if self.lacks_sso(&home) {
            return Err(Code::Unauthenticated
                .with_message("The organization now requires single sign-on; sign in again"));
        }
        // Staff enter a tenant that is not active in person, and bring no client with them.
        let caller = &self.principal.caller;
        if let (Powers::Delegated(..), Some(tenant)) = (&caller.powers, &caller.bound_to)
            && caller.is_platform_staff()
        {
            let state = TenantState::of(&self.pw, &LOOK_UP.enter(tenant)).await?;
            state.ok_or_else(Error::unauthenticated)?.require_active()?;
        }
        Ok(())
    }

    /// Steps 1 to 3, for a caller that was not made by `authenticate`.
    pub(crate) async fn enter(&self) -> Result<Admitted> {
        self.check_home().await?;
        self.admit().await
    }

    pub(crate) fn lacks_sso(&self, home: &TenantState) -> bool {
        home.config.security.sso_required
            && self.principal.method.is_some_and(|method| !method.satisfies_required_sso())
    }

    /// A shortened lifetime also holds for sessions that are already open.
    pub(super) fn check_session_age(&self, state: &TenantState) -> Result<()> {
        let ends = self.principal.session_started.map(|start| state.config.security.session_end(start));
        if self.now.is_past(ends) { Err(Error::unauthenticated()) } else { Ok(()) }
    }

    fn check_csrf(&self, presented: &Presented<'_>) -> Result<()> {
        let by_cookie = matches!(presented.credential, Credential::Session(_));
        let tokens = self.principal.session.as_ref().zip(presented.csrf_token);
        if by_cookie
            && presented.is_write
            && !tokens.is_some_and(|(session, sent)| crypto::same(&session.csrf_token, sent))
        {
            return Err(
                Code::CsrfFailed.with_message("Send the session's csrfToken in the header X-CSRF-Token")
            );
        }
        Ok(())
    }

    /// Once a minute at most, and beside the request.
    fn note_key_use(&self) {
        let Some((key, noted)) = &self.principal.api_key else { return };
        let stale = |last| (last <= (self.now - MINUTE).millis()).then_some(self.now.millis());
        if noted.fetch_update(Relaxed, Relaxed, stale).is_err() {
            return;
        }
        let ctx = self.clone();
        let key = key.clone();
        let write = async move {
            let tx = ctx.pw.store.write(&LOOK_UP.enter(&ctx.principal.caller.home)).await?;
            store::clients::api_keys::note_use(&tx, &key, ctx.now).await?;
            tx.commit(Effect::Data).await
        };
        tokio::spawn(async {
            write.await.map_err(|error| tracing::warn!(%error, "an API key's last use was not saved"))
        });
    }
}

async fn identify(pw: &Partywall, credential: &Credential<'_>) -> Result<Option<Arc<Principal>>> {
    let principals = &pw.access.principals;
    match *credential {
        Credential::Session(text) => {
            let Some(secret) = Secret::parse(Secret::SESSION, text) else { return Ok(None) };
            principals.get(&pw.store, &secret.tenant, secret.hash.clone(), || of_session(pw, &secret)).await
        }
        Credential::ApiKey(text) => {
            let Some(secret) = Secret::parse(Secret::API_KEY, text) else { return Ok(None) };
            principals.get(&pw.store, &secret.tenant, secret.hash.clone(), || of_api_key(pw, &secret)).await
        }
        Credential::Bearer(text) => {
            let hash = crypto::hash(text);
            if let Some((_, admin)) =
                pw.access.admin_token.as_ref().filter(|(known, _)| crypto::same(known, &hash))
            {
                return Ok(Some(admin.clone()));
            }
            let Some(token) = tokens::verify(pw, text, &hash).await? else { return Ok(None) };
            tokens::holder(pw, &token, hash).await
        }
    }
}

async fn of_session(pw: &Partywall, secret: &Secret) -> Result<Option<Principal>> {
    let db = pw.store.read(&LOOK_UP.enter(&secret.tenant));
    let Some(session) = store::sign_in::sessions::by_secret(&db, &secret.hash).await? else {
        return Ok(None);
    };
    Ok(Principal::of_user(pw, &secret.tenant, &session.user_id)
        .await?
        .map(|principal| principal.in_session(session)))
}

async fn of_api_key(pw: &Partywall, secret: &Secret) -> Result<Option<Principal>> {
    let scope = LOOK_UP.enter(&secret.tenant);
    let Some(key) = store::clients::api_keys::by_secret(&pw.store.read(&scope), &secret.hash).await? else {
        return Ok(None);
    };
    let Some(home) = TenantState::of(pw, &scope).await? else { return Ok(None) };
    let principal = Principal::machine(key.id.to_string(), &home, key.scopes, key.project_ids);
    let api_key = Some((key.id, key.last_used_at.unwrap_or_default().millis().into()));
    Ok(Some(Principal { expires_at: key.expires_at, api_key, ..principal }))
}
