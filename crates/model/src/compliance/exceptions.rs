//! Exceptions: leave, for a time, not to meet one requirement. One holds in every environment.

use serde::Serialize;
use utoipa::ToSchema;

use super::{ExceptionId, PackId};
use crate::{
    Time,
    policies::approvals::{Approval, ApprovalStatus},
};

crate::named_enum!(ExceptionStatus {
    Pending = "pending",
    /// The only status in which it has an effect.
    Approved = "approved",
    Rejected = "rejected",
    Withdrawn = "withdrawn",
    /// Approved, and then ended early.
    Revoked = "revoked",
    Expired = "expired",
});

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Exception {
    pub id: ExceptionId,
    pub pack_id: PackId,
    pub requirement: String,
    pub reason: String,
    pub expires_at: Time,
    pub revoked_at: Option<Time>,
    pub status: ExceptionStatus,
    pub approval: Approval,
}

impl Exception {
    /// With the status that follows from its approval and the time. No status is stored, so nothing
    /// has to run for an exception to end.
    #[must_use]
    pub fn at(self, now: Time) -> Self {
        let status = match self.approval.status {
            ApprovalStatus::Pending => ExceptionStatus::Pending,
            ApprovalStatus::Rejected => ExceptionStatus::Rejected,
            ApprovalStatus::Withdrawn => ExceptionStatus::Withdrawn,
            ApprovalStatus::Approved if self.revoked_at.is_some() => ExceptionStatus::Revoked,
            ApprovalStatus::Approved if self.expires_at <= now => ExceptionStatus::Expired,
            ApprovalStatus::Approved => ExceptionStatus::Approved,
        };
        Self { status, ..self }
    }
}
