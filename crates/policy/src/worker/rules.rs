//! A flat list of a bundle's rule definitions, each with its full path and its place.

use regorus::{
    Engine, Value,
    unstable::{Expr, Module, Ref, Rule, RuleHead, Span},
};

use super::faults;
use crate::PolicyError;

/// One definition. A rule may have several, in several files.
pub(super) struct Definition {
    pub module: Ref<Module>,
    pub rule: Ref<Rule>,
    /// The package, then the head as far as it is constant.
    pub path: Vec<String>,
    pub is_function: bool,
    /// Whether it adds members to a collection, rather than giving a whole value.
    is_partial: bool,
    pub is_test: bool,
}

impl Definition {
    pub fn all(modules: &[Ref<Module>]) -> Vec<Self> {
        modules.iter().flat_map(|module| module.policy.iter().map(|rule| Self::new(module, rule))).collect()
    }

    fn new(module: &Ref<Module>, rule: &Ref<Rule>) -> Self {
        let (head, is_function, is_set) = match rule.as_ref() {
            Rule::Default { refr, args, .. } => (refr, !args.is_empty(), false),
            Rule::Spec { head: RuleHead::Compr { refr, .. }, .. } => (refr, false, false),
            Rule::Spec { head: RuleHead::Set { refr, .. }, .. } => (refr, false, true),
            Rule::Spec { head: RuleHead::Func { refr, .. }, .. } => (refr, true, false),
        };
        let (mut path, mut name) = (path_of(&module.package.refr), Vec::new());
        let is_constant = push_path(head, &mut name);
        let is_test = !is_function && name.iter().any(|part| part.starts_with("test_"));
        path.append(&mut name);
        let is_partial = is_set || !is_constant;
        Self { module: module.clone(), rule: rule.clone(), path, is_function, is_partial, is_test }
    }

    pub fn name(&self) -> String {
        self.path.join(".")
    }

    pub fn span(&self) -> &Span {
        self.rule.span()
    }

    /// What this definition gives by itself, leaving aside any others of the same rule.
    pub fn evaluate(&self, engine: &mut Engine) -> Result<Option<Value>, PolicyError> {
        let document =
            engine.eval_rule_in_module(&self.module, &self.rule, false).map_err(faults::from_regorus)?;
        let value = self.path.iter().fold(&document, |value, key| &value[key.as_str()]);
        let gave_nothing = match value {
            Value::Undefined => true,
            Value::Set(members) => self.is_partial && members.is_empty(),
            Value::Object(members) => self.is_partial && members.is_empty(),
            _ => false,
        };
        Ok((!gave_nothing).then(|| value.clone()))
    }
}

/// The constant start of a reference: `a.b["c"][x].d` gives `a`, `b`, `c`.
pub(super) fn path_of(reference: &Expr) -> Vec<String> {
    let mut path = Vec::new();
    push_path(reference, &mut path);
    path
}

/// Returns whether the whole reference was constant.
fn push_path(reference: &Expr, path: &mut Vec<String>) -> bool {
    let part = match reference {
        Expr::Var { span, .. } => span.text(),
        Expr::RefDot { refr, field, .. } if push_path(refr, path) => field.0.text(),
        Expr::RefBrack { refr, index, .. } if push_path(refr, path) => match index.as_ref() {
            Expr::String { value: Value::String(text), .. } => text.as_ref(),
            _ => return false,
        },
        _ => return false,
    };
    path.push(part.to_owned());
    true
}
