//! The console, under `/admin`.

mod groups;
mod overview;

use super::prelude::*;

pub fn pages() -> Vec<Page> {
    [overview::pages(), groups::pages()].into_iter().flatten().collect()
}
