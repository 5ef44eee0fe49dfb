//! Lets each tenant do only so much costly work at once on this node. The rest waits its turn.

use std::time::Duration;

use partywall_model::ids::TenantId;
use partywall_store::limiter::{TenantLimiter, Turn};

use crate::prelude::*;

const LONGEST_WAIT: Duration = Duration::from_secs(60);

#[derive(Clone, Copy)]
pub(super) enum Work {
    Upload,
    Assessment,
}

pub struct Limits {
    uploads: TenantLimiter,
    assessments: TenantLimiter,
}

impl Default for Limits {
    fn default() -> Self {
        Self { uploads: TenantLimiter::new(8), assessments: TenantLimiter::new(2) }
    }
}

impl Limits {
    pub(super) async fn take(&self, tenant: &TenantId, work: Work) -> Result<Turn<TenantId>> {
        let (limiter, busy) = match work {
            Work::Upload => {
                (&self.uploads, "Too many of the organization's uploads are under way; try again shortly")
            }
            Work::Assessment => {
                (&self.assessments, "Too many of the organization's runs are under way; try again shortly")
            }
        };
        let turn = tokio::time::timeout(LONGEST_WAIT, limiter.turn(tenant.clone(), usize::MAX)).await;
        turn.ok().flatten().ok_or_else(|| Error::rate_limited(busy, 5))
    }
}
