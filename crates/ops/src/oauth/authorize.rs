//! The authorization endpoint: from a browser's session to a code.
//!
//! A tenant's own people are not asked for consent, since their admins registered the client. Someone
//! from outside is, since the app is another organization's.

use std::sync::Arc;

use partywall_model::{
    apps::App,
    ids::TenantId,
    oauth::{IdentityScope, Scopes, Terms, UserGrant},
    scope::Standing,
    sessions::Session,
    time::{DAY, MINUTE},
};
use partywall_store::Effect;

use super::{Failure, PROVIDER, registry, secrets, with_query};
use crate::{
    access::{Admitted, TenantState},
    apps, crypto,
    prelude::*,
    sessions,
};

const CODE_LIFETIME: std::time::Duration = MINUTE.saturating_mul(2);
const OFFLINE_LIFETIME: std::time::Duration = DAY.saturating_mul(30);

/// OpenID Connect Core, section 3.1.2.1.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct AuthorizationRequest {
    pub client_id: Option<String>,
    pub redirect_uri: Option<String>,
    /// Only `code`.
    pub response_type: Option<String>,
    /// Only `query`.
    pub response_mode: Option<String>,
    pub scope: Option<String>,
    pub state: Option<String>,
    pub nonce: Option<String>,
    pub code_challenge: Option<String>,
    /// Only `S256`.
    pub code_challenge_method: Option<String>,
    pub prompt: Option<String>,
    pub max_age: Option<String>,
    pub login_hint: Option<String>,
    /// An id or a slug. It selects among the tenants that both the user and the client reach.
    #[serde(alias = "tenant_id", alias = "tenantId")]
    pub tenant: Option<String>,
    /// The service's own id for the tenant, in place of `tenant`.
    pub tenant_external_id: Option<String>,
    /// Stands for `prompt=login` and `max_age` while the user signs in again.
    pub signed_in_after: Option<Time>,
    /// Not supported.
    pub request: Option<String>,
    /// Not supported.
    pub request_uri: Option<String>,
}

/// What the browser does next.
pub enum Step {
    /// Goes back to the client, with a code or an error.
    Return(String),
    /// Signs in, and then makes the request `resume`.
    SignIn { organization: Option<String>, resume: Box<AuthorizationRequest> },
    /// Enrols a second factor, and then makes the request again.
    Enrol,
    /// Confirms one of these tenants.
    Choose { client: String, scopes: Scopes, tenants: Vec<Choice>, decline: String },
    /// This account cannot go on, though another might.
    Refused { client: String, error: Error, decline: String },
}

pub struct Choice {
    pub id: TenantId,
    pub name: String,
}

struct Flow<'a> {
    visit: &'a Arc<Visit>,
    request: &'a AuthorizationRequest,
    app: &'a App,
    redirect_uri: &'a str,
}

/// `ctx` is the browser's session, if it has one, and `chosen` the user's answer to `Step::Choose`.
/// An error is for the user's eyes: the client's address is not known to be its own.
pub async fn authorize(
    visit: &Arc<Visit>,
    ctx: Option<&Ctx>,
    request: &AuthorizationRequest,
    chosen: Option<&TenantId>,
) -> Result<Step> {
    let client = apps::client(&visit.pw, &request.client_id.as_deref().unwrap_or_default().into()).await?;
    let redirect_uri = request.redirect_uri.as_deref().unwrap_or_default();
    let Some(client) = client.filter(|client| client.app.may_return_to(redirect_uri)) else {
        return Err(Error::invalid(
            "The application's client_id is unknown, or its redirect_uri is not exactly one that it registered",
        ));
    };
    let flow = Flow { visit, request, app: &client.app, redirect_uri };
    let step = Box::pin(flow.run(ctx, chosen)).await.and_then(|step| flow.without_prompting(step));
    step.or_else(|failure| match failure.cause.code {
        Code::Internal => Err(failure.cause),
        _ => Ok(Step::Return(flow.failing(&failure))),
    })
}

