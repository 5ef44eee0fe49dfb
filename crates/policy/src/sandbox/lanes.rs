//! Schedules live decisions.
//!
//! Each tenant with work has a [`Lane`] and one task that drives it: borrow a worker, send all that
//! has queued up meanwhile as one message, give the worker back. So a busy tenant's requests share
//! round trips, and tenants take turns however many requests each has waiting.

use std::{collections::HashMap, sync::Arc, time::Duration};

use parking_lot::Mutex;
use serde_json::value::RawValue;
use tokio::time::{sleep, timeout};

use super::{
    Limits, Policy,
    lane::{Job, Lane},
    limits::TurnSize,
    pool::Pool,
};
use crate::{Decision, protocol::Operation};

/// The kernel counts processor time in ticks, so less overrun than this may be another turn's.
const NOISE: Duration = Duration::from_millis(2);

pub(super) struct Lanes {
    pool: Pool,
    limits: Limits,
    by_tenant: Mutex<HashMap<Arc<str>, Lane>>,
}

impl Lanes {
    pub fn new(pool: Pool, limits: Limits) -> Self {
        Self { pool, limits, by_tenant: Mutex::default() }
    }

    pub async fn decide(self: &Arc<Self>, policy: &Policy, inputs: Vec<Box<RawValue>>) -> Vec<Decision> {
        let count = inputs.len();
        let tenant = &policy.key.tenant;
        if count == 0 {
            return Vec::new();
        }
        let submitted = self.with_lane(tenant, |lane| {
            let receiver = lane.submit(policy, inputs)?;
            Ok((receiver, std::mem::replace(&mut lane.driven, true), lane.on_probation(policy)))
        });
        let (receiver, was_driven, on_probation) = match submitted {
            Ok(submitted) => submitted,
            Err(answer) => return vec![answer; count],
        };
        if !was_driven {
            tokio::spawn(self.clone().drive(tenant.clone()));
        }
        let decisions = if on_probation {
            // Its worker was killed, so it must compile again; its callers do not wait that out.
            timeout(self.limits.decision * 4, receiver).await.ok().and_then(Result::ok)
        } else {
            receiver.await.ok()
        };
        decisions.unwrap_or_else(|| vec![Decision::TimedOut; count])
    }

    async fn drive(self: Arc<Self>, tenant: Arc<str>) {
        loop {
            let rest = self.turn(&tenant).await;
            if !rest.is_zero() {
                sleep(rest).await;
            }
            if self.stop_if_done(&tenant) {
                return;
            }
        }
    }

    /// Returns how long the lane must rest.
    async fn turn(&self, tenant: &Arc<str>) -> Duration {
        let mut lease = self.pool.lease().await;
        let jobs = self.with_lane(tenant, Lane::take_turn);
        let Some(policy) = jobs.first().map(|job| job.policy.clone()) else { return Duration::ZERO };
        let mut size = TurnSize::default();
        let inputs: Vec<_> =
            jobs.iter().flat_map(Job::undecided).take_while(|input| size.admit(input)).collect();
        let reading = self.limits.reading(&inputs);
        let budget = self.limits.decision + reading;
        let result = lease.run::<Vec<Decision>>(&policy, Operation::Decide(inputs), budget).await;
        let running = lease.running;
        let compiling = lease.compiling;
        drop(lease);
        match result {
            Ok(decisions) => {
                let allowed = self.limits.sustained * decisions.len() as u32 + reading;
                let rest =
                    Some(running.saturating_sub(allowed)).filter(|over| *over > NOISE).unwrap_or_default();
                self.with_lane(tenant, |lane| {
                    lane.distribute(jobs, decisions);
                    if !rest.is_zero() {
                        // Those who wait sit through both the excess and the rest that repays it.
                        lane.charge(rest * 2, self.limits.decision * 2);
                    }
                });
                rest
            }
            Err(error) => {
                tracing::warn!(%tenant, version = policy.key.version, %error, "suspending a policy");
                self.with_lane(tenant, |lane| lane.suspend(&policy, jobs, error.into(), running + compiling));
                // Only suspensions keep lanes without work, so sweeping here bounds their number.
                self.by_tenant.lock().retain(|_, lane| lane.is_worth_keeping());
                Duration::ZERO
            }
        }
    }

    fn stop_if_done(&self, tenant: &str) -> bool {
        let mut lanes = self.by_tenant.lock();
        let Some(lane) = lanes.get_mut(tenant) else { return true };
        if lane.has_work() {
            return false;
        }
        lane.driven = false;
        if !lane.is_worth_keeping() {
            lanes.remove(tenant);
        }
        true
    }

    fn with_lane<T>(&self, tenant: &Arc<str>, action: impl FnOnce(&mut Lane) -> T) -> T {
        action(self.by_tenant.lock().entry(tenant.clone()).or_default())
    }
}
