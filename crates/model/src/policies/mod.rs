//! Policy versions and approvals.
