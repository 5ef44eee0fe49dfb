//! OpenID Connect as a relying party: discovery, the request, and redeeming the code.
//!
//! Providers stray from the standard's types, so an answer is read as plain JSON, and only the fields
//! that are used must be sound.

use std::sync::Arc;

use aws_lc_rs::digest::{SHA256, digest};
use data_encoding::{BASE64, BASE64URL_NOPAD};
use partywall_model::{ids::TenantId, time::MINUTE};
use reqwest::{
    Method, Request,
    header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, HeaderValue},
};
use serde_json::Value;
use url::{Url, form_urlencoded};

use super::{claims, claims::ExternalIdentity, id_token, id_token::Expected};
use crate::{
    prelude::*,
    runtime::{
        crypto,
        egress::{Fetched, GuardedClient},
    },
};

/// What ties a provider's answer to the browser that asked.
#[derive(Serialize, Deserialize)]
pub struct Challenge {
    pub state: String,
    nonce: String,
    verifier: String,
}

impl Challenge {
    /// `mark` goes at the end of the state.
    pub fn new(mark: &str) -> Self {
        let [state, nonce, verifier] = [(); 3].map(|()| crypto::random_text::<32>());
        Self { state: state + mark, nonce, verifier }
    }
}

/// What the client that the user is on the way to asks of the sign-in.
#[derive(Debug, Default)]
pub struct Demands {
    /// The earliest authentication that will do.
    pub earliest: Option<Time>,
    /// In seconds.
    pub max_age: Option<u32>,
    pub select_account: bool,
    pub login_hint: Option<String>,
}

/// Partywall, as the provider knows it.
pub struct Registration<'a> {
    pub client_id: &'a str,
    pub redirect_uri: String,
}

pub fn failed(reason: impl std::fmt::Display) -> Error {
    let reason = text::clip(&reason.to_string(), 500).replace(char::is_control, " ");
    Error::invalid(format!("Single sign-on failed at the identity provider: {reason}"))
}

/// Most providers put the cause in the description, under a general `error`.
pub fn reason(error: &str, description: Option<&str>) -> String {
    description.map_or_else(|| error.to_owned(), |description| format!("{error}: {description}"))
}

struct Metadata {
    issuer: String,
    authorization_endpoint: Url,
    token_endpoint: Option<Url>,
    userinfo_endpoint: Option<Url>,
    takes_basic: bool,
    takes_select_account: bool,
    keys: Vec<Value>,
}

/// What this node keeps between sign-ins.
pub struct Providers {
    /// Each with the time until which it is used.
    known: quick_cache::sync::Cache<(TenantId, String), (Time, Arc<Metadata>)>,
}

impl Default for Providers {
    fn default() -> Self {
        Self { known: quick_cache::sync::Cache::new(200) }
    }
}

pub struct Provider<'a> {
    client: &'a GuardedClient,
    metadata: Arc<Metadata>,
}

async fn fetch(client: &GuardedClient, mut request: Request) -> Result<Fetched> {
    request.headers_mut().insert(ACCEPT, HeaderValue::from_static("application/json"));
    client
        .fetch(request)
        .await
        .map_err(|error| if error.code == Code::Internal { error } else { failed(error) })
}

/// Null unless it is JSON.
fn json(answer: &Fetched) -> Value {
    let body = answer.body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&answer.body);
    serde_json::from_slice(body).unwrap_or_default()
}

/// What an address answers here is never repeated: it may be anything at all.
async fn published(client: &GuardedClient, url: Url) -> Result<Value> {
    let answer = fetch(client, Request::new(Method::GET, url)).await?;
    if !answer.status.is_success() {
        return Err(failed(format!("it answered discovery with {}", answer.status)));
    }
    Ok(json(&answer))
}

fn authorize_with(request: &mut Request, credentials: &str) -> Result<()> {
    let value = HeaderValue::try_from(credentials).map_err(|_| failed("it gave a malformed access token"))?;
    request.headers_mut().insert(AUTHORIZATION, value);
    Ok(())
}

impl<'a> Provider<'a> {
    /// As it was within the last minute, since anyone can start a sign-in. Its keys may be out of date.
    pub async fn recall(pw: &'a Partywall, tenant: &TenantId, issuer: &str) -> Result<Self> {
        let client = &pw.egress;
        let known = &pw.providers.known;
        let key = (tenant.clone(), issuer.to_owned());
        if let Some((_, metadata)) = known.get(&key).filter(|(until, _)| pw.now() < *until) {
            return Ok(Self { client, metadata });
        }
        let provider = Self::discover(pw, issuer).await?;
        known.insert(key, (pw.now() + MINUTE, provider.metadata.clone()));
        Ok(provider)
    }

