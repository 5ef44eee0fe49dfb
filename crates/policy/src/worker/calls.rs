//! Finds calls to functions that do not exist here.
//!
//! regorus notices one only when evaluation reaches it, which could be months after the upload. So
//! every call in the syntax tree is resolved the way that regorus would: through the module's
//! imports, in its package, by full path, and last among the builtins.

use std::collections::HashSet;

use regorus::unstable::{BUILTINS, Expr, ExprRef, Literal, Module, Query, Rule, RuleAssign, RuleHead};

use super::{
    faults,
    rules::{Definition, path_of},
};
use crate::{PolicyError, Purpose};

/// Builtins whose result no input determines. The clock is not here, since it can be pinned.
pub(super) const RANDOM: [(&str, u8); 2] = [("rand.intn", 2), ("uuid.rfc4122", 1)];

/// Refused even should another crate in the build turn on the regorus features that hold them.
const NEVER: [&str; 3] = ["http.send", "opa.runtime", "test.sleep"];

pub(super) fn check(definitions: &[Definition], purpose: Purpose) -> Result<(), PolicyError> {
    let functions: HashSet<_> = definitions.iter().filter(|d| d.is_function).map(|d| &d.path[..]).collect();
    for definition in definitions {
        let mut calls = Calls::default();
        calls.in_rule(&definition.rule);
        for callee in calls.0 {
            let path = path_of(callee);
            if functions.contains(&resolve(&definition.module, &path)[..]) {
                continue;
            }
            let name = path.join(".");
            if NEVER.contains(&name.as_str()) || !(name == "print" || BUILTINS.contains_key(name.as_str())) {
                let message =
                    format!("`{name}` is neither defined in this policy nor a builtin available here");
                return Err(faults::at(callee.span(), message));
            }
            if purpose == Purpose::Reproducible && RANDOM.iter().any(|(random, _)| *random == name) {
                return Err(faults::at(callee.span(), not_reproducible(&name)));
            }
        }
    }
    Ok(())
}

pub(super) fn not_reproducible(name: &str) -> String {
    format!("`{name}` is random, and this result must be reproducible")
}

/// Where under `data` a function called by this path would be defined.
fn resolve(module: &Module, path: &[String]) -> Vec<String> {
    let Some((first, rest)) = path.split_first() else { return Vec::new() };
    let imported = module.imports.iter().find_map(|import| {
        let target = path_of(&import.refr);
        let alias = import.r#as.as_ref().map(|alias| alias.text()).or(target.last().map(String::as_str));
        (alias == Some(first) && target.first()? == "data").then(|| [&target[1..], rest].concat())
    });
    match imported {
        Some(target) => target,
        None if first == "data" => rest.to_vec(),
        None => [&path_of(&module.package.refr), path].concat(),
    }
}

/// The callee of every call. The parser bounds how deep this recurses.
#[derive(Default)]
struct Calls<'a>(Vec<&'a Expr>);

impl<'a> Calls<'a> {
    fn in_rule(&mut self, rule: &'a Rule) {
        let (head, bodies) = match rule {
            Rule::Default { value, .. } => return self.in_expr(value),
            Rule::Spec { head, bodies, .. } => (head, bodies),
        };
        let value = |assign: &'a Option<RuleAssign>| assign.as_ref().map(|assign| &assign.value);
        match head {
            RuleHead::Compr { refr, assign, .. } => self.in_all([refr].into_iter().chain(value(assign))),
            RuleHead::Set { refr, key, .. } => self.in_all([refr].into_iter().chain(key)),
            RuleHead::Func { args, assign, .. } => self.in_all(args.iter().chain(value(assign))),
        }
        for body in bodies {
            self.in_all(value(&body.assign));
            self.in_query(&body.query);
        }
    }

    fn in_query(&mut self, query: &'a Query) {
        for statement in &query.stmts {
            match &statement.literal {
                Literal::SomeVars { .. } => {}
                Literal::SomeIn { key, value, collection, .. } => {
                    self.in_all(key.iter().chain([value, collection]))
                }
                Literal::Expr { expr, .. } | Literal::NotExpr { expr, .. } => self.in_expr(expr),
                Literal::Every { domain, query, .. } => {
                    self.in_expr(domain);
                    self.in_query(query);
                }
            }
            self.in_all(statement.with_mods.iter().flat_map(|with| [&with.refr, &with.r#as]));
        }
    }

    fn in_all(&mut self, exprs: impl IntoIterator<Item = &'a ExprRef>) {
        exprs.into_iter().for_each(|expr| self.in_expr(expr));
    }

    fn in_expr(&mut self, expr: &'a Expr) {
        match expr {
            Expr::String { .. }
            | Expr::RawString { .. }
            | Expr::Number { .. }
            | Expr::Bool { .. }
            | Expr::Null { .. }
            | Expr::Var { .. } => {}
            Expr::Call { fcn, params, .. } => {
                self.0.push(fcn);
                self.in_all([fcn].into_iter().chain(params));
            }
            Expr::Array { items, .. } | Expr::Set { items, .. } => self.in_all(items),
            Expr::Object { fields, .. } => {
                self.in_all(fields.iter().flat_map(|(_, key, value)| [key, value]))
            }
            Expr::ArrayCompr { term, query, .. } | Expr::SetCompr { term, query, .. } => {
                self.in_expr(term);
                self.in_query(query);
            }
            Expr::ObjectCompr { key, value, query, .. } => {
                self.in_all([key, value]);
                self.in_query(query);
            }
            Expr::UnaryExpr { expr, .. } | Expr::RefDot { refr: expr, .. } => self.in_expr(expr),
            Expr::RefBrack { refr: lhs, index: rhs, .. }
            | Expr::BinExpr { lhs, rhs, .. }
            | Expr::BoolExpr { lhs, rhs, .. }
            | Expr::ArithExpr { lhs, rhs, .. }
            | Expr::AssignExpr { lhs, rhs, .. } => self.in_all([lhs, rhs]),
            Expr::Membership { key, value, collection, .. } => {
                self.in_all(key.iter().chain([value, collection]))
            }
        }
    }
}
