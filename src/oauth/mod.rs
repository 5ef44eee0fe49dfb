//! The OpenID provider's endpoints, forward-auth, and the API of services and single sign-on.

mod browser;
mod clients;
pub mod cors;
mod discovery;
mod forward;
mod management;

pub use browser::destination;

use crate::http::Table;

pub fn routes(table: &mut Table) {
    discovery::routes(table);
    browser::routes(table);
    clients::routes(table);
    forward::routes(table);
    management::routes(table);
}
