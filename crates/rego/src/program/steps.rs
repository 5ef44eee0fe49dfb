//! What a body compiles to: a list of steps, in an order in which they can run.
//!
//! Every call, and every reference inside another term, has a step of its own that binds a variable
//! to its result. OPA does the same, and it shows: `not input.n > 1` is two steps, and fails at the
//! first when there is no `input.n`.

use super::{Place, RuleId, Slot};
use crate::{Value, builtins::Builtin};

#[derive(Clone)]
pub(crate) struct Step {
    /// The statement that it came from.
    pub place: Place,
    pub action: Action,
    pub is_negated: bool,
    pub withs: Vec<With>,
}

#[derive(Clone)]
pub(crate) enum Action {
    /// Holds unless the term is undefined or `false`.
    Test(Term),
    Unify(Term, Term),
    /// As `Unify`, but both sides must be known by then.
    Equal(Term, Term),
    /// Without an output, the result is tested.
    Call {
        callee: Callee,
        arguments: Vec<Term>,
        output: Option<Term>,
    },
    Every {
        key: Slot,
        value: Slot,
        domain: Term,
        body: Vec<Step>,
    },
    Not(Vec<Step>),
}

#[derive(Clone, Copy)]
pub(crate) enum Callee {
    Builtin(&'static Builtin),
    Function(RuleId),
}

impl PartialEq for Callee {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Builtin(a), Self::Builtin(b)) => a.name == b.name,
            (Self::Function(a), Self::Function(b)) => a == b,
            _ => false,
        }
    }
}

#[derive(Clone)]
pub(crate) enum With {
    Input(Vec<Value>, Term),
    Data(Vec<Value>, Term),
    /// Every call gives this value.
    Result(Callee, Term),
    Function(Callee, Callee),
}

#[derive(Clone)]
pub(crate) enum Term {
    Constant(Value),
    Variable(Slot),
    /// An object's items are its keys and values in turn.
    Literal(Collection, Vec<Term>),
    Reference(Root, Vec<Term>),
    Comprehension(Box<Comprehension>),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Root {
    Input,
    Data,
    Variable(Slot),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Collection {
    Array,
    Set,
    Object,
}

#[derive(Clone)]
pub(crate) struct Comprehension {
    pub collection: Collection,
    /// The item, or an object's key and value.
    pub head: Vec<Term>,
    pub body: Vec<Step>,
    /// Whether it only wraps what `print` or a template shows, and so may bind no variable.
    pub is_shown: bool,
}

impl Collection {
    /// Of two members of an object with one key, the last stays.
    pub fn of(self, items: Vec<Value>) -> Value {
        match self {
            Self::Array => items.into(),
            Self::Set => Value::set(items),
            Self::Object => Value::object(items.chunks(2).map(|member| (&member[0], &member[1]))),
        }
    }
}

impl Term {
    pub fn constant(&self) -> Option<&Value> {
        match self {
            Self::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn add_parts<'t>(&'t self, parts: &mut Vec<&'t Term>) {
        parts.push(self);
        if let Self::Literal(_, inner) | Self::Reference(_, inner) = self {
            inner.iter().for_each(|term| term.add_parts(parts));
        }
    }

    /// The variable that it is, or that it looks into.
    pub fn variable(&self) -> Option<Slot> {
        match self {
            Self::Variable(slot) | Self::Reference(Root::Variable(slot), _) => Some(*slot),
            _ => None,
        }
    }
}

impl Step {
    pub fn new(place: Place, action: Action, withs: &[With]) -> Self {
        Self { place, action, is_negated: false, withs: withs.to_vec() }
    }

    /// Its own terms, outermost ones only.
    pub fn terms(&self) -> Vec<&Term> {
        let mut terms = match &self.action {
            Action::Test(term) | Action::Every { domain: term, .. } => vec![term],
            Action::Unify(a, b) | Action::Equal(a, b) => vec![a, b],
            Action::Call { arguments, output, .. } => arguments.iter().chain(output).collect(),
            Action::Not(_) => Vec::new(),
        };
        for with in &self.withs {
            if let With::Input(_, value) | With::Data(_, value) | With::Result(_, value) = with {
                terms.push(value);
            }
        }
        terms
    }

    /// Each of its own terms, and all that they hold, but not what a comprehension holds.
    pub fn all_terms(&self) -> Vec<&Term> {
        let mut terms = Vec::new();
        self.terms().into_iter().for_each(|term| term.add_parts(&mut terms));
        terms
    }

    /// The bodies directly inside it.
    pub fn bodies(&self) -> Vec<&[Step]> {
        let mut bodies: Vec<&[Step]> = Vec::new();
        if let Action::Every { body, .. } | Action::Not(body) = &self.action {
            bodies.push(body);
        }
        for term in self.all_terms() {
            if let Term::Comprehension(comprehension) = term {
                bodies.push(&comprehension.body);
            }
        }
        bodies
    }

    /// Adds itself and every step inside it, at any depth.
    pub fn add_steps<'s>(&'s self, steps: &mut Vec<&'s Step>) {
        steps.push(self);
        self.bodies().into_iter().flatten().for_each(|step| step.add_steps(steps));
    }
}
