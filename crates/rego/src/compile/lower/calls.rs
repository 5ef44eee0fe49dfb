//! Which function a name calls, and what a `with` replaces.

use super::{Lowerer, Output};
use crate::{
    Place, Value,
    builtins::{self, PRINT},
    error::Checked,
    program::{Action, Callee, Kind, With},
    syntax,
};

impl Lowerer<'_> {
    /// A call that stands alone. It may have one argument more, which is matched with its result.
    pub(super) fn call_statement(
        &mut self,
        name: &[String],
        given: &[syntax::Term],
        place: Place,
        out: &mut Output,
    ) -> Checked<Action> {
        let is_builtin = |builtin: &str| name == [builtin] && self.scopes.document(builtin).is_none();
        if is_builtin("print") {
            let arguments = vec![self.shown(given)?];
            return Ok(Action::Call { callee: Callee::Builtin(&PRINT), arguments, output: None });
        }
        if let [left, right] = given {
            if is_builtin("eq") {
                return Ok(Action::Unify(self.term(left, out)?, self.term(right, out)?));
            }
            if is_builtin("equal") {
                return Ok(Action::Equal(self.term(left, out)?, self.term(right, out)?));
            }
        }
        let callee = self.callee(name, place)?;
        let mut arguments = self.terms(given, out)?;
        let output = if arguments.len() == self.arity(callee) + 1 { arguments.pop() } else { None };
        self.check_arity(name, callee, arguments.len(), place)?;
        let has_default = matches!(callee, Callee::Function(id) if self.program.rules[id].default.is_some());
        if has_default && output.is_some() {
            return place.refuse(
                "OPA may fall back on the default when a result is given as an argument; \
                 write `f(x) == result` or `result := f(x)`",
            );
        }
        Ok(Action::Call { callee, arguments, output })
    }

    pub(super) fn callee_with_value(&self, name: &[String], given: usize, place: Place) -> Checked<Callee> {
        if name == ["print"] && self.function(name).is_none() {
            return place.refuse("`print` gives no value; put it on a line of its own");
        }
        let callee = self.callee(name, place)?;
        self.check_arity(name, callee, given, place)?;
        Ok(callee)
    }

    fn callee(&self, name: &[String], place: Place) -> Checked<Callee> {
        let first = &name[0];
        let name_in_full = name.join(".");
        self.function(name).ok_or_else(|| {
            place.fault(if self.scopes.declared(first).is_some() {
                format!("the variable `{first}` hides the function `{name_in_full}`; rename the variable")
            } else if self.scopes.document(first).is_some() && builtins::find(&name_in_full).is_some() {
                format!("a rule or import named `{first}` hides the builtin `{name_in_full}`; rename it")
            } else if let Some(advice) = crate::advice::on_builtin(&name_in_full) {
                format!("`{name_in_full}` is not available here; {advice}")
            } else {
                format!("`{name_in_full}` is neither defined in this policy nor a builtin available here")
            })
        })
    }

    fn function(&self, name: &[String]) -> Option<Callee> {
        if self.scopes.declared(&name[0]).is_some() {
            return None;
        }
        let Some(path) = self.full_path(name) else {
            return builtins::find(&name.join(".")).map(Callee::Builtin);
        };
        let id = self.program.root.find(path.strip_prefix(&["data".into()])?)?.rule?;
        matches!(self.program.rules[id].kind, Kind::Function(_)).then_some(Callee::Function(id))
    }

    /// From `input` or `data`, if the name leads to either.
    fn full_path(&self, name: &[String]) -> Option<Vec<Value>> {
        let start = self.scopes.document(&name[0])?;
        Some(start.iter().chain(&name[1..]).map(|key| key.as_str().into()).collect())
    }

    fn arity(&self, callee: Callee) -> usize {
        match callee {
            Callee::Builtin(builtin) => builtin.parameters.len(),
            Callee::Function(id) => match self.program.rules[id].kind {
                Kind::Function(arity) => arity,
                _ => 0,
            },
        }
    }

    fn check_arity(&self, name: &[String], callee: Callee, given: usize, place: Place) -> Checked {
        let name = name.join(".");
        match self.arity(callee) {
            arity if arity == given => Ok(()),
            1 => place.refuse(format!("`{name}` takes 1 argument, not {given}")),
            arity => place.refuse(format!("`{name}` takes {arity} arguments, not {given}")),
        }
    }

    pub(super) fn with(
        &mut self,
        target: &syntax::Term,
        value: &syntax::Term,
        out: &mut Output,
    ) -> Checked<With> {
        let place = target.place;
        let bad_target = || place.fault("`with` replaces a function, or a fixed path in `input` or `data`");
        let name = target.path().ok_or_else(bad_target)?;
        if let Some(replaced) = self.function(&name) {
            return self.function_replacement(replaced, value, out);
        }
        let mut path = self.full_path(&name).ok_or_else(bad_target)?;
        let root = path.remove(0);
        let value = self.simple_term(value, out)?;
        if root.as_str() == Some("input") {
            return Ok(With::Input(path, value));
        }
        let is_rule =
            |length| self.program.root.find(&path[..length]).is_some_and(|node| node.rule.is_some());
        if (0..path.len()).any(is_rule) {
            return place.refuse("`with` cannot replace a part of a rule's value; replace all of it");
        }
        Ok(With::Data(path, value))
    }

    fn function_replacement(
        &mut self,
        replaced: Callee,
        value: &syntax::Term,
        out: &mut Output,
    ) -> Checked<With> {
        if let Callee::Builtin(builtin) = replaced
            && (builtin.is_relation() || builtin.name.starts_with("internal."))
        {
            return out.place.refuse(format!("`with` cannot replace `{}`", builtin.name));
        }
        match value.path().and_then(|name| self.function(&name)) {
            Some(other) if self.arity(other) == self.arity(replaced) => Ok(With::Function(replaced, other)),
            Some(_) => {
                value.place.refuse("this must take as many arguments as the function that it replaces")
            }
            None => Ok(With::Result(replaced, self.simple_term(value, out)?)),
        }
    }
}
