//! What the checks on every request keep.

pub mod idempotency;
