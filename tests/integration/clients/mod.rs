//! The command line and the Rust client.
