//! Reads that may pass over many rows take turns, a few at a time for each tenant, so that one tenant's
//! searches hold neither every connection nor every thread.

use partywall_model::{Error, Result, ids::TenantId};

use crate::limiter::{TenantLimiter, Turn};

const AT_ONCE: usize = 4;
const MAX_WAITING: usize = 1024;

pub struct Scans(TenantLimiter);

impl Default for Scans {
    fn default() -> Self {
        Self(TenantLimiter::new(AT_ONCE))
    }
}

impl Scans {
    pub async fn turn(&self, tenant: &TenantId) -> Result<Turn<TenantId>> {
        let turn = self.0.turn(tenant.clone(), MAX_WAITING).await;
        turn.ok_or_else(|| Error::rate_limited("Too many searches are waiting; slow down", 1))
    }
}
