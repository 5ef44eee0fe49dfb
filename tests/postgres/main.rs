//! What only PostgreSQL can show. `scripts/test` runs this with a cluster in `PARTYWALL_TEST_POSTGRES`.

#![allow(clippy::expect_used, clippy::panic, clippy::unwrap_used, reason = "a test fails by panicking")]

#[path = "../support/mod.rs"]
mod support;

mod connecting;
mod fixtures;
mod moving;
mod nodes;
mod outages;
mod row_security;

use support::*;

/// A server on PostgreSQL that is not started yet, and its database's URL.
fn on_postgres() -> (Server, String) {
    let server = Server::prepare(&[]);
    let Database::Postgres { url, .. } = &*server.db else {
        panic!("these tests need PostgreSQL: run scripts/test")
    };
    let url = url.clone();
    (server, url)
}
