//! Endpoints whose shape a standard gives.

mod authzen;
mod forward_auth;
pub mod oauth;

use crate::http::Table;

pub fn routes(table: &mut Table) {
    oauth::routes(table);
    forward_auth::routes(table);
    authzen::routes(table);
}
