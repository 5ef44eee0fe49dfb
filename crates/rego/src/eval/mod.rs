//! Runs a program on one input.
//!
//! A body is a search. Each step calls what comes after it once for every way in which it holds, and
//! takes its bindings back afterwards. A rule is computed whole, once, and then looked into.

mod documents;
mod draft;
mod frame;
mod patch;
mod rules;
mod steps;

use std::collections::{BTreeMap, BTreeSet};

use self::{frame::Frame, patch::Patch};
use crate::{
    Environment, Error, Place, Program, Value,
    builtins::Host,
    error::Fault,
    program::{Callee, RuleId, Term},
};

pub struct Evaluation<'p> {
    program: &'p Program,
    world: World,
    host: Host<'p>,
    /// The definitions that have run, if anyone asked.
    consulted: Option<BTreeSet<usize>>,
}

/// All that `with` can change, and what was computed under it.
#[derive(Default)]
struct World {
    input: Option<Value>,
    data: Option<Patch>,
    /// The newest last.
    replaced: Vec<(Callee, Replacement)>,
    known: BTreeMap<RuleId, Option<Value>>,
}

#[derive(Clone)]
enum Replacement {
    Result(Value),
    Function(Callee),
}

/// Why a search ends before it is through.
enum Stop {
    /// The one who began it needs no more results.
    Enough,
    Failed(Box<Fault>),
}

type Flow<T = ()> = Result<T, Stop>;
/// What comes after a step.
type Next<'a, 'p> = &'a mut dyn FnMut(&mut Evaluation<'p>, &mut Frame) -> Flow;
/// What is done with each value that a reference leads to.
type Found<'a, 'p> = &'a mut dyn FnMut(&mut Evaluation<'p>, &mut Frame, &Value) -> Flow;

impl Place {
    fn failure(self, message: impl Into<String>) -> Stop {
        Stop::Failed(Box::new(self.fault(message)))
    }
}

/// Whether the search was stopped at a result.
fn was_stopped(search: Flow) -> Flow<bool> {
    match search {
        Ok(()) => Ok(false),
        Err(Stop::Enough) => Ok(true),
        Err(failure) => Err(failure),
    }
}

/// What one definition gave by itself.
pub struct Attempt {
    pub value: Option<Value>,
    /// The last statement that it reached.
    pub reached: Option<Place>,
}

impl<'p> Evaluation<'p> {
    pub fn new(program: &'p Program, input: Option<Value>, environment: Environment) -> Self {
        let host = Host::new(program, environment);
        Self { program, world: World { input, ..World::default() }, host, consulted: None }
    }

    /// From now on, keeps what is printed and which definitions run.
    pub fn observed(mut self) -> Self {
        self.consulted = Some(BTreeSet::new());
        self.host.printed = Some(Vec::new());
        self
    }

    /// Indexes into the program's definitions.
    pub fn consulted(&self) -> impl Iterator<Item = usize> {
        self.consulted.iter().flatten().copied()
    }

    pub fn printed(&self) -> &[String] {
        self.host.printed.as_deref().unwrap_or_default()
    }

    /// The value at this path under `data`. `None` where it is undefined.
    pub fn value(&mut self, path: &[Value]) -> Result<Option<Value>, Error> {
        let keys: Vec<_> = path.iter().cloned().map(Term::Constant).collect();
        let mut value = None;
        let mut frame = Frame::new(0, Place { file: 0, line: 1, start: 0, end: 0 });
        let search = self.in_data(&mut frame, &keys, &mut |_, _, found| {
            value = Some(found.clone());
            Ok(())
        });
        self.finished(search).map(|()| value)
    }

    /// Runs one definition, leaving aside any others of its rule.
    pub fn attempt(&mut self, definition: usize) -> Result<Attempt, Error> {
        let mut attempt = Attempt { value: None, reached: None };
        let search = self.alone(definition, &mut attempt);
        self.finished(search).map(|()| attempt)
    }

    /// For a test with cases, `test_name[case] if …`: whether its body fails for any of them.
    pub fn has_failing_case(&mut self, definition: usize) -> Result<bool, Error> {
        let mut found = false;
        let search = self.find_failing_case(definition, &mut found);
        self.finished(search).map(|()| found)
    }

    fn finished(&self, search: Flow) -> Result<(), Error> {
        match search {
            Ok(()) | Err(Stop::Enough) => Ok(()),
            Err(Stop::Failed(fault)) => Err(fault.among(&self.program.sources)),
        }
    }
}
