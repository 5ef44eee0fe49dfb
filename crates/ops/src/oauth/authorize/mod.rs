//! The authorization endpoint: from a browser's session to a code.
//!
//! A tenant's own people are not asked for consent, since their admins registered the client. Someone
//! from outside is, since the app is another organization's.

mod answer;
mod request;

use std::sync::Arc;

pub use answer::Answer;
use partywall_model::{
    apps::App,
    ids::TenantId,
    oauth::{IdentityScope, Scopes, Terms, UserGrant},
    scope::Standing,
    sessions::Session,
    time::{DAY, MINUTE},
};
use partywall_store::Effect;
pub use request::AuthorizationRequest;

use super::{Failure, PROVIDER, identity, secrets};
use crate::{
    access::{Admitted, TenantState, clients},
    clients::registry,
    prelude::*,
    runtime::crypto,
    sign_in::sessions,
};

const CODE_LIFETIME: std::time::Duration = MINUTE.saturating_mul(2);
const OFFLINE_LIFETIME: std::time::Duration = DAY.saturating_mul(30);

/// What the browser does next.
pub enum Step {
    /// Goes back to the client, with a code or an error.
    Return(Answer),
    /// Signs in, and then makes the request `resume`.
    SignIn { organization: Option<String>, resume: Box<AuthorizationRequest> },
    /// Enrols a second factor, and then makes the request again.
    Enrol,
    /// Confirms one of these tenants.
    Choose { client: String, scopes: Scopes, tenants: Vec<Choice>, decline: Answer },
    /// This account cannot go on, though another might.
    Refused { client: String, error: Error, decline: Answer },
}

pub struct Choice {
    pub id: TenantId,
    pub name: String,
}

struct Flow<'a> {
    request_info: &'a Arc<RequestInfo>,
    request: &'a AuthorizationRequest,
    app: &'a App,
    redirect_uri: &'a str,
}

/// `ctx` is the browser's session, if it has one, and `chosen` the user's answer to `Step::Choose`.
/// An error is for the user's eyes: the client's address is not known to be its own.
pub async fn authorize(
    request_info: &Arc<RequestInfo>,
    ctx: Option<&Ctx>,
    request: &AuthorizationRequest,
    chosen: Option<&TenantId>,
) -> Result<Step> {
    let client =
        clients::client(&request_info.pw, &request.client_id.as_deref().unwrap_or_default().into()).await?;
    let redirect_uri = request.redirect_uri.as_deref().unwrap_or_default();
    let Some(client) = client.filter(|client| client.app.may_return_to(redirect_uri)) else {
        return Err(Error::invalid(
            "The application's client_id is unknown, or its redirect_uri is not exactly one that it registered",
        ));
    };
    let flow = Flow { request_info, request, app: &client.app, redirect_uri };
    let step = Box::pin(flow.run(ctx, chosen)).await.and_then(|step| flow.without_prompting(step));
    step.or_else(|failure| match failure.cause.code {
        Code::Internal => Err(failure.cause),
        _ => Ok(Step::Return(flow.failing(&failure))),
    })
}

