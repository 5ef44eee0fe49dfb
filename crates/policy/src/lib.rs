//! Rego and its sandbox.
//!
//! Two kinds of policy meet here. The [`default_policy`] is ours, so it runs in this process. A
//! tenant's is not: it travels as a [`Bundle`], which is only text and data, and is parsed, tested
//! and evaluated by a [`Sandbox`] in processes that can be killed. The same binary serves as those
//! processes by calling [`worker::run`].
//!
//! ```text
//! let sandbox = Sandbox::new(std::env::current_exe()?, ["policy-worker"], Limits::default());
//! let policy = Policy::new(tenant_id, version, &Bundle::from_archive(&upload, None)?);
//! let report = sandbox.check(&policy, Purpose::Access).await?; // once, on upload
//! let decision = sandbox.decide(&policy, input).await;         // on every request
//! ```

pub mod bundle;
pub mod default_policy;
mod error;
mod outcome;
mod protocol;
mod reads;
mod sandbox;
pub mod worker;

pub use bundle::Bundle;
pub use error::{PolicyError, SandboxError};
pub use outcome::{
    Condition, Decision, Explanation, Purpose, Report, RuleOutcome, RuleTrace, TestOutcome, TestResult,
};
pub use sandbox::{Limits, Policy, Sandbox};
