//! Packs, evidence, exceptions and runs.

mod evidence;
mod exceptions;
mod packs;
mod runs;

use crate::http::Table;

pub fn routes(table: &mut Table) {
    packs::routes(table);
    evidence::routes(table);
    exceptions::routes(table);
    runs::routes(table);
}
