//! One bundle, compiled: its own engine and its own data, shared with no other.
//!
//! Tenants' policies run on regorus's interpreter. Its virtual machine is a few microseconds
//! quicker but takes less of the language, and a test or an explanation is worth having only if it
//! comes from the same evaluator as the decision. A builtin's error is an error, never merely
//! undefined, lest `not blocked` hold because `blocked` failed.

use std::{
    io,
    time::{Duration, Instant},
};

use regorus::{Engine, Value};
use serde_json::value::RawValue;

use super::{
    calls,
    faults::from_regorus,
    imports, placement, references,
    rules::{Definition, path_of},
};
use crate::{Bundle, Decision, PolicyError, Purpose, TestOutcome, TestResult, error::clip, reads::Reads};

/// How long a batch may keep the worker before other tenants get a turn.
const TURN: Duration = Duration::from_millis(3);
const MAX_PRINTED_LINES: usize = 20;

pub(super) struct Compiled {
    /// Prepared but never evaluated. Clones share its syntax trees and data.
    pristine: Engine,
    /// Kept from one decision to the next.
    deciding: Engine,
    /// As regorus names it, from `data`.
    entrypoint: String,
    pub definitions: Vec<Definition>,
    pub reads: Reads,
}

impl Compiled {
    pub fn new(bundle: &Bundle) -> Result<Self, PolicyError> {
        let mut engine = Engine::new();
        for (name, source) in bundle.modules() {
            add_module(&mut engine, name, source, bundle.rego_version(name))?;
        }
        let data = serde_json::to_string(bundle.data()).map_err(PolicyError::new)?;
        engine.add_data_json(&data).map_err(from_regorus)?;
        let definitions = Definition::all(engine.get_modules());
        let reads = references::reads(engine.get_modules());
        imports::check(engine.get_modules(), &definitions)?;
        calls::check(&definitions, Purpose::Access)?;
        placement::check(&definitions, bundle.data())?;
        let name = bundle.entrypoint();
        if !definitions.iter().any(|rule| !rule.is_function && rule.path.iter().eq(name.split('.'))) {
            return Err(PolicyError::new(format!("the entrypoint `{name}` names no rule in this policy")));
        }
        let entrypoint = rule_path(name);
        engine.compile_with_entrypoint(&entrypoint.as_str().into()).map_err(from_regorus)?;
        Ok(Self { deciding: engine.clone(), pristine: engine, entrypoint, definitions, reads })
    }

    /// An engine to use once, with `print` gathered.
    pub fn scratch(&self) -> Engine {
        let mut engine = self.pristine.clone();
        engine.set_gather_prints(true);
        engine
    }

    /// Narrowed here too, so that a decision is the same whether or not the server has done that.
    pub fn input_of(&self, input: &RawValue) -> Result<Value, PolicyError> {
        parse_input(&self.reads.input.of(input))
    }

    pub fn decide_some(&mut self, inputs: &[&RawValue]) -> Vec<Decision> {
        let started = Instant::now();
        let mut decisions = Vec::with_capacity(inputs.len());
        for input in inputs {
            let result =
                self.input_of(input).and_then(|input| run(&mut self.deciding, &self.entrypoint, input));
            // An error can leave the interpreter midway through a rule or a `with`.
            if result.is_err() {
                self.deciding = self.pristine.clone();
            }
            decisions.push(decision(result));
            if started.elapsed() > TURN {
                break;
            }
        }
        decisions
    }

    pub fn decide_on(&self, engine: &mut Engine, input: Value) -> Decision {
        decision(run(engine, &self.entrypoint, input))
    }

    /// The entrypoint's value, with the clock pinned and randomness refused.
    pub fn evaluate(&self, input: &RawValue, now_ns: i64) -> Result<Option<Value>, PolicyError> {
        let mut engine = self.pristine.clone();
        // An extension takes precedence over the builtin of the same name.
        let now = Box::new(move |_: Vec<Value>| Ok(Value::from(now_ns)));
        engine.add_extension("time.now_ns".into(), 0, now).map_err(from_regorus)?;
        for (name, arity) in calls::RANDOM {
            let refuse =
                Box::new(move |_: Vec<Value>| Err(io::Error::other(calls::not_reproducible(name)).into()));
            engine.add_extension(name.into(), arity, refuse).map_err(from_regorus)?;
        }
        let value = run(&mut engine, &self.entrypoint, parse_input(input)?)?;
        Ok((value != Value::Undefined).then_some(value))
    }

