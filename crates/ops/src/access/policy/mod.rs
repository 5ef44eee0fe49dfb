//! Step 5: the default policy, and the one that the tenant has in force.
//!
//! A `question` is one caller, action and resource. The `gate` puts every request's questions to the policies.

pub(crate) mod gate;
pub(crate) mod in_force;
pub(crate) mod question;
pub(crate) mod sample;
pub(crate) mod subjects;

use partywall_policy::{Limits, Sandbox};

use crate::prelude::*;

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
        Ok(Self {
            sandbox: new_sandbox()?,
            in_force: in_force::Cache::default(),
            subjects: subjects::Cache::default(),
            samples: sample::Samples::default(),
        })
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
