//! The OpenID provider's endpoints.

mod browser;
mod clients;
mod discovery;

pub use browser::destination;

use crate::http::Table;

pub fn routes(table: &mut Table) {
    discovery::routes(table);
    browser::routes(table);
    clients::routes(table);
}