    pub fn inspect(&self, purpose: Purpose) -> Result<Vec<TestResult>, PolicyError> {
        calls::check(&self.definitions, purpose)?;
        Ok(self.tests().map(not_run).collect())
    }

    pub fn test(&self, index: usize) -> Result<TestResult, PolicyError> {
        let test = self.tests().nth(index).ok_or_else(|| PolicyError::new("there is no such test"))?;
        let mut engine = self.scratch();
        let outcome = match test.evaluate(&mut engine) {
            Ok(Some(value)) if is_pass(&value) => TestOutcome::Passed,
            Ok(_) => TestOutcome::Failed,
            Err(error) => TestOutcome::Error(error.to_string()),
        };
        Ok(TestResult { outcome, output: printed(&mut engine), ..not_run(test) })
    }

    fn tests(&self) -> impl Iterator<Item = &Definition> {
        self.definitions.iter().filter(|definition| definition.is_test)
    }
}

fn parse_input(input: &RawValue) -> Result<Value, PolicyError> {
    Value::from_json_str(input.get()).map_err(|error| PolicyError::new(format!("unusable input: {error}")))
}

pub(super) fn printed(engine: &mut Engine) -> Vec<String> {
    engine.take_prints().unwrap_or_default().iter().take(MAX_PRINTED_LINES).map(|line| clip(line)).collect()
}

fn add_module(engine: &mut Engine, name: &str, source: &str, version: Option<u8>) -> Result<(), PolicyError> {
    let mut parse_as = |version: u8| {
        engine.set_rego_v0(version == 0);
        engine.add_policy(name.into(), source.into()).map(drop).map_err(|error| {
            let error = from_regorus(error);
            PolicyError { file: Some(name.into()), ..error }
        })
    };
    match version {
        Some(version) => parse_as(version),
        None => {
            let Err(v1) = parse_as(1) else { return Ok(()) };
            match parse_as(0) {
                Ok(()) if misreads_a_keyword(engine) => Err(v1),
                Ok(()) => Ok(()),
                // The dialect that got further is likely the one that the author meant.
                Err(v0) if v0.line > v1.line => Err(v0),
                Err(_) => Err(v1),
            }
        }
    }
}

/// Read as v0, `allow if { … }` is a bare `allow`, which always holds, and then a rule named `if`.
fn misreads_a_keyword(engine: &mut Engine) -> bool {
    let newest = engine.get_modules().last().map(std::slice::from_ref).unwrap_or_default();
    Definition::all(newest).iter().any(|rule| {
        let package = path_of(&rule.module.package.refr).len();
        rule.path.get(package).is_some_and(|name| name == "if" || name == "contains")
    })
}

fn rule_path(dotted: &str) -> String {
    dotted.split('.').fold("data".to_owned(), |path, part| {
        if part.contains('-') || part.starts_with(|c: char| c.is_ascii_digit()) {
            format!("{path}[\"{part}\"]")
        } else {
            format!("{path}.{part}")
        }
    })
}

fn run(engine: &mut Engine, rule: &str, input: Value) -> Result<Value, PolicyError> {
    engine.set_input(input);
    let value = engine.eval_rule(rule.to_owned()).map_err(from_regorus);
    // Freed while it is in the processor's cache, and not when this tenant's turn comes again.
    engine.set_input(Value::Undefined);
    value
}

fn decision(result: Result<Value, PolicyError>) -> Decision {
    match result {
        Ok(Value::Bool(true)) => Decision::Allow,
        Ok(Value::Bool(false)) => Decision::Deny,
        Ok(Value::Undefined) => Decision::Undefined,
        Ok(_) => Decision::Error("the entrypoint must be true or false".into()),
        Err(error) => Decision::Error(error.to_string()),
    }
}

/// A test with cases, `test_name[case] if …`, gives an object of results.
fn is_pass(value: &Value) -> bool {
    match value {
        Value::Object(cases) => !cases.is_empty() && cases.values().all(is_pass),
        other => *other == Value::Bool(true),
    }
}

fn not_run(test: &Definition) -> TestResult {
    TestResult {
        name: test.name(),
        file: test.span().source.file().clone(),
        line: test.span().line,
        outcome: TestOutcome::NotRun,
        output: Vec::new(),
    }
}
