//! What a policy may use.
//!
//! Budgets are in the worker's processor time, where the system reports it, so that a busy machine
//! or a busy neighbour does not make a sound policy look like a runaway.

use std::{num::NonZero, thread, time::Duration};

use serde_json::value::RawValue;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Workers for live decisions; at least two are used, so that one tenant never holds them all.
    pub workers: usize,
    /// Workers for checks, dry runs, explanations and criteria; likewise at least two.
    pub task_workers: usize,
    /// The writable memory of each worker.
    pub memory_bytes: u64,
    /// How much source and data each worker keeps compiled.
    pub cache_bytes: usize,
    /// How much the server keeps of decisions that it need not ask for again.
    pub answer_bytes: usize,
    /// For one decision. Beyond it the worker is killed and the policy suspended for a while.
    pub decision: Duration,
    /// What a decision may cost on average. A policy that needs more is slowed down, and its
    /// requests are refused once they have waited twice `decision` on that account.
    pub sustained: Duration,
    /// For compiling a bundle, which never counts against a decision.
    pub compile: Duration,
    /// For all of a bundle's tests, a whole dry run, an explanation or one criterion.
    pub task: Duration,
    /// How long an unused worker lives.
    pub idle: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        let cores = thread::available_parallelism().map_or(1, NonZero::get);
        Self {
            workers: (cores + 1).min(8),
            task_workers: 2,
            memory_bytes: 256 << 20,
            cache_bytes: 8 << 20,
            answer_bytes: 4 << 20,
            decision: Duration::from_millis(50),
            sustained: Duration::from_millis(1),
            compile: Duration::from_secs(3),
            task: Duration::from_secs(3),
            idle: Duration::from_secs(60),
        }
    }
}

impl Limits {
    /// Time for reading large inputs, which is not the policy's doing.
    pub(super) fn reading(&self, inputs: &[&RawValue]) -> Duration {
        let pages = inputs.iter().map(|input| input.get().len()).sum::<usize>() / 4096;
        self.sustained.saturating_mul(u32::try_from(pages).unwrap_or(u32::MAX))
    }
}

/// Counts the inputs that go to a worker together. What it does not get to is sent again, so a
/// turn is kept small.
#[derive(Default)]
pub(super) struct TurnSize {
    inputs: usize,
    bytes: usize,
}

impl TurnSize {
    pub fn is_full(&self) -> bool {
        self.inputs >= 64 || self.bytes >= 64 << 10
    }

    /// Counts the input in, unless the turn is full.
    pub fn admit(&mut self, input: &RawValue) -> bool {
        if self.is_full() {
            return false;
        }
        self.inputs += 1;
        self.bytes += input.get().len();
        true
    }
}
