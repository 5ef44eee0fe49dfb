//! Pages, rendered on the server from the same operations as the API.

use crate::http::Table;

pub fn routes(_table: &mut Table) {}
