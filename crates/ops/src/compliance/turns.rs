//! Lets each tenant do only so much costly work at once on this node. The rest waits its turn.

use std::{
    collections::HashMap,
    sync::{Arc, Weak},
    time::Duration,
};

use parking_lot::Mutex;
use partywall_model::ids::TenantId;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::prelude::*;

const LONGEST_WAIT: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Work {
    Upload,
    Assessment,
}

#[derive(Default)]
pub struct Turns(Mutex<HashMap<(TenantId, Work), Weak<Semaphore>>>);

impl Turns {
    pub(super) async fn take(&self, tenant: &TenantId, work: Work) -> Result<OwnedSemaphorePermit> {
        let (at_once, busy) = match work {
            Work::Upload => (8, "Too many of the organization's uploads are under way; try again shortly"),
            Work::Assessment => (2, "Too many of the organization's runs are under way; try again shortly"),
        };
        let queue = {
            let mut queues = self.0.lock();
            queues.retain(|_, queue| queue.strong_count() > 0);
            let known = queues.entry((tenant.clone(), work)).or_default();
            let queue = known.upgrade().unwrap_or_else(|| Arc::new(Semaphore::new(at_once)));
            *known = Arc::downgrade(&queue);
            queue
        };
        let turn = tokio::time::timeout(LONGEST_WAIT, queue.acquire_owned()).await;
        turn.map_err(|_| Error::rate_limited(busy, 5))?.map_err(Error::internal)
    }
}
