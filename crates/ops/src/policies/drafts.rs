//! A policy as it is uploaded: unpacked within limits, compiled and tested in the sandbox.

use std::collections::BTreeMap;

use bytes::Bytes;
use partywall_model::policies::{PolicyTest, PolicyTestResult};
use partywall_policy::{Bundle, Policy, Purpose, Sandbox, TestOutcome, TestResult};
use serde_json::{json, value::RawValue};

use super::{invalid, sandbox_error};
use crate::{prelude::*, runtime::off_thread};

#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct NewPolicy {
    /// Rego source by file name.
    pub modules: BTreeMap<String, String>,
    /// What the modules read as `data`.
    #[schema(value_type = Option<std::collections::HashMap<String, Value>>)]
    pub data: Option<Box<RawValue>>,
    /// `partywall.authz.allow` unless given.
    pub entrypoint: Option<String>,
    /// What the change is for, shown to whoever approves it.
    pub description: Option<String>,
}

/// What goes with an OPA bundle, which has no place for it inside.
#[derive(Debug, Default, Deserialize, ToSchema)]
pub struct BundleOptions {
    /// For an OPA bundle: `partywall.authz.allow` unless given.
    pub entrypoint: Option<String>,
    /// For an OPA bundle: what the change is for.
    pub description: Option<String>,
}

pub enum Upload {
    Modules(NewPolicy),
    /// A gzipped tar.
    Archive(Bytes, BundleOptions),
}

#[derive(Debug, Serialize, ToSchema)]
#[schema(as = PolicyTestReport)]
pub struct TestReport {
    /// Whether every test passed, which is so when there are none.
    pub passed: bool,
    pub tests: Vec<PolicyTest>,
}

impl Upload {
    /// The bundle and its description.
    pub(super) async fn unpack(self) -> Result<(Bundle, Option<String>)> {
        off_thread(move || {
            let (bundle, description) = match self {
                Self::Modules(new) => {
                    let data = new.data.as_deref().map(RawValue::get);
                    (Bundle::from_modules(new.modules, data, new.entrypoint.as_deref()), new.description)
                }
                Self::Archive(packed, options) => {
                    (Bundle::from_archive(&packed, options.entrypoint.as_deref()), options.description)
                }
            };
            Ok((bundle.map_err(invalid)?, description))
        })
        .await
    }
}

/// Compiles a draft and runs its tests, and stores nothing.
pub async fn test(ctx: &Ctx, upload: Upload) -> Result<TestReport> {
    let access = ctx.authorize(Permission::PolicyCreate, Action::Read).await?;
    run_tests(ctx.pw.sandbox(), access.tenant().id.as_str(), &upload.unpack().await?.0).await
}

/// `tenant` is who is charged for the work.
pub async fn run_tests(sandbox: &Sandbox, tenant: &str, bundle: &Bundle) -> Result<TestReport> {
    let report =
        sandbox.check(&Policy::new(tenant, "draft", bundle), Purpose::Access).await.map_err(sandbox_error)?;
    Ok(TestReport { passed: report.passed(), tests: report.tests.into_iter().map(describe).collect() })
}

fn describe(TestResult { name, file, line, outcome, mut output }: TestResult) -> PolicyTest {
    let result = match outcome {
        TestOutcome::Passed => PolicyTestResult::Passed,
        TestOutcome::Failed => PolicyTestResult::Failed,
        TestOutcome::TimedOut => PolicyTestResult::TimedOut,
        TestOutcome::NotRun => PolicyTestResult::NotRun,
        TestOutcome::Error(error) => {
            output.insert(0, error);
            PolicyTestResult::Error
        }
    };
    PolicyTest { name, file, line, result, output }
}

impl TestReport {
    /// The tests without what they printed, if all passed.
    pub(super) fn require_passed(self) -> Result<Vec<PolicyTest>> {
        let mut failed = self.tests.iter().filter(|test| test.result != PolicyTestResult::Passed);
        let Some(PolicyTest { name, file, line, result, .. }) = failed.next() else {
            return Ok(self
                .tests
                .into_iter()
                .map(|test| PolicyTest { output: Vec::new(), ..test })
                .collect());
        };
        let passed = self.tests.len() - 1 - failed.count();
        let total = self.tests.len();
        Err(Code::PolicyInvalid
            .with_message(format!(
                "{file}:{line}: the test {name} did not pass ({result}); {passed} of {total} tests passed"
            ))
            .with_details(json!({"file": file, "line": line, "tests": self.tests})))
    }
}