    pub async fn discover(pw: &'a Partywall, issuer: &str) -> Result<Self> {
        let client = &pw.egress;
        let address = format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/'));
        let address = address.parse().map_err(|_| Error::invalid("issuer must be an https address"))?;
        let document = published(client, address).await?;
        let unusable = || failed("it has no valid discovery document or keys");
        if document["issuer"].as_str().ok_or_else(unusable)? != issuer {
            return Err(failed("its discovery document names another issuer; copy that one exactly"));
        }
        let endpoint = |name: &str| Url::parse(document[name].as_str()?).ok();
        let supports = |list: &str, name: &str| {
            document[list].as_array().is_none_or(|names| names.iter().any(|each| each == name))
        };
        let authorization_endpoint = endpoint("authorization_endpoint").ok_or_else(unusable)?;
        client.check_scheme(&authorization_endpoint).map_err(failed)?;
        let key_set = published(client, endpoint("jwks_uri").ok_or_else(unusable)?).await?;
        let metadata = Metadata {
            issuer: issuer.to_owned(),
            authorization_endpoint,
            token_endpoint: endpoint("token_endpoint"),
            userinfo_endpoint: endpoint("userinfo_endpoint"),
            takes_basic: supports("token_endpoint_auth_methods_supported", "client_secret_basic"),
            takes_select_account: supports("prompt_values_supported", "select_account"),
            keys: key_set["keys"].as_array().ok_or_else(unusable)?.clone(),
        };
        Ok(Self { client, metadata: Arc::new(metadata) })
    }

    /// Where the browser goes to sign in.
    pub fn address(&self, own: &Registration<'_>, challenge: &Challenge, demands: &Demands) -> String {
        let mut address = self.metadata.authorization_endpoint.clone();
        let code_challenge = BASE64URL_NOPAD.encode(digest(&SHA256, challenge.verifier.as_bytes()).as_ref());
        // One value only, since Entra takes no more.
        let prompt = if demands.max_age == Some(0) {
            Some("login")
        } else {
            (demands.select_account && self.metadata.takes_select_account).then_some("select_account")
        };
        address
            .query_pairs_mut()
            .append_pair("response_type", "code")
            .append_pair("client_id", own.client_id)
            .append_pair("redirect_uri", &own.redirect_uri)
            .append_pair("scope", "openid email profile")
            .append_pair("state", &challenge.state)
            .append_pair("nonce", &challenge.nonce)
            .append_pair("code_challenge", &code_challenge)
            .append_pair("code_challenge_method", "S256")
            .extend_pairs(prompt.map(|prompt| ("prompt", prompt)))
            .extend_pairs(demands.max_age.map(|seconds| ("max_age", seconds.to_string())))
            .extend_pairs(demands.login_hint.as_ref().map(|hint| ("login_hint", hint)));
        address.into()
    }

    pub async fn redeem(
        &self,
        own: &Registration<'_>,
        secret: &str,
        challenge: &Challenge,
        code: &str,
        now: Time,
    ) -> Result<ExternalIdentity> {
        let answer = fetch(self.client, self.token_request(own, secret, challenge, code)?).await?;
        let tokens = json(&answer);
        if let Some(error) = tokens["error"].as_str().filter(|error| !error.is_empty()) {
            let reason = reason(error, tokens["error_description"].as_str()).replace(secret, "…");
            return Err(failed(format!("it refused the code ({reason})")));
        }
        if !answer.status.is_success() || !tokens.is_object() {
            return Err(failed("its token endpoint gave no valid answer"));
        }
        let Metadata { issuer, keys, .. } = &*self.metadata;
        let expected = Expected { issuer, client_id: own.client_id, nonce: &challenge.nonce, now };
        let id_token = tokens["id_token"].as_str().ok_or_else(|| failed("it sent no ID token"))?;
        let in_token = id_token::verify(id_token, keys, &expected)?;
        let in_userinfo = match self.userinfo(&tokens, &in_token).await {
            // What the ID token has will do.
            Err(_) if claims::has_an_address(&in_token) => None,
            other => other?,
        };
        ExternalIdentity::of(issuer, &in_token, in_userinfo.as_ref())
    }

    fn token_request(
        &self,
        own: &Registration<'_>,
        secret: &str,
        challenge: &Challenge,
        code: &str,
    ) -> Result<Request> {
        let endpoint =
            self.metadata.token_endpoint.clone().ok_or_else(|| failed("it has no token endpoint"))?;
        let mut request = Request::new(Method::POST, endpoint);
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.append_pair("grant_type", "authorization_code")
            .append_pair("code", code)
            .append_pair("redirect_uri", &own.redirect_uri)
            .append_pair("code_verifier", &challenge.verifier);
        if self.metadata.takes_basic {
            // RFC 6749, section 2.3.1.
            let encoded = |part: &str| form_urlencoded::byte_serialize(part.as_bytes()).collect::<String>();
            let pair = format!("{}:{}", encoded(own.client_id), encoded(secret));
            authorize_with(&mut request, &format!("Basic {}", BASE64.encode(pair.as_bytes())))?;
        } else {
            form.append_pair("client_id", own.client_id).append_pair("client_secret", secret);
        }
        request
            .headers_mut()
            .insert(CONTENT_TYPE, HeaderValue::from_static("application/x-www-form-urlencoded"));
        *request.body_mut() = Some(form.finish().into());
        Ok(request)
    }

    /// Many providers keep some of the profile out of the ID token.
    async fn userinfo(&self, tokens: &Value, in_token: &Value) -> Result<Option<Value>> {
        let endpoint = self.metadata.userinfo_endpoint.as_ref().filter(|_| !claims::is_complete(in_token));
        let Some((endpoint, access_token)) = endpoint.zip(tokens["access_token"].as_str()) else {
            return Ok(None);
        };
        let mut request = Request::new(Method::GET, endpoint.clone());
        authorize_with(&mut request, &format!("Bearer {access_token}"))?;
        let answer = fetch(self.client, request).await?;
        let profile = json(&answer);
        if !answer.status.is_success() || !profile.is_object() {
            return Err(failed("its userinfo endpoint gave no valid answer"));
        }
        Ok(Some(profile))
    }
}
