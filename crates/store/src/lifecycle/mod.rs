//! Whole tenants and whole installations: copying and erasing them, and how long things are kept.

pub mod catalog;
pub mod retention;
pub mod rows;
