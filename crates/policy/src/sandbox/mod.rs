//! Runs tenants' policies in worker processes, and shares those fairly.
//!
//! A worker serves one tenant at a time, so killing it costs no other tenant an answer. There are
//! two pools of them: one decides live requests in short turns (`lanes`), and one does the slower
//! work that people ask for (`tasks`). A tenant holds at most one worker of each.

mod answers;
mod cache;
mod lane;
mod lanes;
mod limits;
mod meter;
mod policy;
mod pool;
mod process;
mod tasks;

use std::{ffi::OsString, path::PathBuf, sync::Arc};

use serde_json::{Value, value::RawValue};

use self::{
    answers::{Answers, Question},
    lanes::Lanes,
    pool::Pool,
    process::Launcher,
    tasks::Tasks,
};
pub use self::{limits::Limits, policy::Policy};
use crate::{Decision, Explanation, Purpose, Report, SandboxError};

/// A handle on the workers; clones share them. None starts until it is needed, and they end with
/// the last handle. Use it within one tokio runtime. Every call may safely be cancelled.
#[derive(Clone)]
pub struct Sandbox {
    answers: Arc<Answers>,
    lanes: Arc<Lanes>,
    tasks: Arc<Tasks>,
}

impl Sandbox {
    /// Running `program` with `args` must lead straight to [`worker::run`](crate::worker::run).
    pub fn new(
        program: impl Into<PathBuf>,
        args: impl IntoIterator<Item = impl Into<OsString>>,
        limits: Limits,
    ) -> Self {
        let launcher = Launcher { program: program.into(), args: args.into_iter().map(Into::into).collect() };
        Self {
            answers: Arc::new(Answers::new(limits.answer_bytes)),
            lanes: Arc::new(Lanes::new(Pool::new(launcher.clone(), limits.workers, limits), limits)),
            tasks: Arc::new(Tasks::new(Pool::new(launcher, limits.task_workers, limits), limits)),
        }
    }

    /// Decides one live request.
    pub async fn decide(&self, policy: &Policy, input: Box<RawValue>) -> Decision {
        self.decide_batch(policy, vec![input]).await.pop().unwrap_or(Decision::TimedOut)
    }

    /// Decides several inputs of one live request: one decision for each, in order.
    pub async fn decide_batch(&self, policy: &Policy, inputs: Vec<Box<RawValue>>) -> Vec<Decision> {
        let mut decisions = Vec::with_capacity(inputs.len());
        let mut open = Vec::new();
        let mut asked = Vec::new();
        for (index, input) in inputs.into_iter().enumerate() {
            let input = policy.narrow(input);
            let question = Question::new(policy, &input);
            let known = question.as_ref().and_then(|question| self.answers.get(question));
            if known.is_none() {
                open.push((index, question));
                asked.push(input);
            }
            decisions.push(known.unwrap_or(Decision::TimedOut));
        }
        for ((index, question), decision) in open.into_iter().zip(self.lanes.decide(policy, asked).await) {
            if let Some(question) = question {
                self.answers.remember(question, &decision);
            }
            decisions[index] = decision;
        }
        decisions
    }

    /// Decides as [`decide_batch`](Self::decide_batch) would, for a version that is not in force.
    /// However it behaves, the tenant's live requests do not wait for it.
    pub async fn dry_run(
        &self,
        policy: &Policy,
        inputs: &[Box<RawValue>],
    ) -> Result<Vec<Decision>, SandboxError> {
        self.tasks.dry_run(policy, inputs).await
    }

    /// Compiles a policy, checks its calls and its entrypoint, and runs its `test_` rules. A test
    /// that fails is no error: see [`Report::passed`].
    pub async fn check(&self, policy: &Policy, purpose: Purpose) -> Result<Report, SandboxError> {
        self.tasks.check(policy, purpose).await
    }

    /// The decision for one input, with the rules behind it.
    pub async fn explain(&self, policy: &Policy, input: &RawValue) -> Result<Explanation, SandboxError> {
        self.tasks.explain(policy, input).await
    }

    /// The entrypoint's value, or `None` where it is undefined. The same arguments always give the
    /// same value: `time.now_ns()` is `now_ns`, and a random builtin is an error.
    pub async fn evaluate(
        &self,
        policy: &Policy,
        input: &RawValue,
        now_ns: i64,
    ) -> Result<Option<Value>, SandboxError> {
        self.tasks.evaluate(policy, input, now_ns).await
    }
}
