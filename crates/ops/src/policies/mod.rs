//! Rego: the default policy and each tenant's own.
//!
//! A `question` is one caller, action and resource. The `gate` puts every request's questions to the
//! policies; `authzen` and `explain` ask the same on behalf of one of the tenant's `subjects`. What
//! is `in_force` changes through `versions`, under the rules of `approvals`.

pub mod approvals;
pub mod authzen;
pub mod drafts;
pub mod dry_run;
pub mod explain;
pub mod versions;

use partywall_policy::{Limits, PolicyError, Sandbox, SandboxError};
use serde_json::json;

pub(crate) use crate::access::policy::in_force::bundle as stored_bundle;
use crate::{
    access::policy::{in_force, sample, subjects},
    prelude::*,
};

/// The hidden subcommand under which this binary serves as a sandbox worker.
pub const WORKER_COMMAND: &str = "policy-worker";

/// The workers, and what this node remembers in order to decide quickly.
pub(crate) struct Engines {
    pub sandbox: Sandbox,
    pub in_force: in_force::Cache,
    pub subjects: subjects::Cache,
    pub samples: sample::Samples,
}

impl Engines {
    pub fn new() -> Result<Self> {
        let (in_force, subjects, samples) = Default::default();
        Ok(Self { sandbox: new_sandbox()?, in_force, subjects, samples })
    }
}

impl Partywall {
    /// Where all Rego that a tenant wrote is compiled and run.
    pub fn sandbox(&self) -> &Sandbox {
        &self.policies.sandbox
    }
}

pub(crate) fn forget_old_requests(pw: &Partywall) {
    pw.policies.samples.forget_old(pw.now());
}

/// Workers that are this same binary.
pub fn new_sandbox() -> Result<Sandbox> {
    // This link still leads to the running binary after an upgrade has replaced the file.
    let running = std::path::PathBuf::from(format!("/proc/{}/exe", std::process::id()));
    let program =
        if running.exists() { running } else { std::env::current_exe().map_err(Error::internal)? };
    Ok(Sandbox::new(program, [WORKER_COMMAND], Limits::default()))
}

/// `POLICY_INVALID`, with the file and line in the message and in the details.
pub fn invalid(fault: PolicyError) -> Error {
    Code::PolicyInvalid.says(fault.to_string()).with_details(json!({"file": fault.file, "line": fault.line}))
}

/// What a caller is told when the sandbox has no result for Rego that it sent.
pub fn sandbox_error(error: SandboxError) -> Error {
    match error {
        SandboxError::Policy(fault) => invalid(fault),
        SandboxError::Unavailable(_) => Code::Unavailable.says(error.to_string()),
        SandboxError::TimedOut | SandboxError::OutOfMemory => Code::PolicyInvalid.says(error.to_string()),
    }
}

/// For unpacking, parsing or comparing bundles, which may be megabytes.
pub(crate) async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    tokio::task::spawn_blocking(work).await.map_err(Error::internal)?
}
