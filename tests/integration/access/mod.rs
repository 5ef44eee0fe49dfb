//! What every request passes.

mod bad_input;
mod grid;
mod idempotency;
mod one_party;
mod ways_in;
