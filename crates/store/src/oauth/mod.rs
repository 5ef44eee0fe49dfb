//! Grants and revoked tokens.

pub mod grants;
