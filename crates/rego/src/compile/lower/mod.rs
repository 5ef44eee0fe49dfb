//! Turns a definition's statements into steps. Each call gets its own, before the one that uses it.

mod calls;
mod terms;

use super::scope::{Globals, Scopes};
use crate::{
    Place, Program,
    error::Checked,
    program::{Action, Branch, Collection, Root, Slot, Step, Term, With},
    syntax::{self, Form, Membership, Shape, Statement},
};

pub(super) struct Lowerer<'a> {
    program: &'a Program,
    scopes: Scopes<'a>,
}

/// The body being made, and the statement that its next steps come from.
struct Output {
    steps: Vec<Step>,
    place: Place,
    withs: Vec<With>,
}

impl Output {
    fn new(place: Place) -> Self {
        Self { steps: Vec::new(), place, withs: Vec::new() }
    }

    fn push(&mut self, action: Action) {
        self.steps.push(Step::new(self.place, action, &self.withs));
    }

    fn go_to(&mut self, place: Place) {
        self.place = place;
        self.withs.clear();
    }
}

impl<'a> Lowerer<'a> {
    pub fn new(program: &'a Program, globals: &'a Globals) -> Self {
        Self { program, scopes: Scopes::new(globals) }
    }

    pub fn branch(mut self, rule: &syntax::Rule, branch: &syntax::Branch) -> Checked<Branch> {
        self.scopes.enter(&branch.body);
        let mut out = Output::new(rule.place);
        rule.parameters.iter().try_for_each(check_parameter)?;
        self.declare_patterns(&rule.parameters, rule.place)?;
        let parameters = self.terms(&rule.parameters, &mut out)?;
        self.statements(&branch.body, &mut out)?;
        let keys = rule.keys.iter().skip_while(|key| key.scalar().is_some());
        let keys = keys.map(|key| self.result(key, &mut out)).collect::<Checked<_>>()?;
        let value = self.result(&branch.value, &mut out)?;
        self.scopes.leave()?;
        let variables = self.scopes.variables;
        Ok(Branch { parameters, body: out.steps, keys, value, value_place: branch.value.place, variables })
    }

    /// A part of a head, computed at the end of the body.
    fn result(&mut self, term: &syntax::Term, out: &mut Output) -> Checked<Term> {
        out.go_to(term.place);
        self.simple_term(term, out)
    }

    /// A constant or a variable.
    fn simple_term(&mut self, term: &syntax::Term, out: &mut Output) -> Checked<Term> {
        Ok(match self.term(term, out)? {
            constant @ Term::Constant(_) => constant,
            other => Term::Variable(self.bind(other, out)),
        })
    }

    fn bind(&mut self, term: Term, out: &mut Output) -> Slot {
        if let Term::Variable(slot) = term {
            return slot;
        }
        let slot = self.scopes.fresh("");
        out.push(Action::Unify(Term::Variable(slot), term));
        slot
    }

