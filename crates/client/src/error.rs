use std::time::Duration;

use serde::Deserialize;
use serde_json::Value;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A variable or an argument is missing or unusable. Nothing was sent.
    #[error("{0}")]
    Usage(String),
    /// No answer came from Partywall itself. A write may or may not have happened.
    #[error("{0}")]
    Connection(String),
    /// The API or an OAuth endpoint refused.
    #[error("{} ({})", .0.message, .0.code)]
    Api(Box<ApiError>),
    /// The reply is not of the type that was asked for.
    #[error("The reply is not of the expected type: {0}")]
    Decode(#[source] serde_json::Error),
    /// A token is forged, expired, or meant for someone else.
    #[error("The token is not valid: {0}")]
    InvalidToken(String),
}

#[derive(Debug, Deserialize)]
#[non_exhaustive]
pub struct ApiError {
    #[serde(skip)]
    pub status: u16,
    /// Such as `NOT_FOUND`, or from an OAuth endpoint `invalid_client`.
    #[serde(rename = "error")]
    pub code: String,
    #[serde(default, alias = "error_description")]
    pub message: String,
    /// Structured causes, such as the bad rows of a file.
    pub details: Option<Value>,
    /// Finds the request in the server's log and in the audit log.
    #[serde(skip)]
    pub request_id: Option<String>,
    #[serde(skip)]
    pub retry_after: Option<Duration>,
}

impl Error {
    /// What the server said, if it refused.
    pub fn api(&self) -> Option<&ApiError> {
        if let Self::Api(error) = self { Some(error) } else { None }
    }

    pub fn code(&self) -> Option<&str> {
        self.api().map(|error| error.code.as_str())
    }

    /// It does not exist, or it is another tenant's: the two look the same.
    pub fn is_not_found(&self) -> bool {
        self.code() == Some("NOT_FOUND")
    }
}
