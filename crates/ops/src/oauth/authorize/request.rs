//! What a client asks for at the authorization endpoint.

use std::time::Duration;

use partywall_model::{
    apps::App,
    ids::UserId,
    oauth::{AskedScopes, Scopes},
};

use crate::{oauth::Failure, prelude::*, sign_in::sso::Demands};

/// OpenID Connect Core, section 3.1.2.1.
#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct AuthorizationRequest {
    pub client_id: Option<String>,
    pub redirect_uri: Option<String>,
    /// Only `code`.
    pub response_type: Option<String>,
    /// `query` or `form_post`.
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
    /// An ID token of this client, whose user alone may get the code.
    pub id_token_hint: Option<String>,
    /// An id or a slug. It selects among the tenants that both the user and the client reach.
    #[serde(alias = "tenant_id", alias = "tenantId")]
    pub tenant: Option<String>,
    /// The service's own id for the tenant, in place of `tenant`.
    pub tenant_external_id: Option<String>,
    /// Stands for `prompt=login` and `max_age` while the user signs in again.
    pub signed_in_after: Option<Time>,
    /// Stands for `id_token_hint` while the user signs in.
    pub expected_user: Option<UserId>,
    /// Not supported.
    pub request: Option<String>,
    /// Not supported.
    pub request_uri: Option<String>,
}

impl AuthorizationRequest {
    pub(super) fn prompts(&self, value: &str) -> bool {
        self.prompt.iter().flat_map(|prompt| prompt.split(' ')).any(|each| each == value)
    }

    /// A native app's scheme takes no form.
    pub(super) fn wants_form_post(&self) -> bool {
        let is_web = |uri: &str| uri.starts_with("https:") || uri.starts_with("http:");
        self.response_mode.as_deref() == Some("form_post") && self.redirect_uri.as_deref().is_some_and(is_web)
    }

    pub(super) fn validate(&self, client: &App) -> Result<Scopes, Failure> {
        let challenge = self.code_challenge.as_deref().unwrap_or_default();
        let is_digest =
            data_encoding::BASE64URL_NOPAD.decode(challenge.as_bytes()).is_ok_and(|bytes| bytes.len() == 32);
        let rules = [
            (self.request.is_none(), "request_not_supported", "Send the parameters in the query"),
            (self.request_uri.is_none(), "request_uri_not_supported", "Send the parameters in the query"),
            (self.response_type.is_some(), "invalid_request", "Send response_type=code"),
            (
                self.response_type.as_deref() == Some("code"),
                "unsupported_response_type",
                "Send response_type=code",
            ),
            (
                self.response_mode.as_deref().is_none_or(|mode| mode == "query") || self.wants_form_post(),
                "invalid_request",
                "response_mode must be query, or form_post for a web address",
            ),
            (
                is_digest && self.code_challenge_method.as_deref() == Some("S256"),
                "invalid_request",
                "Send a PKCE code_challenge with code_challenge_method=S256",
            ),
            (
                self.nonce.as_ref().is_none_or(|nonce| nonce.len() <= 512),
                "invalid_request",
                "nonce may have at most 512 bytes",
            ),
            (
                !self.prompts("none") || self.prompt.as_deref() == Some("none"),
                "invalid_request",
                "prompt=none goes with no other value",
            ),
        ];
        if let Some((_, name, message)) = rules.into_iter().find(|(holds, ..)| !holds) {
            return Err(Failure::new(name, message));
        }
        let asked = AskedScopes::parse(self.scope.as_deref().unwrap_or_default());
        asked.and_then(|asked| asked.for_user(&client.scopes)).map_err(Failure::named("invalid_scope"))
    }

    /// In seconds.
    fn max_age(&self) -> Result<Option<u32>> {
        let seconds = self.max_age.as_deref().map(str::parse).transpose();
        let seconds = seconds.map_err(|_| Error::invalid("max_age must be a number of seconds"))?;
        Ok(if self.prompts("login") { Some(0) } else { seconds })
    }

    /// The earliest authentication that will do, if the client cares.
    pub(super) fn earliest(&self, now: Time) -> Result<Option<Time>> {
        let by_age = self.max_age()?.map(|seconds| now - Duration::from_secs(seconds.into()));
        Ok(self.signed_in_after.or(by_age).map(|earliest| earliest.max(Time::default())))
    }

    /// What to ask of the user's identity provider in turn.
    pub fn demands(&self, now: Time) -> Result<Demands> {
        Ok(Demands {
            earliest: self.earliest(now)?,
            max_age: self.max_age()?,
            select_account: self.prompts("select_account"),
            login_hint: self.login_hint.clone(),
        })
    }
}
