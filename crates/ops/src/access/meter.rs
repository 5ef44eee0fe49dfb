//! What a tenant uses, counted against the limits of its plan.

use partywall_model::{billing::Meter, tenants::TenantConfig};

use crate::prelude::*;

/// Moves a meter within the transaction of `db`. Going down is allowed even above the limit.
pub(crate) async fn count(db: &Db, config: &TenantConfig, meter: Meter, delta: i64) -> Result<()> {
    if delta == 0 {
        return Ok(());
    }
    let reading = store::tenants::billing::meter(db, meter, delta).await?;
    match config.entitlements.limits.get(meter) {
        Some(limit) if delta > 0 && reading > limit => Err(Code::LimitExceeded.with_message(format!(
            "The plan's limit on {meter} is {limit}; remove some, or ask for a higher limit"
        ))),
        _ => Ok(()),
    }
}
