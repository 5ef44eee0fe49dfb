//! Remembers decisions, so that a question which a policy has answered needs no worker.
//!
//! A version's rules and data never change. Unless it asks the clock or draws at random, its answer
//! follows from the parts of the input that it reads, and those are the key. So no entry goes stale:
//! a caller whose roles have changed asks a different question.

use std::sync::Arc;

use quick_cache::{Weighter, sync::Cache};
use serde_json::value::RawValue;

use super::policy::{Key, Policy};
use crate::Decision;

/// A longer question is unlikely to come again.
const MAX_QUESTION_BYTES: usize = 1024;
/// What an entry costs beside its text.
const OVERHEAD_BYTES: usize = 128;

/// With the tenant and the version, so that no other policy's answer can be taken for it.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Question(Arc<Key>, Box<str>);

impl Question {
    /// `None` where the answer must not be remembered, or is not worth it.
    pub fn new(policy: &Policy, narrowed: &RawValue) -> Option<Self> {
        let is_steady = policy.reads.get().is_some_and(|reads| !reads.varies);
        (is_steady && narrowed.get().len() <= MAX_QUESTION_BYTES)
            .then(|| Self(policy.key.clone(), narrowed.get().into()))
    }
}

#[derive(Clone)]
struct BySize;

impl Weighter<Question, Decision> for BySize {
    fn weight(&self, question: &Question, _: &Decision) -> u64 {
        (question.1.len() + OVERHEAD_BYTES) as u64
    }
}

pub(super) struct Answers(Cache<Question, Decision, BySize>);

impl Answers {
    pub fn new(bytes: usize) -> Self {
        Self(Cache::with_weighter(bytes / (2 * OVERHEAD_BYTES), bytes as u64, BySize))
    }

    pub fn get(&self, question: &Question) -> Option<Decision> {
        self.0.get(question)
    }

    pub fn remember(&self, question: Question, decision: &Decision) {
        if matches!(decision, Decision::Allow | Decision::Deny | Decision::Undefined) {
            self.0.insert(question, decision.clone());
        }
    }
}
