//! A change that a compliance manager must agree to: who asked, and who decided what.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{Time, permissions::Permission};

crate::named_enum!(ApprovalKind { Policy = "policy", Binding = "binding", Exception = "exception" });

crate::named_enum!(ApprovalStatus {
    Pending = "pending",
    Approved = "approved",
    Rejected = "rejected",
    /// Taken back, or overtaken, before anyone decided.
    Withdrawn = "withdrawn",
});

impl ApprovalKind {
    /// What it takes to approve or reject.
    pub const fn permission(self) -> Permission {
        match self {
            Self::Policy | Self::Binding => Permission::PolicyApprove,
            Self::Exception => Permission::ExceptionApprove,
        }
    }

    /// The API's collection, under which `{id}/approve` and `{id}/reject` are.
    pub const fn plural(self) -> &'static str {
        match self {
            Self::Policy => "policies",
            Self::Binding => "bindings",
            Self::Exception => "exceptions",
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Approval {
    /// The id of the policy, binding or exception.
    pub id: String,
    pub kind: ApprovalKind,
    pub status: ApprovalStatus,
    pub summary: String,
    /// A user, app or key id, or `admin-token`.
    pub requested_by: String,
    pub requested_by_email: Option<String>,
    pub requested_at: Time,
    pub decided_by: Option<String>,
    pub decided_by_email: Option<String>,
    pub decided_at: Option<Time>,
    pub comment: Option<String>,
}

impl Approval {
    pub fn is_approved(&self) -> bool {
        self.status == ApprovalStatus::Approved
    }

    /// Who asked, as people know them.
    pub fn requester(&self) -> &str {
        self.requested_by_email.as_deref().unwrap_or(&self.requested_by)
    }

    pub fn decider(&self) -> Option<&str> {
        self.decided_by_email.as_deref().or(self.decided_by.as_deref())
    }
}
