//! Infers types, and refuses a step that could never hold for any input.
//!
//! A variable gets its type from the first step that names it. A rule's type is the union of its
//! definitions', and `input` and plain data may be anything.

mod references;
mod terms;

use std::collections::BTreeMap;

use super::{types::Type, uses::definitions_of};
use crate::{
    Definition, Place, Program,
    error::Checked,
    program::{Action, Branch, Callee, Kind, RuleId, Step, Term, With, dotted},
};

#[derive(Clone)]
struct RuleType {
    parameters: Vec<Type>,
    value: Type,
}

struct Checker<'a> {
    program: &'a Program,
    rules: &'a BTreeMap<RuleId, RuleType>,
    /// By slot. `None` until a step has named it.
    variables: Vec<Option<Type>>,
}

/// `order` has each rule after those that it uses.
pub(super) fn types(program: &Program, order: &[RuleId]) -> Checked {
    let mut rules = BTreeMap::new();
    for id in order.iter().copied() {
        let mut found = Vec::new();
        for definition in definitions_of(program, id) {
            for branch in &definition.branches {
                let checker =
                    Checker { program, rules: &rules, variables: vec![None; branch.variables.len()] };
                found.push(checker.branch(definition, branch)?);
            }
        }
        let union =
            |part: &dyn Fn(&RuleType) -> Type| Type::union(found.iter().map(part)).unwrap_or(Type::Any);
        let parameters = (0..found[0].parameters.len()).map(|at| union(&|each| each.parameters[at].clone()));
        rules.insert(
            id,
            RuleType { parameters: parameters.collect(), value: union(&|each| each.value.clone()) },
        );
    }
    Ok(())
}

impl Checker<'_> {
    fn branch(mut self, definition: &Definition, branch: &Branch) -> Checked<RuleType> {
        self.body(&branch.body)?;
        self.variables
            .iter_mut()
            .filter(|variable| variable.is_none())
            .for_each(|untyped| *untyped = Some(Type::Any));
        let known = |term: &Term| self.type_of(term).unwrap_or(Type::Any);
        let value = known(&branch.value);
        let value = if definition.kind == Kind::Set { Type::set([value]) } else { value };
        Ok(RuleType {
            parameters: branch.parameters.iter().map(known).collect(),
            value: branch.keys.iter().rev().fold(value, |inner, key| Type::map(known(key), inner)),
        })
    }

    fn body(&mut self, steps: &[Step]) -> Checked {
        steps.iter().try_for_each(|step| self.step(step))
    }

    /// Runs `check` on an inner body, whose variables mean nothing outside it.
    fn inner<T>(&mut self, check: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        let outer = self.variables.clone();
        let result = check(self);
        self.variables = outer;
        result
    }

    fn step(&mut self, step: &Step) -> Checked {
        let place = step.place;
        step.withs.iter().try_for_each(|with| self.with(with, place))?;
        match &step.action {
            Action::Test(term) => self.side(term, place).map(drop),
            Action::Unify(a, b) | Action::Equal(a, b) => self.equation(a, b, place),
            Action::Call { callee, arguments, output } => {
                self.call(*callee, arguments, output.as_ref(), place)
            }
            Action::Not(body) => self.inner(|checker| checker.body(body)),
            Action::Every { body, .. } => self.body(body),
        }
    }

    fn equation(&mut self, a: &Term, b: &Term, place: Place) -> Checked {
        let left = self.side(a, place)?;
        let right = self.side(b, place)?;
        if self.unify(a, left.as_ref(), b, right.as_ref()) {
            return Ok(());
        }
        place.refuse(match (left, right) {
            (Some(left), Some(right)) => {
                format!("the two sides can never be equal: one is {left}, the other {right}; convert one")
            }
            _ => "the two sides can never match; give the pattern the same items or keys as the value".into(),
        })
    }

    fn signature(&self, callee: Callee) -> (String, RuleType) {
        match callee {
            Callee::Function(id) => (dotted(&self.program.rules[id].path), self.rules[&id].clone()),
            Callee::Builtin(builtin) => {
                let parameters = builtin.parameters.iter().map(Type::declared).collect();
                (builtin.name.to_owned(), RuleType { parameters, value: Type::declared(&builtin.result) })
            }
        }
    }

    fn call(&mut self, callee: Callee, arguments: &[Term], output: Option<&Term>, place: Place) -> Checked {
        let (name, signature) = self.signature(callee);
        for (at, (argument, wanted)) in arguments.iter().zip(&signature.parameters).enumerate() {
            if !self.fits(argument, wanted) {
                let given = self.type_of(argument).unwrap_or(Type::Any);
                return place
                    .refuse(format!("argument {} of `{name}` must be {wanted}, not {given}", at + 1));
            }
        }
        if output.is_some_and(|output| !self.fits(output, &signature.value)) {
            return place.refuse(format!("`{name}` gives {}, which cannot match this", signature.value));
        }
        Ok(())
    }

    fn with(&self, with: &With, place: Place) -> Checked {
        let With::Function(replaced, other) = with else { return Ok(()) };
        let (name, wanted) = self.signature(*replaced);
        let (other_name, given) = self.signature(*other);
        if wanted.parameters.iter().zip(&given.parameters).all(|(a, b)| a.meets(b)) {
            return Ok(());
        }
        place.refuse(format!("`{other_name}` cannot replace `{name}`, whose arguments have other types"))
    }
}