impl Flow<'_> {
    fn answer(&self, parameters: &[(&'static str, &str)]) -> Answer {
        Answer::new(self.request, self.request_info.pw.public_url(), parameters)
    }

    fn failing(&self, failure: &Failure) -> Answer {
        self.answer(&[("error", failure.name), ("error_description", &failure.description())])
    }

    fn declining(&self) -> Answer {
        self.answer(&[("error", "access_denied")])
    }

    fn without_prompting(&self, step: Step) -> Result<Step, Failure> {
        match step {
            Step::Return(_) => Ok(step),
            _ if !self.request.prompts("none") => Ok(step),
            Step::SignIn { .. } => Err(Failure::new("login_required", "The user must sign in")),
            Step::Refused { .. } => Err(Failure::new("access_denied", "The user cannot use this client")),
            _ => Err(Failure::new("interaction_required", "The user must be asked first")),
        }
    }

    /// The request with its `id_token_hint` read, which is too long to carry through a sign-in.
    async fn with_hint_read(&self) -> Result<AuthorizationRequest> {
        let mut request = self.request.clone();
        let Some(token) = request.id_token_hint.take() else { return Ok(request) };
        let hint =
            identity::read_hint(&self.request_info.pw, &token).await?.filter(|hint| hint.aud == self.app.id);
        let hint = hint.ok_or_else(|| Error::invalid("id_token_hint is no ID token of this client"))?;
        request.expected_user = Some(hint.sub);
        request.login_hint = request.login_hint.or(hint.email);
        Ok(request)
    }

    async fn sign_in(&self, request: AuthorizationRequest) -> Result<Step, Failure> {
        let organization = if self.app.is_service() {
            // Only what the request itself says, so that a stranger learns nothing of the registry.
            self.request.tenant.clone().filter(|name| text::slug(name).is_ok())
        } else {
            let home = TenantState::of(&self.request_info.pw, &PROVIDER.enter(&self.app.tenant_id)).await?;
            home.map(|home| home.tenant.slug.clone())
        };
        let resume =
            AuthorizationRequest { signed_in_after: request.earliest(self.request_info.now)?, ..request };
        Ok(Step::SignIn { organization, resume: Box::new(resume) })
    }

    async fn run(&self, ctx: Option<&Ctx>, chosen: Option<&TenantId>) -> Result<Step, Failure> {
        let scopes = self.request.validate(self.app)?;
        let earliest = self.request.earliest(self.request_info.now)?;
        let mut request = self.with_hint_read().await?;
        let session = ctx.and_then(|ctx| ctx.principal().session.as_ref());
        let Some((ctx, session)) = ctx.zip(session) else { return self.sign_in(request).await };
        let has_just_signed_in = request.signed_in_after.is_some_and(|asked| session.created_at >= asked);
        if request.expected_user.as_ref().is_some_and(|expected| *expected != session.user_id) {
            if has_just_signed_in {
                return Err(Failure::new(
                    "login_required",
                    "Another user signed in than id_token_hint names",
                ));
            }
            // Or the identity provider would sign the same user in again, unasked.
            request.max_age = Some("0".to_owned());
            return self.sign_in(request).await;
        }
        if session.authenticated_at() < earliest {
            if has_just_signed_in {
                return Err(Failure::new(
                    "login_required",
                    "The user's identity provider gave no auth_time that meets prompt=login or max_age",
                ));
            }
            return self.sign_in(request).await;
        }
        let has_factor = ctx.principal().user.as_ref().is_some_and(|user| user.mfa_enabled);
        match ctx.logging_refusals(self.proceed(ctx, session, scopes, chosen).await).await {
            Ok(step) => Ok(step),
            Err(error) => match error.code {
                Code::MfaRequired if !has_factor => Ok(Step::Enrol),
                Code::MfaRequired | Code::Unauthenticated => self.sign_in(request).await,
                Code::Internal | Code::Unavailable | Code::RateLimited => Err(error.into()),
                _ => Ok(Step::Refused { client: self.app.name.clone(), error, decline: self.declining() }),
            },
        }
    }

    /// The tenants that the code may be for, of which the user is yet to be admitted to one.
    async fn candidates(&self, ctx: &Ctx) -> Result<Vec<TenantId>> {
        let pw = &ctx.pw;
        let request = self.request;
        let named =
            registry::select(pw, self.app, request.tenant.as_deref(), request.tenant_external_id.as_deref());
        let tenants = match named.await? {
            Some(named) => vec![named],
            None if self.app.is_service() => registry::tenants_of(ctx, self.app).await?,
            None => vec![self.app.tenant_id.clone()],
        };
        let reached = |tenant: &TenantId| ctx.principal().caller.reaches(tenant, ctx.now);
        let tenants: Vec<TenantId> = tenants.into_iter().filter(reached).collect();
        if tenants.is_empty() { Err(Error::cross_tenant()) } else { Ok(tenants) }
    }

    async fn proceed(
        &self,
        ctx: &Ctx,
        session: &Session,
        scopes: Scopes,
        chosen: Option<&TenantId>,
    ) -> Result<Step> {
        let mut tenants = Vec::new();
        let mut pins = false;
        for id in
            self.candidates(ctx).await?.into_iter().filter(|id| chosen.is_none_or(|chosen| chosen == id))
        {
            let state =
                TenantState::of(&ctx.pw, &PROVIDER.enter(&id)).await?.ok_or_else(Error::cross_tenant)?;
            pins |= state.config.security.pinned_sessions_only && session.pinned_tenant_id.is_none();
            tenants.push(Choice { id, name: state.tenant.name.clone() });
        }
        let tenant = tenants.first().ok_or_else(Error::cross_tenant)?.id.clone();
        let foreign = !self.app.is_service() && tenant != ctx.principal().caller.home;
        let asks = tenants.len() > 1
            || foreign
            || pins
            || self.request.prompts("consent")
            || self.request.prompts("select_account");
        if asks && chosen.is_none() {
            tenants.sort_by_key(|choice| text::fold(&choice.name));
            return Ok(Step::Choose {
                client: self.app.name.clone(),
                scopes,
                tenants,
                decline: self.declining(),
            });
        }
        let ctx = if pins { sessions::pinned(ctx, tenant.clone(), None).await?.0 } else { ctx.clone() };
        let code = self.issue(&ctx.naming(&tenant).admit().await?, session, scopes).await?;
        Ok(Step::Return(self.answer(&[("code", &code)])))
    }

    async fn issue(&self, admitted: &Admitted, session: &Session, scopes: Scopes) -> Result<String> {
        let ctx = &admitted.ctx;
        let offline = scopes.has(IdentityScope::OfflineAccess);
        let home = ctx.home_state().await?;
        let terms = Terms {
            scopes,
            asked_scope: self.request.scope.clone().unwrap_or_default(),
            redirect_uri: self.redirect_uri.to_owned(),
            code_challenge: self.request.code_challenge.clone().unwrap_or_default(),
            nonce: self.request.nonce.clone(),
            secret_version: self.app.secret_version,
            session_id: session.id.clone(),
            pinned_role: session.pinned_role.clone(),
            method: session.method,
            mfa: session.mfa,
            signed_in_at: session.created_at,
            provider_auth_time: session.provider_auth_time,
            ends_at: if offline { ctx.now + OFFLINE_LIFETIME } else { session.expires_at },
        };
        let grant = UserGrant {
            id: ctx.pw.new_id(),
            user_id: session.user_id.clone(),
            session_id: (!offline).then(|| session.id.clone()),
            client_id: self.app.id.clone(),
            target: admitted.tenant().id.clone(),
            expires_at: terms.ends_at.min(ctx.now + CODE_LIFETIME),
            terms,
            refresh_hash: None,
            refreshed_at: Vec::new(),
            created_at: ctx.now,
        };
        let event = Event::on(AuditAction::OauthAuthorize, &grant.client_id).with("grantId", &grant.id);
        let event = event.with("scope", &grant.terms.scopes);
        let author = ctx.author_with(&admitted.grant.roles);
        if admitted.grant.standing != Standing::Member {
            crate::runtime::audit_log::standalone::log_success(
                &ctx.pw,
                &grant.target,
                author.clone(),
                event.clone(),
            )
            .await?;
        }
        let code = secrets::new_code(&grant.user_id);
        let tx = ctx.pw.store.write(&PROVIDER.enter(&home.tenant.id)).await?;
        // Whoever has just ended the user's sessions must not find a grant made after that.
        store::sign_in::sessions::get(&tx, &session.id).await?.ok_or_else(Error::unauthenticated)?;
        store::oauth::grants::insert(&tx, &grant, &self.app.tenant_id, &crypto::hash(&code)).await?;
        author.record(&tx, &home.config.security, [event]).await?;
        tx.commit(Effect::Data).await?;
        Ok(code)
    }
}
