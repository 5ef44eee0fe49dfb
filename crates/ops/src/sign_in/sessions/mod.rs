//! Sessions: opening, pinning, listing and ending them.

mod browser;

use std::sync::Arc;

pub use browser::sign_out;
pub(crate) use browser::sign_out_by_id;
use partywall_model::{
    ids::{SessionId, TenantId, UserId},
    roles::{Role, Roles},
    scope::CrossTenant,
    sessions::{Environment, Session, SignInMethod},
};
use partywall_store::Effect;

use crate::{
    access::{Browser, Principal, TenantState},
    prelude::*,
    runtime::{crypto, crypto::Secret, paging::Pager},
};

pub(super) const SIGNING_IN: CrossTenant =
    cross_tenant!("whoever signs in has no scope yet, and names its home itself");

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SessionInfo {
    pub csrf_token: String,
    pub user_id: UserId,
    /// The pinned tenant, or the user's home.
    pub tenant_id: TenantId,
    /// The tenants that the user holds roles in and this session reaches.
    pub tenant_ids: Vec<TenantId>,
    #[schema(value_type = Vec<Role>)]
    pub roles: Roles,
    pub pinned: bool,
    /// The session is good only for enrolling a second factor.
    pub must_enrol: bool,
    pub environment: Environment,
    pub pack_id: Option<String>,
    pub expires_at: Time,
}

pub struct SignedIn {
    /// The cookie's value.
    pub secret: String,
    pub info: SessionInfo,
    pub ctx: Ctx,
}

/// Holds a session to one tenant and, optionally, one role.
#[derive(Clone, Debug, Default)]
pub struct Pin {
    pub tenant: Option<TenantId>,
    pub role: Option<Role>,
}

/// What a way of signing in has established.
pub(crate) struct Proof<'a> {
    pub method: SignInMethod,
    pub mfa: bool,
    /// The hash that the password matched, which must still be the user's when the session is stored.
    pub password_hash: Option<&'a str>,
    pub provider_auth_time: Option<Time>,
    pub browser: &'a Browser<'a>,
}

/// The caller that `session` would make, if the session may be had.
async fn check_session(
    request: &Arc<RequestInfo>,
    home: &TenantId,
    mut session: Session,
    pin: Pin,
) -> Result<(Ctx, Session)> {
    let principal =
        Principal::of_user(&request.pw, home, &session.user_id).await?.ok_or_else(Error::unauthenticated)?;
    let tenant = pin.tenant.or_else(|| pin.role.as_ref().map(|_| home.clone()));
    let lacking = tenant.as_ref().zip(pin.role.as_ref()).and_then(|(tenant, role)| {
        let caller = &principal.caller;
        (caller.reaches(tenant, request.now) && !caller.held_roles(tenant, request.now).contains(role))
            .then_some(role.clone())
    });
    session.pinned_tenant_id = tenant.clone();
    session.pinned_role = pin.role;
    let ctx = Ctx::acting_as(request, Arc::new(principal.in_session(session.clone())));
    let checks = async {
        if ctx.lacks_sso(&*ctx.home_state().await?) {
            return Err(Error::denied(
                "The organization requires single sign-on; a password does not sign in",
            ));
        }
        ctx.check_home().await?;
        ctx.home_state().await?.require_address(&ctx)?;
        if let Some(role) = lacking {
            return Err(Error::denied(format!("You do not hold the role {}", text::clip(role.as_str(), 80))));
        }
        let Some(tenant) = &tenant else { return Ok(()) };
        match ctx.naming(tenant).admit().await {
            // The session is needed to enrol; until then it opens nothing else.
            Err(error)
                if error.code == Code::MfaRequired && ctx.principal().caller.reaches(tenant, request.now) =>
            {
                Ok(())
            }
            other => other.map(drop),
        }
    };
    ctx.logging_refusals(checks.await).await?;
    Ok((ctx, session))
}

/// Every way of signing in ends here, so that none skips a check that another makes.
pub(crate) async fn open(
    request: &Arc<RequestInfo>,
    home: &TenantId,
    user: &UserId,
    proof: Proof<'_>,
    pin: Pin,
) -> Result<SignedIn> {
    let pw = &request.pw;
    let scope = SIGNING_IN.enter(home);
    let state = TenantState::of(pw, &scope).await?.ok_or_else(Error::unauthenticated)?;
    let session = Session {
        id: pw.new_id(),
        user_id: user.clone(),
        csrf_token: crypto::random_text::<20>(),
        pinned_tenant_id: None,
        pinned_role: None,
        method: proof.method,
        mfa: proof.mfa,
        environment: Environment::Prod,
        pack_id: None,
        ip: request.ip.to_string(),
        user_agent: text::clip(proof.browser.user_agent, 200),
        created_at: request.now,
        expires_at: request.now + state.config.security.session_lifetime(),
        provider_auth_time: proof.provider_auth_time,
        earlier: browser::sessions_of(proof.browser, pw).await?,
    };
    let (ctx, session) = check_session(request, home, session, pin).await?;
    let secret = Secret::new(Secret::SESSION, home);
    let tx = pw.store.write(&scope).await?;
    let account = store::directory::users::get(&tx, user)
        .await?
        .filter(|user| user.active)
        .ok_or_else(Error::unauthenticated)?;
    if proof.password_hash.is_some()
        && store::directory::users::password_hash(&tx, user).await?.as_deref() != proof.password_hash
    {
        return Err(Error::unauthenticated());
    }
    store::sign_in::sessions::insert(&tx, &secret.hash, &session).await?;
    store::directory::users::note_sign_in(&tx, user, request.now).await?;
    let event = Event::on(AuditAction::SessionCreate, &session.id)
        .with("method", session.method)
        .with("mfa", session.mfa);
    let event = event.with("pinned", session.pinned_tenant_id.is_some());
    ctx.author_with(&account.roles).record(&tx, &state.config.security, [event]).await?;
    tx.commit(Effect::Data).await?;
    Ok(SignedIn { secret: secret.text, info: describe(&ctx, &session).await?, ctx })
}

