//! Tenants' policies, and the approval queue.

pub mod approvals;
