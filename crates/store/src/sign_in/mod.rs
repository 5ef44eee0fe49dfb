//! The ways of signing in, and the sessions that they open.

pub mod sessions;
pub mod sso;
pub mod throttle;
pub mod totp;
