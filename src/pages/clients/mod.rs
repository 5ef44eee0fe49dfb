//! The programs that call: apps, services, API keys, and the sites behind forward-auth.

pub mod apps;
pub mod client_fields;
pub mod services;
