//! The axum extractor.

use axum::{
    extract::{FromRef, FromRequestParts},
    http::{StatusCode, header, request::Parts},
    response::{IntoResponse, Response},
};
use serde_json::json;

use crate::{Claims, Client, Error, Verifier};

/// The tenant of the request's bearer token. No other header, and nothing in the URL, has a say.
/// The router's state must be a [`Verifier`], or give one through `FromRef`.
///
/// ```no_run
/// use axum::{Router, routing::get};
/// use partywall_client::{Connection, VerifiedTenant, Verifier};
///
/// async fn invoices(tenant: VerifiedTenant) -> String {
///     format!("the invoices of {}", tenant.id())
/// }
///
/// # fn example() -> partywall_client::Result<Router> {
/// let verifier = Verifier::new(Connection::from_env()?).audience("the service's client id");
/// Ok(Router::new().route("/invoices", get(invoices)).with_state(verifier))
/// # }
/// ```
#[derive(Clone)]
pub struct VerifiedTenant {
    claims: Claims,
    client: Client,
}

impl VerifiedTenant {
    pub fn id(&self) -> &str {
        &self.claims.tenant_id
    }

    pub fn claims(&self) -> &Claims {
        &self.claims
    }

    /// Calls Partywall as the caller. Unlike the verification, such a call sees a revocation at once.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// A 403 unless the token has this scope.
    pub fn require(&self, scope: &str) -> Result<(), Rejection> {
        if self.claims.has_scope(scope) { Ok(()) } else { Err(Rejection::MissingScope(scope.into())) }
    }
}

/// Answers in the format of Partywall's own errors.
#[derive(Debug)]
#[non_exhaustive]
pub enum Rejection {
    /// 401.
    NoToken,
    /// 401.
    InvalidToken(Error),
    /// 403.
    MissingScope(String),
    /// 503: the keys could not be fetched, so the token is neither good nor bad.
    Unavailable(Error),
}

impl IntoResponse for Rejection {
    fn into_response(self) -> Response {
        let (status, code, message, challenge) = match self {
            Self::NoToken => {
                (StatusCode::UNAUTHORIZED, "UNAUTHENTICATED", "Send a bearer token".into(), "Bearer")
            }
            Self::InvalidToken(_) => (
                StatusCode::UNAUTHORIZED,
                "UNAUTHENTICATED",
                "The token is not valid here".into(),
                r#"Bearer error="invalid_token""#,
            ),
            Self::MissingScope(scope) => (
                StatusCode::FORBIDDEN,
                "PERMISSION_DENIED",
                format!("The token lacks the scope {scope}"),
                r#"Bearer error="insufficient_scope""#,
            ),
            Self::Unavailable(_) => (
                StatusCode::SERVICE_UNAVAILABLE,
                "UNAVAILABLE",
                "Tokens cannot be verified now".into(),
                "Bearer",
            ),
        };
        let headers = [(header::CONTENT_TYPE, "application/json"), (header::WWW_AUTHENTICATE, challenge)];
        (status, headers, json!({"error": code, "message": message}).to_string()).into_response()
    }
}

impl<S: Sync> FromRequestParts<S> for VerifiedTenant
where
    Verifier: FromRef<S>,
{
    type Rejection = Rejection;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Rejection> {
        let sent =
            parts.headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let (_, token) =
            sent.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).ok_or(Rejection::NoToken)?;
        let verifier = Verifier::from_ref(state);
        let token = token.trim();
        let claims = verifier.verify(token).await.map_err(|error| match error {
            Error::InvalidToken(_) => Rejection::InvalidToken(error),
            _ => Rejection::Unavailable(error),
        })?;
        Ok(Self {
            claims,
            client: Client::token(verifier.connection, token).map_err(Rejection::InvalidToken)?,
        })
    }
}
