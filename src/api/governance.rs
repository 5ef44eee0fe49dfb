//! Export, import and erasure.

use crate::http::Table;

pub fn routes(_table: &mut Table) {}
