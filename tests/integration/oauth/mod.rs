//! The OpenID provider.

pub mod browser;
pub mod client;
mod codes;
mod refreshing;
mod signing;
mod standards;
mod tokens;

pub use browser::Browser;
pub use client::*;

pub use crate::support::*;
