//! One sign-in through a provider. Between its steps the browser keeps a sealed ticket in a cookie, so
//! the server stores nothing for strangers, and no other browser can finish it.

use std::{sync::Arc, time::Duration};

use partywall_model::{audit::Actor, ids::TenantId, sessions::SignInMethod, users::User};
use partywall_store::{
    Effect,
    sign_in::{sso as stored, sso::Connection},
};

use super::{
    SIGNING_IN, accounts,
    claims::ExternalIdentity,
    provider::{self, Challenge, Demands, Provider, Registration},
    relay,
    settings::{redirect_uri, secret_label},
};
use crate::{
    access::{Browser, TenantState, clients::tenant_named},
    prelude::*,
    runtime::{audit_log::standalone, crypto, ticket},
    sign_in::{
        password,
        password::SignIn,
        sessions,
        sessions::{Pin, Proof, SignedIn},
        throttle::Attempt,
        totp,
    },
};

const TICKET: &str = "sso ticket";
const TICKET_TTL: Duration = Duration::from_mins(10);
/// How far behind a provider's clock may be.
const CLOCK_SKEW: Duration = Duration::from_mins(1);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Start {
    pub organization: String,
    /// The front end's own note of where to go afterwards.
    pub next: Option<String>,
    /// The front end's own note that it will pin the session.
    pub pins: bool,
    /// Links an existing account by its password, whatever email the provider gives.
    pub link: bool,
}

/// The provider's answer.
#[derive(Debug, Default, Deserialize)]
pub struct Callback {
    pub code: Option<String>,
    pub state: Option<String>,
    pub iss: Option<String>,
    pub error: Option<String>,
    pub error_description: Option<String>,
}

/// A browser on its way to the provider.
pub struct Departure {
    pub address: String,
    /// What the provider's answer will repeat.
    pub state: String,
    pub ticket: String,
}

pub enum Progress {
    SignedIn {
        session: Box<SignedIn>,
        start: Start,
    },
    /// The account waits for approval.
    Waiting,
    /// An account exists, and is linked once its password is shown to [`link`].
    NeedsPassword {
        ticket: String,
        email: String,
    },
    /// The account has a second factor, for [`confirm_code`].
    NeedsCode {
        ticket: String,
    },
}

#[derive(Serialize, Deserialize)]
struct Ticket {
    tenant: TenantId,
    issuer: String,
    start: Start,
    until: Time,
    /// The earliest authentication that the provider was asked for.
    earliest: Option<Time>,
    stage: Stage,
}

#[derive(Serialize, Deserialize)]
enum Stage {
    AtProvider(Challenge),
    Identified(ExternalIdentity),
}

fn stale() -> Error {
    Error::invalid(
        "This sign-in took too long, or was started in another browser or on a site that is not among a \
         service's redirect URIs; start it again",
    )
}

impl Ticket {
    fn seal(&self, pw: &Partywall) -> Result<String> {
        ticket::seal(pw, TICKET, self.until, self)
    }

    fn open(request: &RequestInfo, sealed: &str) -> Result<Self> {
        ticket::open(&request.pw, TICKET, sealed).ok_or_else(stale)
    }

    fn identity(&self) -> Result<&ExternalIdentity> {
        if let Stage::Identified(identity) = &self.stage { Ok(identity) } else { Err(stale()) }
    }

    /// When the provider authenticated the user, by this server's clock.
    fn auth_time(&self, now: Time) -> Result<Option<Time>> {
        let Some(said) = self.identity()?.auth_time else { return Ok(None) };
        let just_missed = self.earliest.filter(|earliest| said < *earliest && *earliest <= said + CLOCK_SKEW);
        Ok(Some(just_missed.unwrap_or(said).min(now)))
    }

    /// The tenant as it is now, which must still admit the visitor and have the same provider.
    async fn home(&self, request: &RequestInfo) -> Result<(Arc<TenantState>, Connection)> {
        let found = connected(&request.pw, &self.tenant).await?;
        let (home, connection) =
            found.filter(|(_, connection)| connection.settings.issuer == self.issuer).ok_or_else(stale)?;
        self.logging(request, home.require_active().and(home.require_visitors_address(request))).await?;
        Ok((home, connection))
    }

