//! The operator's tools, for the whole installation.

pub mod checks;
