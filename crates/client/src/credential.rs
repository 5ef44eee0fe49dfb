//! What a request carries to say who sends it. Nothing here is `Debug`, since all of it is secret.

use std::time::{Duration, Instant};

use reqwest::header::{HeaderMap, HeaderValue};
use serde::Deserialize;
use tokio::sync::Mutex;

use crate::{Connection, Error, Result, connection::Retry};

const RENEW_EARLY: Duration = Duration::from_secs(30);

pub(crate) enum Credential {
    Fixed(HeaderMap),
    /// The lock is held during a renewal, so requests that need a token at once share one.
    Renewed(Grant, Mutex<Option<Token>>),
}

/// The client-credentials grant.
#[derive(Clone)]
pub(crate) struct Grant {
    pub client_id: String,
    pub client_secret: String,
    /// For a service, which has no tenant of its own.
    pub tenant: Option<String>,
}

pub(crate) struct Token {
    headers: HeaderMap,
    received: Instant,
    lifetime: Duration,
}

pub(crate) fn secret_headers(pairs: &[(&'static str, &str)]) -> Result<HeaderMap> {
    let mut headers = HeaderMap::new();
    for (name, text) in pairs {
        let mut value = HeaderValue::from_str(text)
            .map_err(|_| Error::Usage("The token or key has a line end or another stray character".into()))?;
        value.set_sensitive(true);
        headers.insert(*name, value);
    }
    Ok(headers)
}

pub(crate) fn bearer(token: &str) -> Result<HeaderMap> {
    secret_headers(&[("authorization", &format!("Bearer {token}"))])
}

impl Grant {
    async fn token(&self, connection: &Connection) -> Result<Token> {
        #[derive(Deserialize)]
        struct Reply {
            access_token: String,
            expires_in: u64,
        }
        let mut form = vec![
            ("grant_type", "client_credentials"),
            ("client_id", &self.client_id),
            ("client_secret", &self.client_secret),
        ];
        form.extend(self.tenant.as_deref().map(|tenant| ("tenant", tenant)));
        let url = connection.address(&["oauth", "token"])?;
        let received = Instant::now();
        let reply: Reply =
            connection.send(Retry::AsItIs, || connection.http.post(url.clone()).form(&form)).await?.json()?;
        let lifetime = Duration::from_secs(reply.expires_in);
        Ok(Token { headers: bearer(&reply.access_token)?, received, lifetime })
    }
}

impl Credential {
    pub async fn headers(&self, connection: &Connection) -> Result<HeaderMap> {
        let (grant, mut current) = match self {
            Self::Fixed(headers) => return Ok(headers.clone()),
            Self::Renewed(grant, current) => (grant, current.lock().await),
        };
        let token =
            match current.take().filter(|token| token.received.elapsed() + RENEW_EARLY < token.lifetime) {
                Some(token) => token,
                None => grant.token(connection).await?,
            };
        Ok(current.insert(token).headers.clone())
    }

    /// Hears that the server refused these headers, and says whether others can be had.
    pub async fn refused(&self, headers: &HeaderMap) -> bool {
        let Self::Renewed(_, current) = self else { return false };
        // A slower request may report a token that has been replaced already.
        current.lock().await.take_if(|token| token.headers == *headers);
        true
    }
}