    /// A name that stands twice among the patterns is one variable.
    fn declare_patterns<'t>(
        &mut self,
        patterns: impl IntoIterator<Item = &'t syntax::Term>,
        place: Place,
    ) -> Checked {
        let mut names = Vec::new();
        patterns.into_iter().for_each(|pattern| pattern.add_pattern_names(&mut names));
        names.sort_unstable();
        names.dedup();
        names.into_iter().try_for_each(|name| self.scopes.declare(name, place).map(drop))
    }

    fn statements(&mut self, body: &[Statement], out: &mut Output) -> Checked {
        for statement in body {
            out.go_to(statement.place);
            let withs = statement.withs.iter().map(|(target, value)| self.with(target, value, out));
            out.withs = withs.collect::<Checked<_>>()?;
            self.form(&statement.form, out)?;
        }
        Ok(())
    }

    fn form(&mut self, form: &Form, out: &mut Output) -> Checked {
        let action = match form {
            Form::Test(syntax::Term { shape: Shape::Call(name, arguments), place }) => {
                self.call_statement(name, arguments, *place, out)?
            }
            Form::Test(term) => Action::Test(self.term(term, out)?),
            Form::Unify(left, right) => Action::Unify(self.term(left, out)?, self.term(right, out)?),
            Form::Assign(pattern, value) => self.assignment(pattern, value, out)?,
            Form::SomeIn(each) => self.some_in(each, out)?,
            Form::Every(each, body) => self.every(each, body, out)?,
            Form::Not(inner) => return self.negation(inner, out),
            Form::NotBody(body) => {
                self.scopes.enter(body);
                Action::Not(self.inner_body(body, out.place)?)
            }
            Form::Declare(names) => {
                return names
                    .iter()
                    .try_for_each(|name| self.scopes.declare_needed(name, out.place).map(drop));
            }
        };
        out.push(action);
        Ok(())
    }

    /// The steps of a body whose scope has been entered. Leaves that scope.
    fn inner_body(&mut self, body: &[Statement], place: Place) -> Checked<Vec<Step>> {
        let mut inner = Output::new(place);
        self.statements(body, &mut inner)?;
        self.scopes.leave()?;
        Ok(inner.steps)
    }

    fn negation(&mut self, form: &Form, out: &mut Output) -> Checked {
        if matches!(form, Form::Assign(..)) {
            return out.place.refuse("`not` cannot assign; compare with `==`");
        }
        self.form(form, out)?;
        if let Some(last) = out.steps.last_mut() {
            last.is_negated = true;
        }
        Ok(())
    }

    fn assignment(
        &mut self,
        pattern: &syntax::Term,
        value: &syntax::Term,
        out: &mut Output,
    ) -> Checked<Action> {
        let value = self.term(value, out)?;
        check_assignable(pattern)?;
        let mut names = Vec::new();
        pattern.add_pattern_names(&mut names);
        for name in names {
            self.scopes.declare(name, pattern.place)?;
        }
        Ok(Action::Unify(self.term(pattern, out)?, value))
    }

    /// `some key, value in collection` is `value = collection[key]`.
    fn some_in(&mut self, each: &Membership, out: &mut Output) -> Checked<Action> {
        self.declare_patterns(each.key.iter().chain([&each.value]), out.place)?;
        let value = self.term(&each.value, out)?;
        let collection = self.term(&each.collection, out)?;
        let key = match &each.key {
            Some(key) => self.term(key, out)?,
            None => Term::Variable(self.scopes.fresh("")),
        };
        Ok(Action::Unify(value, self.look_into(collection, vec![key], out)))
    }

    fn look_into(&mut self, term: Term, keys: Vec<Term>, out: &mut Output) -> Term {
        match term {
            Term::Reference(root, first) => Term::Reference(root, [first, keys].concat()),
            other => Term::Reference(Root::Variable(self.bind(other, out)), keys),
        }
    }

    fn every(&mut self, each: &Membership, body: &[Statement], out: &mut Output) -> Checked<Action> {
        let domain = self.term(&each.collection, out)?;
        let domain = Term::Variable(self.bind(domain, out));
        self.scopes.enter(body);
        let mut declare = |term: Option<&syntax::Term>| match term.map(|term| &term.shape) {
            Some(Shape::Name(name)) => self.scopes.declare_needed(name, out.place),
            _ => Ok(self.scopes.fresh("")),
        };
        let key = declare(each.key.as_ref())?;
        let value = declare(Some(&each.value))?;
        Ok(Action::Every { key, value, domain, body: self.inner_body(body, out.place)? })
    }
}

fn check_assignable(pattern: &syntax::Term) -> Checked {
    match &pattern.shape {
        Shape::Name(_) => Ok(()),
        Shape::Literal(Collection::Array, items) => items.iter().try_for_each(check_assignable),
        Shape::Literal(Collection::Object, items) => {
            items.iter().skip(1).step_by(2).try_for_each(check_assignable)
        }
        _ => pattern.place.refuse("`:=` assigns only to variables; compare with `==`, or match with `=`"),
    }
}

fn check_parameter(parameter: &syntax::Term) -> Checked {
    match &parameter.shape {
        Shape::Name(_) | Shape::Scalar(_) => Ok(()),
        Shape::Literal(_, items) => items.iter().try_for_each(check_parameter),
        _ => parameter.place.refuse("a parameter is a variable or a constant; compare it in the body"),
    }
}
