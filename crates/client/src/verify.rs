//! Offline verification of access tokens (RFC 9068), against the server's published keys.

use std::{
    sync::{Arc, PoisonError, RwLock},
    time::{Duration, Instant},
};

use jsonwebtoken::{Algorithm, DecodingKey, Validation, jwk::JwkSet};
use serde::Deserialize;
use tokio::sync::Mutex;

use crate::{Connection, Error, Result, connection::Retry};

/// So long a withdrawn key may still be believed.
const KEYS_KEPT: Duration = Duration::from_secs(300);
/// Tokens with made-up key ids cause at most one fetch in this time.
const BETWEEN_FETCHES: Duration = Duration::from_secs(1);
const CLOCK_SKEW_SECONDS: u64 = 5;
/// The `client_id` where forward-auth names no service.
const NO_CLIENT: &str = "forward-auth";

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Claims {
    /// The one tenant that the token is for.
    pub tenant_id: String,
    /// For a service: its own id for the tenant.
    pub tenant_external_id: Option<String>,
    /// A user, an API key, or the client itself.
    pub sub: String,
    /// `None` only where forward-auth names no service.
    pub client_id: Option<String>,
    /// The app or service that acts. Behind forward-auth that may be a tenant's own app, or for a key none.
    pub app_id: Option<String>,
    /// Names with spaces between them. Authorize by these: `roles` are the user's, whatever the app was granted.
    pub scope: String,
    #[serde(default)]
    pub roles: Vec<String>,
    #[serde(default)]
    pub groups: Vec<String>,
    /// `None` means every project.
    pub project_ids: Option<Vec<String>>,
    #[serde(default)]
    pub entitlements: Vec<String>,
    /// In seconds since 1970.
    pub exp: u64,
}

impl Claims {
    /// `None` if a client or a key acts for itself.
    pub fn user_id(&self) -> Option<&str> {
        self.sub.starts_with("usr-").then_some(&self.sub)
    }

    pub fn has_scope(&self, scope: &str) -> bool {
        self.scope.split_whitespace().any(|held| held == scope)
    }
}

/// Checks a token's signature, type, issuer, audience and expiry without asking the server.
///
/// **It sees a revocation only when the token expires.** A suspended tenant's token, or a deactivated
/// user's, verifies until then. Any call to the API with the token reads current state.
#[derive(Clone)]
pub struct Verifier {
    pub(crate) connection: Connection,
    issuer: String,
    audience: Option<String>,
    keys: Arc<Keys>,
}

#[derive(Default)]
struct Keys {
    fetched: RwLock<Option<(Instant, JwkSet)>>,
    /// The last fetch. Held during one.
    tried: Mutex<Option<Fetch>>,
}

impl Verifier {
    /// Accepts the tokens of every tenant's apps. A service sets its [`Verifier::audience`].
    pub fn new(connection: Connection) -> Self {
        Self { issuer: connection.url().to_owned(), connection, audience: None, keys: Arc::default() }
    }

    /// Accepts only tokens that were made for the service with this client id.
    #[must_use]
    pub fn audience(self, client_id: &str) -> Self {
        Self { audience: Some(client_id.into()), ..self }
    }

    /// The server's public URL, if the connection reaches it by another address.
    #[must_use]
    pub fn issuer(self, public_url: &str) -> Self {
        Self { issuer: public_url.trim_end_matches('/').into(), ..self }
    }

    pub async fn verify(&self, token: &str) -> Result<Claims> {
        let invalid = |cause: jsonwebtoken::errors::Error| Error::InvalidToken(cause.to_string());
        let header = jsonwebtoken::decode_header(token).map_err(invalid)?;
        let (Some("at+jwt"), Some(key_id)) = (header.typ.as_deref(), &header.kid) else {
            return Err(Error::InvalidToken("it is no access token".into()));
        };
        if !matches!(header.alg, Algorithm::ES256 | Algorithm::RS256) {
            return Err(Error::InvalidToken("it is signed with neither ES256 nor RS256".into()));
        }
        let mut validation = Validation::new(header.alg);
        validation.leeway = CLOCK_SKEW_SECONDS;
        validation.set_required_spec_claims(&["exp", "iss", "aud", "sub"]);
        validation.set_issuer(&[&self.issuer]);
        validation.set_audience(&[self.audience.as_ref().unwrap_or(&self.issuer)]);
        let claims: Claims =
            jsonwebtoken::decode(token, &self.key(key_id).await?, &validation).map_err(invalid)?.claims;
        Ok(Claims { client_id: claims.client_id.filter(|id| id != NO_CLIENT), ..claims })
    }

