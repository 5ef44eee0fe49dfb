//! Rego and its sandbox.

pub mod default_policy;
