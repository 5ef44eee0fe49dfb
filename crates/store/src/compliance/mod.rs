//! Packs, bindings, evidence, exceptions and runs.

pub mod bindings;
pub mod evidence;
pub mod exceptions;
pub mod packs;
pub mod runs;
