//! A bounded set of workers, lent out one at a time in the order asked.

use std::{
    sync::{Arc, Once, Weak},
    time::{Duration, Instant},
};

use parking_lot::Mutex;
use serde::de::DeserializeOwned;
use tokio::sync::{Semaphore, SemaphorePermit};

use super::{
    Limits, Policy,
    process::{Launcher, Worker},
};
use crate::{
    SandboxError,
    protocol::{Operation, Request},
};

/// Unused workers and since when, the most recent last.
type Idle = Mutex<Vec<(Worker, Instant)>>;

pub(super) struct Pool {
    launcher: Launcher,
    limits: Limits,
    permits: Semaphore,
    idle: Arc<Idle>,
    retirement: Once,
}

/// The sole use of one worker, which is found or started on the first call.
pub(super) struct Lease<'a> {
    pool: &'a Pool,
    worker: Option<Worker>,
    /// Processor time spent on operations so far.
    pub running: Duration,
    /// Processor time spent compiling so far.
    pub compiling: Duration,
    _permit: Option<SemaphorePermit<'a>>,
}

impl Pool {
    pub fn new(launcher: Launcher, size: usize, limits: Limits) -> Self {
        let permits = Semaphore::new(size.max(2));
        Self { launcher, limits, permits, idle: Arc::default(), retirement: Once::new() }
    }

    pub async fn lease(&self) -> Lease<'_> {
        self.retirement.call_once(|| _ = tokio::spawn(retire(Arc::downgrade(&self.idle), self.limits.idle)));
        // Acquiring fails only on a closed semaphore, and this one never is.
        let _permit = self.permits.acquire().await.ok();
        Lease { pool: self, worker: None, running: Duration::ZERO, compiling: Duration::ZERO, _permit }
    }

    /// Prefers a worker that has the policy compiled, then the most recent, so that spare ones age.
    fn take_idle(&self, policy: &Policy) -> Option<Worker> {
        let mut idle = self.idle.lock();
        let warm = idle.iter().rposition(|(worker, _)| worker.cache.holds(policy));
        let index = warm.or(idle.len().checked_sub(1))?;
        Some(idle.remove(index).0)
    }
}

impl Lease<'_> {
    pub async fn run<T: DeserializeOwned>(
        &mut self,
        policy: &Policy,
        operation: Operation<'_>,
        budget: Duration,
    ) -> Result<T, SandboxError> {
        if let Some(used) = self.worker.take().or_else(|| self.pool.take_idle(policy)) {
            match self.run_on(used, policy, operation.clone(), budget).await {
                // Other tenants may have filled its memory, or it may have died while idle. Only
                // the death of a fresh worker is this policy's doing.
                Err(SandboxError::OutOfMemory) => {}
                result => return result,
            }
        }
        let fresh = Worker::start(&self.pool.launcher, &self.pool.limits).await.map_err(|error| {
            tracing::error!(%error, program = ?self.pool.launcher.program, "cannot start a policy worker");
            SandboxError::Unavailable("no worker could be started".into())
        })?;
        self.run_on(fresh, policy, operation, budget).await
    }

    /// Owns the worker meanwhile, so that a cancelled call kills it.
    async fn run_on<T: DeserializeOwned>(
        &mut self,
        mut worker: Worker,
        policy: &Policy,
        operation: Operation<'_>,
        budget: Duration,
    ) -> Result<T, SandboxError> {
        let result = async {
            let slot = match worker.cache.slot_of(policy) {
                Some(slot) => slot,
                None => {
                    let loaded = worker.load(policy, &self.pool.limits).await;
                    self.compiling += worker.cost;
                    loaded?
                }
            };
            let result = worker.call(&Request::Run(slot, operation), budget).await;
            self.running += worker.cost;
            result
        }
        .await;
        self.worker = (!worker.mid_call).then_some(worker);
        result
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        if let Some(worker) = self.worker.take() {
            self.pool.idle.lock().push((worker, Instant::now()));
        }
    }
}

async fn retire(idle: Weak<Idle>, after: Duration) {
    loop {
        tokio::time::sleep(after / 4).await;
        let Some(idle) = idle.upgrade() else { return };
        idle.lock().retain(|(_, since)| since.elapsed() < after);
    }
}
