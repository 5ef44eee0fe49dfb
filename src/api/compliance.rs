//! Packs, evidence, exceptions and runs.

use crate::http::Table;

pub fn routes(_table: &mut Table) {}
