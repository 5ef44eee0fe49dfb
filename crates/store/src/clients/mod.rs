//! The programs that call: apps, services, API keys, and the sites behind forward-auth.

pub mod api_keys;
pub mod apps;
pub mod makers;
pub mod registry;