    fn known_key(&self, id: &str) -> Option<DecodingKey> {
        let fetched = self.keys.fetched.read().unwrap_or_else(PoisonError::into_inner);
        let (_, keys) = fetched.as_ref().filter(|(when, _)| when.elapsed() < KEYS_KEPT)?;
        DecodingKey::from_jwk(keys.find(id)?).ok()
    }

    async fn key(&self, id: &str) -> Result<DecodingKey> {
        if let Some(key) = self.known_key(id) {
            return Ok(key);
        }
        let mut tried = self.keys.tried.lock().await;
        match *tried {
            Some(Fetch::Worked(when)) if when.elapsed() < BETWEEN_FETCHES => {}
            Some(Fetch::Failed(when)) if when.elapsed() < BETWEEN_FETCHES => {
                return Err(Error::Connection("Partywall's keys could not be fetched just now".into()));
            }
            _ => {
                let outcome = self.fetch().await;
                let now = Instant::now();
                *tried = Some(if outcome.is_ok() { Fetch::Worked(now) } else { Fetch::Failed(now) });
                outcome?;
            }
        }
        self.known_key(id).ok_or_else(|| Error::InvalidToken("its key is not one of the server's".into()))
    }

    async fn fetch(&self) -> Result<()> {
        let url = self.connection.address(&["oauth", "jwks"])?;
        let keys =
            self.connection.send(Retry::AsItIs, || self.connection.http.get(url.clone())).await?.json()?;
        *self.keys.fetched.write().unwrap_or_else(PoisonError::into_inner) = Some((Instant::now(), keys));
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair};
    use data_encoding::BASE64URL_NOPAD;
    use jsonwebtoken::{EncodingKey, Header, get_current_timestamp};
    use serde_json::json;

    use super::*;

    /// A real server signs neither of these on request, so the key is the test's own.
    #[tokio::test]
    async fn an_expired_token_or_one_of_another_type_is_refused() {
        let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap();
        let (x, y) = pair.public_key().as_ref()[1..].split_at(32);
        let [x, y] = [x, y].map(|coordinate| BASE64URL_NOPAD.encode(coordinate));
        let keys = json!({"keys": [{"kty": "EC", "crv": "P-256", "kid": "k", "x": x, "y": y}]});
        let verifier = Verifier::new(Connection::new("http://127.0.0.1:0").unwrap());
        *verifier.keys.fetched.write().unwrap() =
            Some((Instant::now(), serde_json::from_value(keys).unwrap()));

        let key = EncodingKey::from_ec_der(pair.to_pkcs8v1().unwrap().as_ref());
        let verify = async |media_type: &str, exp: u64| {
            let header = Header {
                typ: Some(media_type.into()),
                kid: Some("k".into()),
                ..Header::new(Algorithm::ES256)
            };
            let url = &verifier.issuer;
            let claims = json!({"iss": url, "aud": url, "exp": exp, "sub": "usr-1", "tenant_id": "tnt-1", "scope": ""});
            verifier.verify(&jsonwebtoken::encode(&header, &claims, &key).unwrap()).await
        };
        let now = get_current_timestamp();
        assert_eq!(verify("at+jwt", now + 600).await.unwrap().user_id(), Some("usr-1"));
        assert!(matches!(verify("at+jwt", now - 10).await, Err(Error::InvalidToken(_))));
        assert!(matches!(verify("JWT", now + 600).await, Err(Error::InvalidToken(_))));
    }
}

#[derive(Clone, Copy)]
enum Fetch {
    Worked(Instant),
    Failed(Instant),
}
