//! Policies, approvals and AuthZEN.
