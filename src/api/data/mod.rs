//! A tenant's own data: records, their collections, and storage.

mod records;
mod storage;

use crate::http::Table;

pub fn routes(table: &mut Table) {
    records::routes(table);
    storage::routes(table);
}
