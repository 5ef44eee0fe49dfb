//! The programs that call: apps, services, API keys, and the sites behind forward-auth.

mod apps;
mod forward_auth;
mod forward_auth_steps;
mod outsiders;
mod server_addresses;
mod services;
