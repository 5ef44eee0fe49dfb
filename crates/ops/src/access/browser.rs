//! A browser's session cookies, before anyone has looked them up.

use crate::runtime::crypto::Secret;

/// What a browser shows of itself when it signs in or out.
#[derive(Default)]
pub struct Browser<'a> {
    pub user_agent: &'a str,
    /// The values of its session cookies.
    pub secrets: Vec<&'a str>,
}

/// Whether a cookie's value is a session's secret, and not some other program's.
pub fn is_secret(value: &str) -> bool {
    Secret::parse(Secret::SESSION, value).is_some()
}
