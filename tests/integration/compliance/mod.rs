//! Packs, evidence, exceptions and runs.