    async fn logging<T>(&self, request: &RequestInfo, result: Result<T>) -> Result<T> {
        if let Some(error) = result.as_ref().err().filter(|error| error.code.status() < 500) {
            let event = Event::new(AuditAction::SessionCreate)
                .with("method", SignInMethod::Sso)
                .with("reason", error.code);
            let event = event.with("message", error.public_message());
            standalone::log_refusal(&request.pw, &self.tenant, request.author(Actor::default()), event).await;
        }
        result
    }
}

async fn connected(pw: &Partywall, tenant: &TenantId) -> Result<Option<(Arc<TenantState>, Connection)>> {
    let scope = SIGNING_IN.enter(tenant);
    let connection = stored::connection(&pw.store.read(&scope)).await?;
    Ok(TenantState::of(pw, &scope).await?.zip(connection))
}

/// `host` is the one that the browser asked.
pub async fn begin(request: &RequestInfo, start: Start, demands: &Demands, host: &str) -> Result<Departure> {
    let pw = &request.pw;
    let slug = text::slug(&text::fold(&start.organization)).unwrap_or_default();
    let Some((home, Connection { settings, .. })) = connected(pw, &tenant_named(pw, &slug).await?).await?
    else {
        return Err(Error::invalid(
            "No organization of this name has single sign-on; check the name, or use your password",
        ));
    };
    let provider = Box::pin(Provider::recall(pw, &home.tenant.id, &settings.issuer)).await?;
    let challenge = Challenge::new(&relay::mark(pw, host).await?);
    let own = Registration { client_id: &settings.client_id, redirect_uri: redirect_uri(pw, &slug) };
    let address = provider.address(&own, &challenge, demands);
    let state = challenge.state.clone();
    let ticket = Ticket {
        tenant: home.tenant.id.clone(),
        issuer: settings.issuer,
        start,
        until: request.now + TICKET_TTL,
        earliest: demands.earliest,
        stage: Stage::AtProvider(challenge),
    };
    Ok(Departure { address, state, ticket: ticket.seal(pw)? })
}

/// `slug` is the organization in the callback's path.
pub async fn callback(
    request: &Arc<RequestInfo>,
    ticket: &str,
    slug: &str,
    answer: &Callback,
    browser: &Browser<'_>,
) -> Result<Progress> {
    let pw = &request.pw;
    let mut ticket = Ticket::open(request, ticket)?;
    let Stage::AtProvider(challenge) = &ticket.stage else { return Err(stale()) };
    if text::fold(&ticket.start.organization) != slug
        || !answer.state.as_ref().is_some_and(|state| crypto::same(state, &challenge.state))
        || answer.iss.as_ref().is_some_and(|issuer| *issuer != ticket.issuer)
    {
        return Err(stale());
    }
    let (home, Connection { settings, sealed_secret }) = ticket.home(request).await?;
    // Strangers can come this far, so they get a limit of their own beside the tenant's.
    pw.access.spend(&format!("sso {}", ticket.tenant).as_str().into())?;
    let identify = async {
        let Some(code) = answer.code.as_ref().filter(|_| answer.error.is_none()) else {
            let error = answer.error.as_deref().unwrap_or("without a code");
            let reason = provider::reason(error, answer.error_description.as_deref());
            return Err(provider::failed(format!("it answered {reason}")));
        };
        let secret = pw.vault.unseal(&secret_label(&ticket.tenant), &sealed_secret)?;
        let secret = String::from_utf8(secret).map_err(Error::internal)?;
        let own = Registration { client_id: &settings.client_id, redirect_uri: redirect_uri(pw, slug) };
        Provider::discover(pw, &settings.issuer)
            .await?
            .redeem(&own, &secret, challenge, code, request.now)
            .await
    };
    let identity = ticket.logging(request, Box::pin(identify).await).await?;
    ticket.stage = Stage::Identified(identity.clone());
    // The provider may have taken its time.
    ticket.home(request).await?;
    let user = if ticket.start.link {
        None
    } else {
        ticket.logging(request, accounts::find_or_make(request, &home, &settings, &identity).await).await?
    };
    match user {
        None => Ok(Progress::NeedsPassword {
            ticket: ticket.seal(pw)?,
            email: identity.email_or_login_name().unwrap_or_default().to_owned(),
        }),
        Some(user) if user.pending => Ok(Progress::Waiting),
        Some(user) if user.active && user.mfa_enabled && !settings.trust_mfa => {
            Ok(Progress::NeedsCode { ticket: ticket.seal(pw)? })
        }
        Some(user) => {
            finish(request, ticket, &user, SecondFactor::shown_if(settings.trust_mfa), browser).await
        }
    }
}

