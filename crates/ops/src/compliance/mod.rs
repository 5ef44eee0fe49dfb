//! Packs, bindings, evidence, exceptions and runs.
