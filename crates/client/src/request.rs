//! Any route of the API, as one caller. The rest of the crate is built on this.

use bytes::Bytes;
use data_encoding::HEXLOWER;
use reqwest::Method;
use serde::{Serialize, de::DeserializeOwned};

use crate::{
    Client, Error, Listing, Result,
    connection::{Answer, Retry, random},
};

#[derive(Clone)]
#[must_use = "nothing is sent before `send`"]
pub struct Request {
    client: Client,
    method: Method,
    segments: Vec<String>,
    query: Vec<(String, String)>,
    /// The media type and the bytes, or why there are none.
    body: Option<Result<(&'static str, Bytes), String>>,
    if_version: Option<i64>,
    retry: Retry,
}

impl Request {
    pub(crate) fn new(client: &Client, method: Method, segments: &[&str]) -> Self {
        let retry = if method == Method::GET { Retry::AsItIs } else { Retry::Never };
        let segments = segments.iter().map(ToString::to_string).collect();
        Self {
            client: client.clone(),
            method,
            segments,
            query: Vec::new(),
            body: None,
            if_version: None,
            retry,
        }
    }

    /// Sets a parameter of the query, or with `None` leaves it out.
    pub fn query(mut self, name: &str, value: Option<impl ToString>) -> Self {
        self.query.retain(|(earlier, _)| earlier != name);
        self.query.extend(value.map(|value| (name.to_owned(), value.to_string())));
        self
    }

    pub fn json(self, body: &impl Serialize) -> Self {
        let body = serde_json::to_vec(body).map_err(|cause| format!("The body is not JSON: {cause}"));
        Self { body: Some(body.map(|bytes| ("application/json", bytes.into()))), ..self }
    }

    pub fn file(self, media_type: &'static str, bytes: Vec<u8>) -> Self {
        Self { body: Some(Ok((media_type, bytes.into()))), ..self }
    }

    /// Refuses the write unless this is still the version.
    pub fn if_version(self, if_version: Option<i64>) -> Self {
        Self { if_version, ..self }
    }

    /// For a route that answers 201: sends an `Idempotency-Key`, so that a lost reply can be retried.
    pub fn creating(self) -> Self {
        Self { retry: Retry::UnderOneKey, ..self }
    }

    /// For a `POST` that changes nothing.
    pub(crate) fn repeatable(self) -> Self {
        Self { retry: Retry::AsItIs, ..self }
    }

    /// For a route that answers with pages.
    pub fn list<T>(self) -> Listing<T> {
        Listing::new(self)
    }

    /// The reply's JSON, or `()` for a 204.
    pub async fn send<T: DeserializeOwned>(&self) -> Result<T> {
        self.answer().await?.json()
    }

    /// The reply as it is, for a file.
    pub async fn bytes(&self) -> Result<Bytes> {
        Ok(self.answer().await?.body)
    }

    pub(crate) async fn answer(&self) -> Result<Answer> {
        let Client { connection, credential, tenant_id } = &self.client;
        let mut url = connection.address(&self.segments)?;
        let tenant = tenant_id.iter().map(|id| ("tenantId", id));
        for (name, value) in self.query.iter().map(|(name, value)| (name.as_str(), value)).chain(tenant) {
            url.query_pairs_mut().append_pair(name, value);
        }
        let body = self.body.clone().transpose().map_err(Error::Usage)?;
        let key = (self.retry == Retry::UnderOneKey).then(random::<16>).transpose()?;
        let mut renewed = false;
        loop {
            let proof = credential.headers(connection).await?;
            let build = || {
                let mut request = connection.http.request(self.method.clone(), url.clone());
                if let Some((media_type, bytes)) = &body {
                    request = request.header("content-type", *media_type).body(bytes.clone());
                }
                if let Some(version) = self.if_version {
                    request = request.header("if-match", format!("\"{version}\""));
                }
                if let Some(key) = &key {
                    request = request.header("idempotency-key", HEXLOWER.encode(key));
                }
                request.headers(proof.clone())
            };
            let result = connection.send(self.retry, build).await;
            // A 401 comes before any effect, so even a write can go again with a new token.
            let stale = matches!(&result, Err(Error::Api(error)) if error.status == 401);
            if renewed || !stale || !credential.refused(&proof).await {
                return result;
            }
            renewed = true;
        }
    }
}
