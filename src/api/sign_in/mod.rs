//! The ways of signing in, and the sessions that they open.

mod sessions;
mod sso;

use crate::http::Table;

pub fn routes(table: &mut Table) {
    sessions::routes(table);
    sso::routes(table);
}
