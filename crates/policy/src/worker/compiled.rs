//! One bundle, compiled: its own program and its own data, shared with no other.
//!
//! Decisions, tests and explanations all come from the same evaluator. A builtin's error is an error,
//! never merely undefined, lest `not blocked` hold because `blocked` failed.

use std::time::{Duration, Instant, SystemTime};

use partywall_rego::{Definition, Dialect, Environment, Evaluation, Program, Source, Value};
use serde_json::value::RawValue;

use super::{placement, references};
use crate::{Bundle, Decision, PolicyError, Purpose, TestOutcome, TestResult, error::clip, reads::Reads};

/// How long a batch may keep the worker before other tenants get a turn.
const TURN: Duration = Duration::from_millis(3);

pub(super) struct Compiled {
    pub program: Program,
    /// Its path under `data`.
    entrypoint: Vec<Value>,
    pub reads: Reads,
}

impl Compiled {
    pub fn new(bundle: &Bundle) -> Result<Self, PolicyError> {
        let source = |(name, text): (&String, &String)| Source {
            name: name.clone(),
            text: text.clone(),
            dialect: bundle
                .rego_version(name)
                .map(|version| if version == 0 { Dialect::V0 } else { Dialect::V1 }),
        };
        let data = serde_json::to_string(bundle.data()).map_err(PolicyError::new)?;
        let data = Value::from_json(&data).map_err(PolicyError::new)?;
        let program = Program::compile(bundle.modules().iter().map(source).collect(), data)?;
        placement::check(&program, bundle.data())?;
        let name = bundle.entrypoint();
        let entrypoint: Vec<_> = name.split('.').map(Value::from).collect();
        if !program.definitions().iter().any(|rule| !rule.is_function() && rule.path == entrypoint) {
            return Err(PolicyError::new(format!("the entrypoint `{name}` names no rule in this policy")));
        }
        Ok(Self { reads: references::reads(&program), program, entrypoint })
    }

    /// Narrowed here too, so that a decision is the same whether or not the server has done that.
    pub fn input_of(&self, input: &RawValue) -> Result<Value, PolicyError> {
        parse_input(&self.reads.input.of(input))
    }

    /// With the real clock, and with chance.
    #[expect(clippy::disallowed_methods, reason = "a worker has neither the server's clock nor its keys")]
    pub fn live(&self, input: Option<Value>) -> Evaluation<'_> {
        let now = SystemTime::now().duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
        let environment = Environment { now_ns: now.as_nanos() as i64, random: Some(rand::random) };
        Evaluation::new(&self.program, input, environment)
    }

    pub fn decide_some(&self, inputs: &[&RawValue]) -> Vec<Decision> {
        let started = Instant::now();
        let mut decisions = Vec::with_capacity(inputs.len());
        for input in inputs {
            decisions.push(match self.input_of(input) {
                Ok(input) => self.decide(&mut self.live(Some(input))),
                Err(error) => Decision::Error(error.to_string()),
            });
            if started.elapsed() > TURN {
                break;
            }
        }
        decisions
    }

    pub fn decide(&self, evaluation: &mut Evaluation<'_>) -> Decision {
        match evaluation.value(&self.entrypoint) {
            Ok(Some(Value::Bool(true))) => Decision::Allow,
            Ok(Some(Value::Bool(false))) => Decision::Deny,
            Ok(None) => Decision::Undefined,
            Ok(Some(_)) => Decision::Error("the entrypoint must be true or false".into()),
            Err(error) => Decision::Error(PolicyError::from(error).to_string()),
        }
    }

    /// The entrypoint's value, with the clock pinned and randomness refused.
    pub fn evaluate(&self, input: &RawValue, now_ns: i64) -> Result<Option<Box<RawValue>>, PolicyError> {
        let environment = Environment { now_ns, random: None };
        let mut evaluation = Evaluation::new(&self.program, Some(parse_input(input)?), environment);
        let Some(value) = evaluation.value(&self.entrypoint)? else { return Ok(None) };
        RawValue::from_string(value.to_json().map_err(PolicyError::new)?).map(Some).map_err(PolicyError::new)
    }

    pub fn inspect(&self, purpose: Purpose) -> Result<Vec<TestResult>, PolicyError> {
        let mut calls = self.program.definitions().iter().flat_map(|definition| &definition.uses.builtins);
        if purpose == Purpose::Reproducible
            && let Some(call) = calls.find(|call| Environment::RANDOM_BUILTINS.contains(&call.name))
        {
            let message = format!("`{}` is random, and this result must be reproducible", call.name);
            return Err(PolicyError::at(self.program.file_of(call.place), call.place.line, message));
        }
        Ok(self.tests().map(|(_, test)| self.not_run(test)).collect())
    }

    pub fn test(&self, index: usize) -> Result<TestResult, PolicyError> {
        let (definition, test) =
            self.tests().nth(index).ok_or_else(|| PolicyError::new("there is no such test"))?;
        let mut evaluation = self.live(None).observed();
        let passes = evaluation.attempt(definition).and_then(|attempt| match attempt.value {
            Some(results) if test.is_keyed() => {
                Ok(are_all_true(&results) && !self.live(None).has_failing_case(definition)?)
            }
            value => Ok(value == Some(Value::Bool(true))),
        });
        let outcome = match passes {
            Ok(true) => TestOutcome::Passed,
            Ok(false) => TestOutcome::Failed,
            Err(error) => TestOutcome::Error(PolicyError::from(error).to_string()),
        };
        Ok(TestResult { outcome, output: printed(&evaluation), ..self.not_run(test) })
    }

    /// Each with its index among all definitions.
    fn tests(&self) -> impl Iterator<Item = (usize, &Definition)> {
        self.program.definitions().iter().enumerate().filter(|(_, definition)| definition.is_test)
    }

    fn not_run(&self, test: &Definition) -> TestResult {
        TestResult {
            name: test.name(),
            file: self.program.file_of(test.place).to_owned(),
            line: test.place.line,
            outcome: TestOutcome::NotRun,
            output: Vec::new(),
        }
    }
}

fn parse_input(input: &RawValue) -> Result<Value, PolicyError> {
    Value::from_json(input.get()).map_err(|error| PolicyError::new(format!("unusable input: {error}")))
}

pub(super) fn printed(evaluation: &Evaluation<'_>) -> Vec<String> {
    evaluation.printed().iter().map(|line| clip(line)).collect()
}

/// A test with cases, `test_name[case] if …`, gives an object of results.
fn are_all_true(value: &Value) -> bool {
    match value {
        Value::Object(cases) => !cases.is_empty() && cases.values().all(are_all_true),
        other => *other == Value::Bool(true),
    }
}
