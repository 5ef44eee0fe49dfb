//! The slower work that people ask for: checks, dry runs, explanations and criteria.
//!
//! It has workers of its own, so that live decisions never wait for it. A tenant runs one task at a
//! time, and after a costly one its next waits as long again.

use std::{
    collections::HashMap,
    sync::{Arc, Weak},
    time::Duration,
};

use parking_lot::Mutex;
use serde_json::{Value, value::RawValue};
use tokio::{
    sync::{Mutex as Gate, OwnedMutexGuard},
    time::{sleep, timeout},
};

use super::{
    Limits, Policy,
    limits::TurnSize,
    pool::{Lease, Pool},
};
use crate::{
    Decision, Explanation, Purpose, Report, SandboxError, TestOutcome, TestResult, protocol::Operation,
};

/// How long a task may wait for its turn.
const MAX_WAIT: Duration = Duration::from_secs(30);
/// A task that costs less owes no rest.
const CHEAP: Duration = Duration::from_millis(100);

pub(super) struct Tasks {
    pool: Pool,
    limits: Limits,
    gates: Mutex<HashMap<Arc<str>, Weak<Gate<()>>>>,
}

/// A tenant's turn at a worker.
struct Task<'a> {
    lease: Lease<'a>,
    gate: Option<OwnedMutexGuard<()>>,
}

impl Tasks {
    pub fn new(pool: Pool, limits: Limits) -> Self {
        Self { pool, limits, gates: Mutex::default() }
    }

    pub async fn check(&self, policy: &Policy, purpose: Purpose) -> Result<Report, SandboxError> {
        let mut task = self.begin(policy).await?;
        let mut tests: Vec<TestResult> =
            task.lease.run(policy, Operation::Inspect(purpose), self.limits.task).await?;
        // One call for each, so that a test which kills the worker can be named.
        for (index, test) in tests.iter_mut().enumerate() {
            let Some(budget) = self.limits.task.checked_sub(task.lease.running) else { break };
            match task.lease.run(policy, Operation::Test(index), budget).await {
                Ok(result) => *test = result,
                Err(error @ SandboxError::Unavailable(_)) => return Err(error),
                Err(error) => {
                    test.outcome = match error {
                        SandboxError::TimedOut => TestOutcome::TimedOut,
                        other => TestOutcome::Error(other.to_string()),
                    };
                    break;
                }
            }
        }
        Ok(Report { tests })
    }

    pub async fn dry_run(
        &self,
        policy: &Policy,
        inputs: &[Box<RawValue>],
    ) -> Result<Vec<Decision>, SandboxError> {
        let mut task = self.begin(policy).await?;
        let mut decisions = Vec::with_capacity(inputs.len());
        while decisions.len() < inputs.len() && task.lease.running < self.limits.task {
            let mut size = TurnSize::default();
            let undecided = inputs[decisions.len()..].iter().map(AsRef::as_ref);
            let turn: Vec<_> = undecided.take_while(|input| size.admit(input)).collect();
            // The budget of a live decision, so that what would time out then times out now.
            let budget = self.limits.decision + self.limits.reading(&turn);
            match task.lease.run::<Vec<Decision>>(policy, Operation::Decide(turn), budget).await {
                Ok(some) => decisions.extend(some),
                Err(error @ (SandboxError::Policy(_) | SandboxError::Unavailable(_))) => return Err(error),
                // In force it would now be suspended, and the rest would get the same answer.
                Err(killed) => decisions.resize(inputs.len(), killed.into()),
            }
        }
        decisions.resize(inputs.len(), Decision::TimedOut);
        Ok(decisions)
    }

    pub async fn explain(&self, policy: &Policy, input: &RawValue) -> Result<Explanation, SandboxError> {
        self.begin(policy).await?.lease.run(policy, Operation::Explain(input), self.limits.task).await
    }

    pub async fn evaluate(
        &self,
        policy: &Policy,
        input: &RawValue,
        now_ns: i64,
    ) -> Result<Option<Value>, SandboxError> {
        let mut task = self.begin(policy).await?;
        let mut value: Vec<Value> =
            task.lease.run(policy, Operation::Evaluate { input, now_ns }, self.limits.task).await?;
        Ok(value.pop())
    }

    async fn begin(&self, policy: &Policy) -> Result<Task<'_>, SandboxError> {
        let turn = async {
            let gate = self.gate_of(&policy.key.tenant).lock_owned().await;
            Task { lease: self.pool.lease().await, gate: Some(gate) }
        };
        timeout(MAX_WAIT, turn)
            .await
            .map_err(|_| SandboxError::Unavailable("too much work is waiting".into()))
    }

    fn gate_of(&self, tenant: &Arc<str>) -> Arc<Gate<()>> {
        let mut gates = self.gates.lock();
        gates.retain(|_, gate| gate.strong_count() > 0);
        gates.get(tenant).and_then(Weak::upgrade).unwrap_or_else(|| {
            let gate = Arc::default();
            gates.insert(tenant.clone(), Arc::downgrade(&gate));
            gate
        })
    }
}

impl Drop for Task<'_> {
    /// Frees the worker now, but keeps the tenant's gate shut for as long as the task computed.
    fn drop(&mut self) {
        let cost = self.lease.running + self.lease.compiling;
        if cost > CHEAP
            && let Ok(runtime) = tokio::runtime::Handle::try_current()
        {
            let gate = self.gate.take();
            runtime.spawn(async move {
                sleep(cost).await;
                drop(gate);
            });
        }
    }
}
