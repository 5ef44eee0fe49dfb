//! The OpenID provider, services, single sign-on and forward-auth.

pub mod client;
mod codes;
mod forward;
pub mod provider;
mod services;
mod sso;
mod tokens;
mod ways_in;

use client::*;

use crate::support::*;
