//! OpenID Connect as a relying party, through the `openidconnect` crate.

use std::sync::Arc;

use openidconnect::{
    AuthType, AuthorizationCode, ClientId, ClientSecret, CsrfToken, DiscoveryError, EndpointMaybeSet,
    EndpointNotSet, EndpointSet, IssuerUrl, Nonce, OAuth2TokenResponse, PkceCodeChallenge, PkceCodeVerifier,
    RedirectUrl, RequestTokenError, Scope, StandardClaims, TokenResponse,
    core::{
        CoreAuthenticationFlow, CoreClient, CoreClientAuthMethod, CoreGenderClaim, CoreJwsSigningAlgorithm,
        CoreProviderMetadata, CoreUserInfoClaims,
    },
};
use partywall_model::{ids::TenantId, time::MINUTE};

use super::network::Network;
use crate::{crypto, prelude::*};

type Client = CoreClient<
    EndpointSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointNotSet,
    EndpointMaybeSet,
    EndpointMaybeSet,
>;

const ALGORITHMS: [CoreJwsSigningAlgorithm; 7] = {
    use CoreJwsSigningAlgorithm::*;
    [
        RsaSsaPkcs1V15Sha256,
        RsaSsaPkcs1V15Sha384,
        RsaSsaPkcs1V15Sha512,
        RsaSsaPssSha256,
        EcdsaP256Sha256,
        EcdsaP384Sha384,
        EdDsa,
    ]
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

/// Whom the provider vouches for.
pub struct Vouched {
    pub subject: String,
    pub email: Option<String>,
    pub email_verified: bool,
    pub name: Option<String>,
}

impl Vouched {
    fn of(claims: &StandardClaims<CoreGenderClaim>) -> Self {
        // Entra gives the address only as the user name, unless it is asked for more.
        let user_name = claims.preferred_username().map(|name| name.to_string());
        Self {
            subject: claims.subject().to_string(),
            email: claims
                .email()
                .map(|email| email.to_string())
                .or(user_name.filter(|name| name.contains('@'))),
            email_verified: claims.email().is_some() && claims.email_verified() == Some(true),
            name: claims.name().and_then(|name| name.get(None)).map(|name| name.to_string()),
        }
    }
}

pub fn failed(reason: impl std::fmt::Display) -> Error {
    let reason = text::clip(&reason.to_string(), 300).replace(char::is_control, " ");
    Error::invalid(format!("Single sign-on failed at the identity provider: {reason}"))
}

/// What this node keeps between sign-ins.
pub struct Providers {
    network: Network,
    /// Each with the time until which it is used.
    known: quick_cache::sync::Cache<(TenantId, String), (Time, Arc<CoreProviderMetadata>)>,
}

impl Providers {
    pub fn new(allows_private: bool) -> Self {
        Self { network: Network::new(allows_private), known: quick_cache::sync::Cache::new(200) }
    }
}

pub struct Provider<'a> {
    network: &'a Network,
    metadata: Arc<CoreProviderMetadata>,
}

impl<'a> Provider<'a> {
    /// As it was within the last minute, since anyone can start a sign-in. Its keys may be out of date.
    pub async fn recall(pw: &'a Partywall, tenant: &TenantId, issuer: &str) -> Result<Self> {
        let (Providers { network, known }, key) = (&pw.providers, (tenant.clone(), issuer.to_owned()));
        if let Some((_, metadata)) = known.get(&key).filter(|(until, _)| pw.now() < *until) {
            return Ok(Self { network, metadata });
        }
        let provider = Self::discover(pw, issuer).await?;
        known.insert(key, (pw.now() + MINUTE, provider.metadata.clone()));
        Ok(provider)
    }

    pub async fn discover(pw: &'a Partywall, issuer: &str) -> Result<Self> {
        let network = &pw.providers.network;
        let issuer = IssuerUrl::new(issuer.to_owned())
            .map_err(|_| Error::invalid("issuer must be an https address"))?;
        // What an address answers is never repeated: it may be anything at all.
        let metadata =
            CoreProviderMetadata::discover_async(issuer, network).await.map_err(|error| match error {
                DiscoveryError::Request(error) if error.code == Code::Internal => error,
                DiscoveryError::Request(error) => failed(error),
                DiscoveryError::Response(status, ..) if !status.is_success() => {
                    failed(format!("it answered discovery with {status}"))
                }
                DiscoveryError::Validation(_) => {
                    failed("its discovery document names another issuer; copy that one exactly")
                }
                _ => failed("it has no valid discovery document or keys"),
            })?;
        network.check_scheme(metadata.authorization_endpoint().url()).map_err(failed)?;
        Ok(Self { network, metadata: Arc::new(metadata) })
    }

