//! The OpenID provider, services, single sign-on and forward-auth.

pub mod browser;
pub mod client;
mod codes;
mod cookies;
mod forward;
mod forward_steps;
mod outsiders;
pub mod provider;
mod refreshing;
mod server_addresses;
mod services;
mod signing;
mod signing_out;
mod sso;
mod sso_claims;
mod sso_requests;
mod standards;
mod tokens;
mod ways_in;

use browser::Browser;
use client::*;

use crate::support::*;
