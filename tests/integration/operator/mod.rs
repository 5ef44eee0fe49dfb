//! The operator's tools, for the whole installation.

mod backup;
mod breaking;
mod crashes;
mod operating;
mod releases;
mod schema;
mod start;