    fn client(&self, id: &str, secret: Option<String>, redirect_uri: String) -> Result<Client> {
        let methods = self.metadata.token_endpoint_auth_methods_supported();
        let takes_basic =
            methods.is_none_or(|methods| methods.contains(&CoreClientAuthMethod::ClientSecretBasic));
        let (id, secret) = (ClientId::new(id.to_owned()), secret.map(ClientSecret::new));
        Ok(CoreClient::from_provider_metadata((*self.metadata).clone(), id, secret)
            .set_auth_type(if takes_basic { AuthType::BasicAuth } else { AuthType::RequestBody })
            .set_redirect_uri(RedirectUrl::new(redirect_uri).map_err(Error::internal)?))
    }

    /// Where the browser goes to sign in.
    pub fn address(&self, client_id: &str, redirect_uri: String, challenge: &Challenge) -> Result<String> {
        let (state, nonce) = (CsrfToken::new(challenge.state.clone()), Nonce::new(challenge.nonce.clone()));
        let verifier = PkceCodeVerifier::new(challenge.verifier.clone());
        let (url, ..) = self
            .client(client_id, None, redirect_uri)?
            .authorize_url(CoreAuthenticationFlow::AuthorizationCode, || state, || nonce)
            .add_scopes(["email", "profile"].map(|scope| Scope::new(scope.to_owned())))
            .set_pkce_challenge(PkceCodeChallenge::from_code_verifier_sha256(&verifier))
            .url();
        Ok(url.into())
    }

    pub async fn redeem(
        &self,
        (client_id, secret): (&str, String),
        redirect_uri: String,
        challenge: &Challenge,
        code: &str,
    ) -> Result<Vouched> {
        let client = self.client(client_id, Some(secret), redirect_uri)?;
        let exchange = client.exchange_code(AuthorizationCode::new(code.to_owned()));
        let exchange = exchange.map_err(|_| failed("it has no token endpoint"))?;
        let exchange = exchange.set_pkce_verifier(PkceCodeVerifier::new(challenge.verifier.clone()));
        let tokens = exchange.request_async(self.network).await.map_err(|error| match error {
            RequestTokenError::Request(error) => failed(error),
            RequestTokenError::ServerResponse(answer) => {
                failed(format!("it refused the code ({})", answer.error()))
            }
            _ => failed("its token endpoint gave no valid answer"),
        })?;
        let mut vouched = {
            // Zitadel names the project and its other clients as audiences too. `azp` then says whose the token is.
            let verifier = client
                .id_token_verifier()
                .set_allowed_algs(ALGORITHMS)
                .set_other_audience_verifier_fn(|_| true);
            let id_token = tokens.id_token().ok_or_else(|| failed("it sent no ID token"))?;
            let claims = id_token.claims(&verifier, &Nonce::new(challenge.nonce.clone()));
            let claims = claims.map_err(|error| failed(format!("its ID token is not valid ({error})")))?;
            if claims
                .authorized_party()
                .map_or(claims.audiences().len() > 1, |party| party.as_str() != client_id)
            {
                return Err(failed("its ID token is for another client"));
            }
            let standard = StandardClaims::new(claims.subject().clone())
                .set_email(claims.email().cloned())
                .set_email_verified(claims.email_verified())
                .set_preferred_username(claims.preferred_username().cloned())
                .set_name(claims.name().cloned());
            Vouched::of(&standard)
        };
        if text::line("sub", &vouched.subject, 255).ok().as_ref() != Some(&vouched.subject) {
            return Err(failed("its ID token has no usable subject"));
        }
        // Many providers keep the profile out of the ID token.
        let subject = openidconnect::SubjectIdentifier::new(vouched.subject.clone());
        if vouched.email.is_none()
            && let Ok(request) = client.user_info(tokens.access_token().clone(), Some(subject))
        {
            let profile: CoreUserInfoClaims = request
                .request_async(self.network)
                .await
                .map_err(|_| failed("its userinfo endpoint gave no valid answer"))?;
            vouched = Vouched::of(profile.standard_claims());
        }
        Ok(vouched)
    }
}