#[derive(PartialEq)]
enum SecondFactor {
    /// Here, or to a provider that the tenant trusts to ask for one.
    Shown,
    NotShown,
}

impl SecondFactor {
    fn shown_if(condition: bool) -> Self {
        if condition { Self::Shown } else { Self::NotShown }
    }
}

async fn finish(
    request: &Arc<RequestInfo>,
    ticket: Ticket,
    user: &User,
    second_factor: SecondFactor,
    browser: &Browser<'_>,
) -> Result<Progress> {
    if !user.active {
        return ticket.logging(request, Err(Error::denied("Your account is not active; ask an admin"))).await;
    }
    let proof = Proof {
        method: SignInMethod::Sso,
        mfa: second_factor == SecondFactor::Shown,
        password_hash: None,
        provider_auth_time: ticket.auth_time(request.now)?,
        browser,
    };
    let session = sessions::open(request, &ticket.tenant, &user.id, proof, Pin::default()).await?;
    Ok(Progress::SignedIn { session: Box::new(session), start: ticket.start })
}

pub async fn confirm_code(
    request: &Arc<RequestInfo>,
    ticket: &str,
    code: &str,
    browser: &Browser<'_>,
) -> Result<Progress> {
    let pw = &request.pw;
    let ticket = Ticket::open(request, ticket)?;
    let (home, _) = ticket.home(request).await?;
    let scope = SIGNING_IN.enter(&ticket.tenant);
    let db = pw.store.read(&scope);
    let id = stored::user_of(&db, &ticket.issuer, &ticket.identity()?.subject).await?.ok_or_else(stale)?;
    let user = store::directory::users::get(&db, &id).await?.ok_or_else(stale)?;
    let spend = async {
        let attempt = Attempt::begin(request, &home.tenant.slug, &user.email).await?;
        let tx = pw.store.write(&scope).await?;
        totp::spend_code(request, &tx, &id, code).await?;
        tx.commit(Effect::Data).await?;
        attempt.succeeded(pw).await
    };
    ticket.logging(request, spend.await).await?;
    finish(request, ticket, &user, SecondFactor::Shown, browser).await
}

/// Links the account that `credentials` open, in the ticket's organization, and signs it in.
pub async fn link(
    request: &Arc<RequestInfo>,
    ticket: &str,
    credentials: SignIn,
    browser: &Browser<'_>,
) -> Result<Progress> {
    let ticket = Ticket::open(request, ticket)?;
    let identity = ticket.identity()?;
    let (home, connection) = ticket.home(request).await?;
    let credentials = SignIn { organization: home.tenant.slug.clone(), ..credentials };
    let db = request.pw.store.read(&SIGNING_IN.enter(&ticket.tenant));
    let user = store::directory::users::by_email(&db, &credentials.email).await?;
    let (user, hash) =
        ticket.logging(request, password::prove(request, &credentials, &db, user.as_ref()).await).await?;
    accounts::link(request, &home, (user, &hash), &ticket.issuer, identity).await?;
    finish(
        request,
        ticket,
        user,
        SecondFactor::shown_if(user.mfa_enabled || connection.settings.trust_mfa),
        browser,
    )
    .await
}
