//! Policies, approvals and AuthZEN.

use crate::http::Table;

pub fn routes(_table: &mut Table) {}
