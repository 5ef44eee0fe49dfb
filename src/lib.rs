//! The front ends: the command line, the API, the protocols and the pages.
//!
//! They are a library so that Cargo compiles them beside the operations, and not after them.

mod api;
mod cli;
mod http;
mod pages;
mod protocols;
mod server;

pub use cli::run;

/// Every route of the server.
fn routes() -> http::Table {
    let mut table = http::Table { tag_order: api::TAG_ORDER, ..http::Table::default() };
    api::routes(&mut table);
    protocols::routes(&mut table);
    pages::routes(&mut table);
    table.grants_nothing_under(api::GRANT_NOTHING);
    table
}
