//! The ways of signing in, and the sessions that they open.

pub mod change_password;
pub mod password;
pub mod sessions;
pub mod setup;
pub mod sso;
pub(crate) mod throttle;
pub mod totp;
