//! The integration suite. `scripts/test` runs it once on each database.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used, reason = "a test fails by panicking")]

#[path = "../support/mod.rs"]
mod support;

mod access;
mod audit;
mod cli;
mod clients;
mod compliance;
mod contract;
mod data;
mod delivery;
mod directory;
mod isolation;
mod lifecycle;
mod oauth;
mod operator;
mod pages;
mod policies;
mod sdk;
mod sign_in;
mod tenants;
