//! Tenants' policies, and the approvals that changes to them wait for.

pub mod approvals;
