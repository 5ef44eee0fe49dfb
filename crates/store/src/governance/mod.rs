//! Whole tenants and whole installations: copying, erasing and checking them, and how long things are kept.

pub mod catalog;
pub mod checks;
pub mod idempotency;
pub mod retention;
pub mod rows;
