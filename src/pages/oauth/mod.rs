//! Services, single sign-on, and signing in to an app.

pub mod client_fields;
mod confirm;
mod connection;
mod services;
mod sso;
mod sso_tickets;

pub use sso::other_ways_to_sign_in;

use super::prelude::*;

pub fn pages() -> Vec<Page> {
    [confirm::pages(), sso::pages(), connection::pages(), services::pages()].into_iter().flatten().collect()
}
