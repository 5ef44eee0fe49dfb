//! What the sandbox answers: decisions, test reports and explanations.

use serde::{Deserialize, Serialize};

use crate::SandboxError;

/// A policy's answer to one input. Everything but `Allow` denies.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Decision {
    /// The entrypoint is `true`.
    Allow,
    /// The entrypoint is `false`.
    Deny,
    /// No definition of the entrypoint applies, and it has no default.
    Undefined,
    /// Evaluation of this input failed, or gave something other than a boolean.
    Error(String),
    /// The policy took too long, on this input or on others just before it.
    TimedOut,
    /// The policy killed its worker, on this input or on others just before it.
    OutOfMemory,
    /// The policy could not be asked, through no fault of its own.
    Unavailable(String),
}

impl Decision {
    /// Whether the policy judged this very input. If not, asking again may give another answer.
    pub fn is_judgement(&self) -> bool {
        matches!(self, Self::Allow | Self::Deny | Self::Undefined | Self::Error(_))
    }

    pub fn is_allow(&self) -> bool {
        *self == Self::Allow
    }
}

impl From<SandboxError> for Decision {
    fn from(error: SandboxError) -> Self {
        match error {
            SandboxError::TimedOut => Self::TimedOut,
            SandboxError::OutOfMemory => Self::OutOfMemory,
            SandboxError::Unavailable(cause) => Self::Unavailable(cause),
            SandboxError::Policy(fault) => Self::Error(fault.to_string()),
        }
    }
}

/// What a bundle is for, which decides the builtins that it may call.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Purpose {
    /// Deciding requests: any available builtin.
    Access,
    /// Criteria whose result must replay: nothing random.
    Reproducible,
}

/// The tests of a bundle that compiles.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    pub tests: Vec<TestResult>,
}

impl Report {
    /// Whether every test passed, which is so when there are none.
    pub fn passed(&self) -> bool {
        self.tests.iter().all(|test| test.outcome == TestOutcome::Passed)
    }
}

/// One `test_` rule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TestResult {
    /// With its package, as in `partywall.authz.test_hr_may_write`.
    pub name: String,
    pub file: String,
    pub line: u32,
    pub outcome: TestOutcome,
    /// The first lines that it printed.
    pub output: Vec<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum TestOutcome {
    Passed,
    Failed,
    Error(String),
    TimedOut,
    /// An earlier test used up the time or the memory.
    NotRun,
}

/// A decision, and the rules behind it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Explanation {
    pub decision: Decision,
    /// The definitions that the decision consulted, by file and line. Functions are not listed,
    /// and a default only where it applied.
    pub rules: Vec<RuleTrace>,
    /// The first lines that the policy printed.
    pub output: Vec<String>,
}

/// One definition of a rule, and how it fared.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct RuleTrace {
    /// With its package, as in `partywall.authz.allow`.
    pub name: String,
    pub file: String,
    pub line: u32,
    pub outcome: RuleOutcome,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RuleOutcome {
    /// It gave this value, as JSON text that is cut short when long.
    Held(String),
    /// It gave nothing. The condition is the last one that it reached.
    NotHeld(Option<Condition>),
    /// No other definition held, so this default gave its value.
    Default(String),
    Error(String),
}

/// One statement in a rule's body.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Condition {
    pub line: u32,
    pub text: String,
}
