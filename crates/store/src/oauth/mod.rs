//! Grants, revoked tokens, the service registry and single sign-on.

pub mod grants;
pub mod registry;
pub mod sso;
