//! Reads that may pass over many rows take turns, a few at a time for each tenant, so that one tenant's
//! searches hold neither every connection nor every thread.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use partywall_model::{Error, Result, ids::TenantId};

use crate::locks::{KeyGuard, KeyedLocks};

const AT_ONCE: usize = 4;
const MAX_WAITING: usize = 1024;

#[derive(Default)]
pub struct Scans {
    lanes: KeyedLocks<(TenantId, usize)>,
    next: AtomicUsize,
}

impl Scans {
    pub async fn turn(&self, tenant: &TenantId) -> Result<KeyGuard<(TenantId, usize)>> {
        let lane = (tenant.clone(), self.next.fetch_add(1, Relaxed) % AT_ONCE);
        let turn = self.lanes.lock(lane, MAX_WAITING / AT_ONCE).await;
        turn.ok_or_else(|| Error::rate_limited("Too many searches are waiting; slow down", 1))
    }
}
