//! Sandboxes, policies and inputs for the tests.

use std::{env, process::ExitCode, time::Duration};

use partywall_policy::{Bundle, Limits, Policy, Sandbox, worker};
use serde_json::{Value, value::RawValue};

pub const WORKER: &str = "policy-worker";

/// Spins in little memory, for longer than any test waits.
pub const LOOP: &str = "n := numbers.range(1, 1000)
endless if { some a in n; some b in n; some c in n; some d in n; a + b + c + d < 0 }";

pub type Test = (&'static str, fn());

/// Lists a module's async tests.
macro_rules! tests {
    ($($name:ident),* $(,)?) => {
        pub const TESTS: &[crate::support::Test] =
            &[$((stringify!($name), || crate::support::block_on($name()))),*];
    };
}
pub(crate) use tests;

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    tokio::runtime::Runtime::new().unwrap().block_on(future)
}

/// A worker that inherited anything refuses to start, which fails every test. macOS and the coverage
/// runtime set names that start with `__` from within.
pub fn be_a_worker() -> ExitCode {
    let is_ours = |name: &str| name == "TZ" || name.starts_with("MIMALLOC_") || name.starts_with("__");
    assert!(env::vars().all(|(name, _)| is_ours(&name)));
    worker::run()
}

/// Roomy enough for an unoptimized build on a busy machine. Every question goes to a worker.
pub fn roomy() -> Limits {
    Limits {
        workers: 2,
        answer_bytes: 0,
        decision: Duration::from_secs(2),
        sustained: Duration::from_millis(20),
        compile: Duration::from_secs(30),
        ..Limits::default()
    }
}

pub fn sandbox(limits: Limits) -> Sandbox {
    Sandbox::new(env::current_exe().unwrap(), [WORKER], limits)
}

/// The rules begin on line 2 of `authz.rego`.
pub fn bundle(rules: &str, data: Option<Value>) -> Bundle {
    let data = data.map(|data| data.to_string());
    Bundle::from_modules(
        [("authz.rego", format!("package partywall.authz\n{rules}\n"))],
        data.as_deref(),
        None,
    )
    .unwrap()
}

pub fn policy(tenant: &str, rules: &str) -> Policy {
    Policy::new(tenant, 1, &bundle(rules, None))
}

pub fn raw(value: Value) -> Box<RawValue> {
    serde_json::value::to_raw_value(&value).unwrap()
}
