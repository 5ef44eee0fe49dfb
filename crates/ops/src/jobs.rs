//! Background work. A job for the whole installation first takes a lease, so one node runs it.

use std::time::Duration;

use partywall_model::{
    scope::CrossTenant,
    time::{DAY, HOUR, MINUTE},
};
use partywall_store::Effect;
use tokio::task::JoinSet;

use crate::{
    access::{idempotency, policy},
    audit,
    compliance::stored_rego,
    delivery::mail,
    lifecycle,
    operator::key_rotation,
    prelude::*,
    runtime::audit_log::standalone,
};

const UPKEEP: CrossTenant = cross_tenant!("upkeep has no caller, and covers every tenant");
const SECOND: Duration = Duration::from_secs(1);

/// The pauses before a job's first run, and between its runs.
struct Pace {
    first: Duration,
    then: Duration,
}

impl Pace {
    fn every(pause: Duration) -> Self {
        Self { first: pause, then: pause }
    }
}

/// Runs until it is dropped.
pub struct Jobs {
    pw: Partywall,
    tasks: JoinSet<()>,
}

impl Jobs {
    pub fn start(pw: &Partywall) -> Self {
        let mut jobs = Self { pw: pw.clone(), tasks: JoinSet::new() };
        jobs.on_every_node("audit counts", Pace::every(SECOND), async |pw| {
            // In a task of its own, so that stopping the job cannot drop counts that it has taken.
            tokio::spawn(async move { standalone::flush(&pw, standalone::Counts::Due).await })
                .await
                .map_err(Error::internal)
        });
        jobs.on_every_node("mail", Pace::every(SECOND), async |pw| mail::send_due(&pw).await);
        jobs.on_every_node("sampled requests", Pace::every(MINUTE), async |pw| {
            policy::forget_old_requests(&pw);
            Ok(())
        });
        jobs.on_one_node("audit checkpoints", MINUTE * 5, |pw| async move {
            audit::checkpoint_active_tenants(&pw, MINUTE * 15).await
        });
        jobs.on_one_node("expired credentials", MINUTE * 10, |pw| async move { delete_expired(&pw).await });
        jobs.on_one_node("idempotency keys", MINUTE * 10, |pw| async move {
            idempotency::delete_expired(&pw).await
        });
        jobs.on_one_node(
            "retention",
            DAY,
            |pw| async move { lifecycle::sweep_every_tenant(&pw).await.map(drop) },
        );
        jobs.on_one_node("retired keys", HOUR, |pw| async move { key_rotation::drop_retired(&pw).await });
        jobs.on_every_node("stored Rego", Pace { first: SECOND, then: HOUR }, async |pw| {
            // The lease is this release's own, so that its first start does not wait for an older one's.
            if !take_lease(&pw, concat!("stored Rego in ", env!("CARGO_PKG_VERSION")), DAY).await? {
                return Ok(());
            }
            stored_rego::review_every_tenant(&pw).await
        });
        jobs
    }

    fn on_every_node<F>(
        &mut self,
        name: &'static str,
        pace: Pace,
        job: impl Fn(Partywall) -> F + Send + 'static,
    ) where
        F: Future<Output = Result<()>> + Send,
    {
        let pw = self.pw.clone();
        let first_pause = pw.clock.sleep(pace.first);
        self.tasks.spawn(async move {
            first_pause.await;
            loop {
                if let Err(error) = job(pw.clone()).await {
                    tracing::warn!(job = name, %error, "background work failed, and will be tried again");
                }
                pw.clock.sleep(pace.then).await;
            }
        });
    }

    fn on_one_node<F>(&mut self, name: &'static str, period: Duration, job: fn(Partywall) -> F)
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        self.on_every_node(name, Pace::every(period.min(MINUTE)), move |pw| async move {
            if !take_lease(&pw, name, period).await? {
                return Ok(());
            }
            job(pw).await
        });
    }
}

/// Whether this node is the one to run `job` in this period.
async fn take_lease(pw: &Partywall, job: &str, period: Duration) -> Result<bool> {
    let tx = pw.store.write_across(UPKEEP).await?;
    if !store::runtime::installation::take_lease(&tx, job, pw.now(), pw.now() + period).await? {
        tracing::debug!(job, "not this node's turn");
        return Ok(false);
    }
    tx.commit(Effect::Data).await?;
    Ok(true)
}

async fn delete_expired(pw: &Partywall) -> Result<()> {
    let tx = pw.store.write_across(UPKEEP).await?;
    store::runtime::installation::delete_expired(&tx, pw.now()).await?;
    tx.commit(Effect::Data).await
}