impl Flow<'_> {
    fn answer(&self, parameters: &[(&str, Option<&str>)]) -> String {
        let common = [("state", self.request.state.as_deref()), ("iss", Some(self.visit.pw.public_url()))];
        with_query(self.redirect_uri, &[parameters, &common].concat())
    }

    fn failing(&self, failure: &Failure) -> String {
        self.answer(&[("error", Some(failure.name)), ("error_description", Some(&failure.description()))])
    }

    fn declining(&self) -> String {
        self.answer(&[("error", Some("access_denied"))])
    }

    fn prompts(&self, value: &str) -> bool {
        self.request.prompt.iter().flat_map(|prompt| prompt.split(' ')).any(|each| each == value)
    }

    fn without_prompting(&self, step: Step) -> Result<Step, Failure> {
        match step {
            Step::Return(_) => Ok(step),
            _ if !self.prompts("none") => Ok(step),
            Step::SignIn { .. } => Err(Failure::new("login_required", "The user must sign in")),
            Step::Refused { .. } => Err(Failure::new("access_denied", "The user cannot use this client")),
            _ => Err(Failure::new("interaction_required", "The user must be asked first")),
        }
    }

    fn validate(&self) -> Result<Scopes, Failure> {
        let request = self.request;
        let challenge = request.code_challenge.as_deref().unwrap_or_default();
        let is_digest =
            data_encoding::BASE64URL_NOPAD.decode(challenge.as_bytes()).is_ok_and(|bytes| bytes.len() == 32);
        let rules = [
            (request.request.is_none(), "request_not_supported", "Send the parameters in the query"),
            (request.request_uri.is_none(), "request_uri_not_supported", "Send the parameters in the query"),
            (request.response_type.is_some(), "invalid_request", "Send response_type=code"),
            (
                request.response_type.as_deref() == Some("code"),
                "unsupported_response_type",
                "Send response_type=code",
            ),
            (
                request.response_mode.as_deref().is_none_or(|mode| mode == "query"),
                "invalid_request",
                "response_mode must be query",
            ),
            (
                is_digest && request.code_challenge_method.as_deref() == Some("S256"),
                "invalid_request",
                "Send a PKCE code_challenge with code_challenge_method=S256",
            ),
            (
                request.nonce.as_ref().is_none_or(|nonce| nonce.len() <= 512),
                "invalid_request",
                "nonce may have at most 512 bytes",
            ),
            (
                !self.prompts("none") || request.prompt.as_deref() == Some("none"),
                "invalid_request",
                "prompt=none goes with no other value",
            ),
        ];
        if let Some((_, name, message)) = rules.into_iter().find(|(holds, ..)| !holds) {
            return Err(Failure::new(name, message));
        }
        let asked = Scopes::parse(request.scope.as_deref().unwrap_or_default());
        asked.and_then(|asked| asked.within(&self.app.scopes)).map_err(Failure::named("invalid_scope"))
    }

    /// The earliest sign-in that will do.
    fn freshness(&self) -> Result<Time, Failure> {
        let seconds = self.request.max_age.as_deref().map(str::parse::<u32>).transpose();
        let seconds =
            seconds.map_err(|_| Failure::new("invalid_request", "max_age must be a number of seconds"))?;
        let seconds = if self.prompts("login") { Some(0) } else { seconds };
        let earliest = seconds.map(|seconds| self.visit.now - std::time::Duration::from_secs(seconds.into()));
        Ok(earliest.max(self.request.signed_in_after).unwrap_or_default().max(Time::default()))
    }

    async fn sign_in(&self) -> Result<Step, Failure> {
        let organization = if self.app.is_service() {
            // Only what the request itself says, so that a stranger learns nothing of the registry.
            self.request.tenant.clone().filter(|name| text::slug(name).is_ok())
        } else {
            let home = TenantState::of(&self.visit.pw, &PROVIDER.enter(&self.app.tenant_id)).await?;
            home.map(|home| home.tenant.slug.clone())
        };
        let kept =
            self.request.prompt.iter().flat_map(|prompt| prompt.split(' ')).filter(|each| *each != "login");
        let resume = AuthorizationRequest {
            prompt: Some(kept.collect::<Vec<_>>().join(" ")).filter(|prompt| !prompt.is_empty()),
            max_age: None,
            signed_in_after: Some(self.freshness()?).filter(|earliest| *earliest > Time::default()),
            ..self.request.clone()
        };
        Ok(Step::SignIn { organization, resume: Box::new(resume) })
    }

    async fn run(&self, ctx: Option<&Ctx>, chosen: Option<&TenantId>) -> Result<Step, Failure> {
        let (scopes, earliest) = (self.validate()?, self.freshness()?);
        let session = ctx.and_then(|ctx| ctx.principal().session.as_ref());
        let Some((ctx, session)) = ctx.zip(session.filter(|session| session.created_at >= earliest)) else {
            return self.sign_in().await;
        };
        let has_factor = ctx.principal().user.as_ref().is_some_and(|user| user.mfa_enabled);
        match ctx.logging_refusals(self.proceed(ctx, session, scopes, chosen).await).await {
            Ok(step) => Ok(step),
            Err(error) => match error.code {
                Code::MfaRequired if !has_factor => Ok(Step::Enrol),
                Code::MfaRequired | Code::Unauthenticated => self.sign_in().await,
                Code::Internal | Code::Unavailable | Code::RateLimited => Err(error.into()),
                _ => Ok(Step::Refused { client: self.app.name.clone(), error, decline: self.declining() }),
            },
        }
    }

    /// The tenants that the code may be for, of which the user is yet to be admitted to one.
    async fn candidates(&self, ctx: &Ctx) -> Result<Vec<TenantId>> {
        let (pw, request) = (&ctx.pw, self.request);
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
        let (mut tenants, mut pins) = (Vec::new(), false);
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
        let asks =
            tenants.len() > 1 || foreign || pins || self.prompts("consent") || self.prompts("select_account");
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
        Ok(Step::Return(self.answer(&[("code", Some(&code))])))
    }

    async fn issue(&self, admitted: &Admitted, session: &Session, scopes: Scopes) -> Result<String> {
        let (ctx, offline) = (&admitted.ctx, scopes.has(IdentityScope::OfflineAccess));
        let home = ctx.home_state().await?;
        let terms = Terms {
            scopes,
            redirect_uri: self.redirect_uri.to_owned(),
            code_challenge: self.request.code_challenge.clone().unwrap_or_default(),
            nonce: self.request.nonce.clone(),
            secret_version: self.app.secret_version,
            session_id: session.id.clone(),
            pinned_role: session.pinned_role.clone(),
            method: session.method,
            mfa: session.mfa,
            signed_in_at: session.created_at,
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
            created_at: ctx.now,
        };
        let event = Event::on("oauth.authorize", &grant.client_id).with("grantId", &grant.id);
        let (event, author) =
            (event.with("scope", &grant.terms.scopes), ctx.author_with(&admitted.grant.roles));
        if admitted.grant.standing != Standing::Member {
            crate::audit::note(&ctx.pw, &grant.target, author.clone(), event.clone()).await?;
        }
        let code = secrets::new_code(&grant.user_id);
        let tx = ctx.pw.store.write(&PROVIDER.enter(&home.tenant.id)).await?;
        // Whoever has just ended the user's sessions must not find a grant made after that.
        store::sessions::get(&tx, &session.id).await?.ok_or_else(Error::unauthenticated)?;
        store::oauth::grants::insert(&tx, &grant, &self.app.tenant_id, &crypto::hash(&code)).await?;
        author.record(&tx, &home.config.security, [event]).await?;
        tx.commit(Effect::Data).await?;
        Ok(code)
    }
}
