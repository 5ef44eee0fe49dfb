//! Managing a tenant's Rego, and asking it about a subject.
//!
//! What is in force changes through `versions`, under the rules of `approvals`. `authzen` and `explain`
//! ask on behalf of one of the tenant's subjects what `access::policy` asks for every request.

pub mod approvals;
pub mod authzen;
pub mod drafts;
pub mod dry_run;
pub mod explain;
pub mod versions;

use partywall_policy::{PolicyError, SandboxError};
use serde_json::json;

use crate::prelude::*;

/// `POLICY_INVALID`, with the file and line in the message and in the details.
pub fn invalid(fault: PolicyError) -> Error {
    Code::PolicyInvalid
        .with_message(fault.to_string())
        .with_details(json!({"file": fault.file, "line": fault.line}))
}

/// What a caller is told when the sandbox has no result for Rego that it sent.
pub fn sandbox_error(error: SandboxError) -> Error {
    match error {
        SandboxError::Policy(fault) => invalid(fault),
        SandboxError::Unavailable(_) => Code::Unavailable.with_message(error.to_string()),
        SandboxError::TimedOut | SandboxError::OutOfMemory => {
            Code::PolicyInvalid.with_message(error.to_string())
        }
    }
}
