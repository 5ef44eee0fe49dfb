//! Policies and approvals.

use super::prelude::*;

pub fn pages() -> Vec<Page> {
    Vec::new()
}
