//! Partywall as an OpenID provider.
//!
//! A client is a tenant's app, which serves that tenant alone, or a service of the platform, which
//! serves the tenants that the registry enables. Each way in builds a `Principal`, and then passes
//! `Ctx::check_home` and `Ctx::admit` like any other request.

pub mod authorize;
pub mod exchange;
pub mod identity;
pub mod introspection;
pub mod logout;

mod secrets;

use partywall_model::scope::CrossTenant;

use crate::prelude::*;

const PROVIDER: CrossTenant =
    cross_tenant!("a grant lives in its user's home, and is found before the user is admitted anywhere");

/// An error under its name in RFC 6749.
#[derive(Debug)]
pub struct Failure {
    pub name: &'static str,
    pub cause: Error,
}

impl Failure {
    /// Names a refusal. A fault of the server, or a limit, keeps its own name.
    pub fn named(name: &'static str) -> impl Fn(Error) -> Self {
        move |cause| {
            let name = match cause.code {
                Code::Internal => "server_error",
                Code::Unavailable | Code::RateLimited => "temporarily_unavailable",
                _ => name,
            };
            Self { name, cause }
        }
    }

    pub fn new(name: &'static str, message: &'static str) -> Self {
        Self { name, cause: Error::invalid(message) }
    }

    /// The message, within the characters that RFC 6749 allows.
    pub fn description(&self) -> String {
        let plain = |c: char| if matches!(c, ' '..='~') && !matches!(c, '"' | '\\') { c } else { '?' };
        self.cause.public_message().chars().map(plain).collect()
    }
}

impl From<Error> for Failure {
    fn from(cause: Error) -> Self {
        Self::named("invalid_request")(cause)
    }
}

/// `address` with further query parameters.
pub(crate) fn with_query(address: &str, parameters: &[(&str, Option<&str>)]) -> String {
    let mut query = url::form_urlencoded::Serializer::new(String::new());
    query.extend_pairs(parameters.iter().filter_map(|(name, value)| Some((name, (*value)?))));
    match query.finish() {
        query if query.is_empty() => address.to_owned(),
        query => format!("{address}{}{query}", if address.contains('?') { '&' } else { '?' }),
    }
}
