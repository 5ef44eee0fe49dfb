//! Reading, signing and verifying the audit log. `runtime::audit_log` appends to it.

mod anchors;
mod checkpoints;
mod query;
mod verify;

pub(crate) use anchors::{adopt, anchor, last_expired, set_anchor};
pub(crate) use checkpoints::checkpoint_active_tenants;
pub use checkpoints::{Checkpoint, checkpoint, checkpoint_every_chain};
pub use query::{AuditFilter, DayOfActivity, activity, list};
pub(crate) use verify::verify_chain;
pub use verify::{Verification, verify, verify_every_chain};
