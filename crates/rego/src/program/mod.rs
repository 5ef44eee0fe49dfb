//! A compiled policy: its rules, where they stand under `data`, and their definitions.

mod steps;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use self::steps::*;
use crate::{Value, builtins::Patterns};

/// One file of Rego.
pub struct Source {
    pub name: String,
    pub text: String,
    pub dialect: Option<Dialect>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    V0,
    V1,
}

/// A stretch of one of a program's files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub(crate) file: usize,
    pub line: u32,
    pub(crate) start: usize,
    pub(crate) end: usize,
}

pub struct Program {
    pub(crate) sources: Vec<Source>,
    pub(crate) data: Value,
    /// Where the rules stand under `data`.
    pub(crate) root: Node,
    pub(crate) rules: Vec<Rule>,
    pub(crate) definitions: Vec<Definition>,
    pub(crate) patterns: Patterns,
}

impl Program {
    /// In the order of the files.
    pub fn definitions(&self) -> &[Definition] {
        &self.definitions
    }

    pub fn file_of(&self, place: Place) -> &str {
        &self.sources[place.file].name
    }

    pub fn text_of(&self, place: Place) -> &str {
        &self.sources[place.file].text[place.start..place.end]
    }
}

/// A package, a rule, or a part of the path to one.
#[derive(Default)]
pub(crate) struct Node {
    pub children: BTreeMap<Value, Node>,
    pub rule: Option<RuleId>,
}

impl Node {
    pub fn find(&self, path: &[Value]) -> Option<&Node> {
        path.iter().try_fold(self, |node, key| node.children.get(key))
    }
}

pub(crate) type RuleId = usize;
/// A variable's place among those of its branch.
pub(crate) type Slot = usize;

/// All that is defined at one path.
pub(crate) struct Rule {
    /// Its first definition's.
    pub place: Place,
    pub path: Vec<Value>,
    pub kind: Kind,
    /// Indexes into the program's definitions.
    pub definitions: Vec<usize>,
    pub default: Option<usize>,
    /// Whether all its definitions give the same constant.
    pub is_uniform: bool,
    /// Whether it, or a rule that it uses, may fail by giving two values for one thing.
    pub may_conflict: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Single,
    Set,
    /// With this many parameters.
    Function(usize),
    /// An object whose keys are found when it runs. Its definitions are each `Single` or `Set`.
    Keyed,
}

/// One definition of a rule, which may have several.
pub struct Definition {
    pub place: Place,
    /// The package, then the head as far as it is constant.
    pub path: Vec<Value>,
    pub is_default: bool,
    pub is_test: bool,
    pub uses: Uses,
    pub(crate) kind: Kind,
    pub(crate) branches: Vec<Branch>,
}

impl Definition {
    pub fn name(&self) -> String {
        dotted(&self.path)
    }

    pub fn is_function(&self) -> bool {
        matches!(self.kind, Kind::Function(_))
    }

    /// The source of a default's value.
    pub fn value_place(&self) -> Place {
        self.branches[0].value_place
    }

    pub fn is_keyed(&self) -> bool {
        !self.branches[0].keys.is_empty()
    }
}

pub(crate) fn dotted(path: &[Value]) -> String {
    path.iter().map(Value::unquoted).collect::<Vec<_>>().join(".")
}

/// What a definition names outside itself.
#[derive(Default)]
pub struct Uses {
    /// The constant start of each reference. It can see nothing but what lies under these.
    pub input: Vec<Mention<Vec<Value>>>,
    pub data: Vec<Mention<Vec<Value>>>,
    pub builtins: Vec<Mention<&'static str>>,
    pub(crate) rules: BTreeSet<RuleId>,
}

pub struct Mention<T> {
    pub place: Place,
    pub name: T,
}

/// A definition's own body, or one after `else`. The body also computes the keys and the value.
pub(crate) struct Branch {
    pub parameters: Vec<Term>,
    pub body: Vec<Step>,
    pub keys: Vec<Term>,
    pub value: Term,
    pub value_place: Place,
    /// By slot. Those that the compiler made are empty.
    pub variables: Vec<String>,
}

impl Branch {
    /// Whether it looks something up by a variable of its head, as `p contains i if input.list[i]` does.
    pub fn indexes_by_its_head(&self) -> bool {
        let head: Vec<_> = self.keys.iter().chain([&self.value]).filter_map(Term::variable).collect();
        let is_in_head = |key: &Term| key.variable().is_some_and(|slot| head.contains(&slot));
        let mut steps = Vec::new();
        self.body.iter().for_each(|step| step.add_steps(&mut steps));
        let mut terms = steps.into_iter().flat_map(Step::all_terms);
        terms.any(|term| matches!(term, Term::Reference(_, keys) if keys.iter().any(is_in_head)))
    }
}
