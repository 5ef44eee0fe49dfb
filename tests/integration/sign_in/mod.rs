//! The ways of signing in, and the sessions that they open.

mod cookies;
pub mod provider;
mod sessions;
mod signing_out;
mod sso;
mod sso_claims;
mod sso_requests;
