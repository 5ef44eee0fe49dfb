//! The integration suite. `scripts/test` runs it once on each database.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used, reason = "a test fails by panicking")]

#[path = "../support/mod.rs"]
mod support;

mod clients;
mod compliance;
mod contract;
mod core;
mod governance;
mod isolation;
mod oauth;
mod pages;
mod policies;
