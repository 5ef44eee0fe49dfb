//! Services, single sign-on, and signing in to an app.

mod confirm;
mod sso;

pub use sso::other_ways_to_sign_in;

use super::prelude::*;

pub fn pages() -> Vec<Page> {
    [confirm::pages(), sso::pages()].into_iter().flatten().collect()
}
