//! One HTTP exchange, with a time limit and retries.
//!
//! A 429 is refused before anything happens, so any request may be sent again. After a lost reply or a
//! 502, 503 or 504 nobody knows whether a write happened, so only a repeatable request is.

use std::time::Duration;

use bytes::Bytes;
use reqwest::{RequestBuilder, header::HeaderMap};
use url::Url;

use crate::{ApiError, Error, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(200);
/// A caller would rather hear of a longer wait than sit through it.
const LONGEST_PAUSE: Duration = Duration::from_secs(10);

/// Where Partywall is, and how patiently to ask it. Clones share their sockets.
#[derive(Clone, Debug)]
pub struct Connection {
    pub(crate) http: reqwest::Client,
    url: Url,
    retries: u32,
    timeout: Duration,
}

pub(crate) struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: Bytes,
}

pub(crate) fn variable(name: &str) -> Result<String> {
    let value = std::env::var(name).ok().filter(|value| !value.is_empty());
    value.ok_or_else(|| Error::Usage(format!("Set {name}")))
}

pub(crate) fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    aws_lc_rs::rand::fill(&mut bytes).map_err(|_| Error::Usage("The system gave no random bytes".into()))?;
    Ok(bytes)
}

impl Connection {
    pub fn new(url: &str) -> Result<Self> {
        let url = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url
            .and_then(|url| Url::parse(&url.origin().ascii_serialization()).ok())
            .ok_or_else(|| Error::Usage("Partywall's address must be like https://id.example.com".into()))?;
        // Following a redirect would carry an API key or a client secret to another host.
        let mut http = reqwest::Client::builder().redirect(reqwest::redirect::Policy::none());
        if url.scheme() == "http" {
            // Plain HTTP needs no certificates, and a minimal container has none to load.
            http = http.tls_certs_only([]);
        }
        let http = http.build().map_err(|cause| Error::Usage(format!("TLS cannot be set up: {cause}")))?;
        Ok(Self { http, url, retries: 3, timeout: Duration::from_secs(30) })
    }

    /// Reads `PARTYWALL_URL`.
    pub fn from_env() -> Result<Self> {
        Self::new(&variable("PARTYWALL_URL")?)
    }

    /// How often a request is sent again, where that is safe. 3 unless set.
    #[must_use]
    pub fn retries(self, retries: u32) -> Self {
        Self { retries, ..self }
    }

    /// The limit for each try. 30 seconds unless set.
    #[must_use]
    pub fn timeout(self, timeout: Duration) -> Self {
        Self { timeout, ..self }
    }

    /// Without a slash at the end.
    pub fn url(&self) -> &str {
        self.url.as_str().trim_end_matches('/')
    }

    /// Each segment is encoded. A URL parser resolves `.` and `..`, so they would lead to another route.
    pub(crate) fn address(&self, segments: &[impl AsRef<str>]) -> Result<Url> {
        // The parser also drops tabs and line ends, which would turn other text into `..`.
        let odd = |text: &str| matches!(text, "" | "." | "..") || text.contains(char::is_control);
        if segments.iter().any(|segment| odd(segment.as_ref())) {
            return Err(Error::Usage(
                "No id or part of a path may be empty, `.` or `..`, or hold control characters".into(),
            ));
        }
        let mut url = self.url.clone();
        if let Ok(mut path) = url.path_segments_mut() {
            path.pop_if_empty().extend(segments);
        }
        Ok(url)
    }

    /// Gives only a successful answer.
    pub(crate) async fn send(&self, retry: Retry, build: impl Fn() -> RequestBuilder) -> Result<Answer> {
        let mut tries = 0;
        loop {
            let (status, asked, error) = match self.once(build()).await {
                Ok(answer) if (200..300).contains(&answer.status) => return Ok(answer),
                Ok(answer) => (Some(answer.status), answer.retry_after(), answer.refusal()),
                Err(cause) => (None, None, self.no_answer(&cause)),
            };
            let safe =
                status == Some(429) || (retry != Retry::Never && matches!(status, None | Some(502..=504)));
            let asked = asked.unwrap_or_default();
            if !safe || tries >= self.retries || asked > LONGEST_PAUSE {
                return Err(error);
            }
            let back_off = FIRST_PAUSE.saturating_mul(2u32.saturating_pow(tries)).min(LONGEST_PAUSE);
            let [jitter] = random()?;
            tokio::time::sleep(asked + back_off * (256 + u32::from(jitter)) / 512).await;
            tries += 1;
        }
    }

    async fn once(&self, request: RequestBuilder) -> reqwest::Result<Answer> {
        let response = request.timeout(self.timeout).send().await?;
        let status = response.status().as_u16();
        let headers = response.headers().clone();
        Ok(Answer { status, headers, body: response.bytes().await? })
    }

    fn no_answer(&self, error: &reqwest::Error) -> Error {
        let first: &dyn std::error::Error = error;
        let root = std::iter::successors(Some(first), |cause| cause.source()).last().unwrap_or(first);
        Error::Connection(format!("No answer came from Partywall at {}: {root}", self.url()))
    }
}

impl Answer {
    fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    fn retry_after(&self) -> Option<Duration> {
        self.header("retry-after")?.parse().ok().map(Duration::from_secs)
    }

    fn refusal(&self) -> Error {
        let status = self.status;
        let Ok(said) = serde_json::from_slice::<ApiError>(&self.body) else {
            return Error::Connection(format!(
                "Something other than Partywall answered, with status {status}"
            ));
        };
        let request_id = self.header("x-request-id").map(str::to_owned);
        Error::Api(Box::new(ApiError { status, request_id, retry_after: self.retry_after(), ..said }))
    }

    /// An empty body reads as `null`, and so as `()`.
    pub fn json<T: serde::de::DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(if self.body.is_empty() { b"null" } else { &self.body }).map_err(Error::Decode)
    }
}

/// Whether a request may be sent again when nobody knows what became of it.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Retry {
    Never,
    AsItIs,
    UnderOneKey,
}
