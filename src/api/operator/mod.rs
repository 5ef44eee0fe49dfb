//! The operator's tools, for the whole installation.

mod health;
mod key_rotation;

use crate::http::Table;

pub fn routes(table: &mut Table) {
    health::routes(table);
    key_rotation::routes(table);
}
