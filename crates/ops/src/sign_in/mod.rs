//! The ways of signing in, and the sessions that they open.

pub mod password;
pub mod sessions;
pub mod sso;
pub(crate) mod throttle;
pub mod totp;
