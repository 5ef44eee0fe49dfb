//! Rego and its sandbox.

pub mod bundle;
pub mod default_policy;
mod error;

pub use bundle::Bundle;
pub use error::{PolicyError, SandboxError};
