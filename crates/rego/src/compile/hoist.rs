//! Gives a step of its own to each reference or comprehension that stands inside something else.
//!
//! Afterwards only a whole side of `=` or `==`, or a whole statement, is one. The new steps are not
//! negated, so `not` covers no more than it does in OPA.

use crate::program::{Action, Branch, Step, Term};

pub(super) fn branch(branch: &mut Branch) {
    body(&mut branch.body, &mut branch.variables);
}

fn body(steps: &mut Vec<Step>, variables: &mut Vec<String>) {
    for mut step in std::mem::take(steps) {
        let mut hoisted = Hoisted { actions: Vec::new(), variables };
        match &mut step.action {
            Action::Test(term) => hoisted.inside(term),
            Action::Unify(a, b) | Action::Equal(a, b) => {
                [a, b].into_iter().for_each(|term| hoisted.inside(term))
            }
            Action::Call { arguments, output, .. } => {
                arguments.iter_mut().chain(output).for_each(|term| hoisted.all_of(term));
            }
            Action::Every { body: inner, .. } | Action::Not(inner) => body(inner, hoisted.variables),
        }
        steps.extend(hoisted.actions.into_iter().map(|action| Step::new(step.place, action, &step.withs)));
        steps.push(step);
    }
}

struct Hoisted<'a> {
    actions: Vec<Action>,
    variables: &'a mut Vec<String>,
}

impl Hoisted<'_> {
    fn inside(&mut self, term: &mut Term) {
        match term {
            Term::Literal(_, inner) | Term::Reference(_, inner) => {
                inner.iter_mut().for_each(|term| self.all_of(term));
            }
            Term::Comprehension(comprehension) => body(&mut comprehension.body, self.variables),
            Term::Constant(_) | Term::Variable(_) => {}
        }
    }

    fn all_of(&mut self, term: &mut Term) {
        self.inside(term);
        if matches!(term, Term::Reference(..) | Term::Comprehension(_)) {
            let result = Term::Variable(self.variables.len());
            self.variables.push(String::new());
            let computed = std::mem::replace(term, result.clone());
            self.actions.push(Action::Unify(result, computed));
        }
    }
}