async fn describe(ctx: &Ctx, session: &Session) -> Result<SessionInfo> {
    let caller = &ctx.principal().caller;
    let tenant_id = caller.bound_to.clone().unwrap_or_else(|| caller.home.clone());
    let mut roles = caller.held_roles(&tenant_id, ctx.now);
    roles.retain(|role| caller.pinned_role.as_ref().is_none_or(|pinned| pinned == role));
    let home = ctx.home_state().await?;
    Ok(SessionInfo {
        csrf_token: session.csrf_token.clone(),
        user_id: session.user_id.clone(),
        tenant_ids: caller.reach(ctx.now).unwrap_or_else(|| vec![caller.home.clone()]),
        tenant_id,
        roles,
        pinned: caller.bound_to.is_some(),
        must_enrol: ctx.lacks_second_factor(&home),
        environment: session.environment,
        pack_id: session.pack_id.clone(),
        expires_at: end_of(session, &home),
    })
}

/// The lifetime may have been shortened since the session began.
fn end_of(session: &Session, home: &TenantState) -> Time {
    session.expires_at.min(home.config.security.session_end(session.created_at))
}

pub async fn current(ctx: &Ctx) -> Result<SessionInfo> {
    describe(ctx, ctx.own_while_enrolling().await?.session).await
}

/// Pins a session that is not pinned yet. There is no way back but a new sign-in.
pub async fn pin(ctx: &Ctx, tenant: TenantId, role: Option<Role>) -> Result<SessionInfo> {
    let (pinned, session) = pinned(ctx, tenant, role).await?;
    describe(&pinned, &session).await
}

/// Pins the session, and returns the caller that it then makes.
pub(crate) async fn pinned(ctx: &Ctx, tenant: TenantId, role: Option<Role>) -> Result<(Ctx, Session)> {
    let own = ctx.own().await?;
    let pin = Pin { tenant: Some(tenant), role };
    let (pinned, session) =
        check_session(ctx.request_info(), &own.user.tenant_id, own.session.clone(), pin).await?;
    let tx = own.write().await?;
    let stored = store::sign_in::sessions::get(&tx, &session.id).await?.ok_or_else(Error::unauthenticated)?;
    if stored.pinned_tenant_id.is_some() {
        return Err(Code::InvalidState
            .with_message("This session is pinned; sign in again to change organization or role"));
    }
    store::sign_in::sessions::update(&tx, &session).await?;
    own.commit(tx, Event::on(AuditAction::SessionPin, &session.id).with("role", &session.pinned_role))
        .await?;
    Ok((pinned, session))
}

/// Selects configuration, and never affects what the session reaches.
#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SessionChange {
    pub environment: Option<Environment>,
    #[serde(default, deserialize_with = "partywall_model::json::present")]
    #[schema(value_type = Option<String>)]
    pub pack_id: Option<Option<String>>,
}

pub async fn choose(ctx: &Ctx, change: SessionChange) -> Result<SessionInfo> {
    let own = ctx.own().await?;
    let tx = own.write().await?;
    let mut session =
        store::sign_in::sessions::get(&tx, &own.session.id).await?.ok_or_else(Error::unauthenticated)?;
    session.environment = change.environment.unwrap_or(session.environment);
    session.pack_id =
        change.pack_id.unwrap_or(session.pack_id).map(|id| text::line("packId", &id, 80)).transpose()?;
    store::sign_in::sessions::update(&tx, &session).await?;
    own.commit(
        tx,
        Event::on(AuditAction::SessionUpdate, &session.id).with("environment", session.environment),
    )
    .await?;
    describe(ctx, &session).await
}

#[derive(Debug, Serialize, ToSchema)]
pub struct ListedSession {
    #[serde(flatten)]
    pub session: Session,
    pub current: bool,
}

/// The caller's own, newest first.
pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<ListedSession>> {
    let own = ctx.own().await?;
    let pager = Pager::new(&ctx.pw, "sessions", own.user.id.as_str(), page)?;
    let sessions =
        store::sign_in::sessions::list(&own.read(), &own.user.id, ctx.now, pager.before(), pager.fetch())
            .await?;
    let home = ctx.home_state().await?;
    let listed = sessions.into_iter().map(|session| ListedSession {
        current: session.id == own.session.id,
        session: Session { expires_at: end_of(&session, &home), ..session },
    });
    Ok(pager.page(listed.collect(), |listed| listed.session.id.clone()))
}

/// Ends one of the caller's sessions.
pub async fn end(ctx: &Ctx, id: &SessionId) -> Result<()> {
    let own = ctx.own().await?;
    let tx = own.write().await?;
    store::sign_in::sessions::delete(&tx, &own.user.id, id).await?.found()?;
    own.commit(tx, Event::on(AuditAction::SessionEnd, id)).await
}
