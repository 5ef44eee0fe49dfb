//! Finds in a bundle's syntax trees what its decisions can depend on.
//!
//! Rego reaches the input and the builtins by name alone. So a policy can see no more than what lies
//! under the constant start of its references: `input.claims.roles[i]` reads `claims.roles`, and
//! handing `input` to a function reads all of it.

use std::collections::{BTreeSet, HashSet};

use regorus::{
    Value,
    unstable::{Expr, Module, Ref},
};

use super::{calls::RANDOM, syntax};
use crate::reads::{Part, Reads};

/// A longer path counts as all of its start. Each level costs one more pass over an input.
const MAX_DEPTH: usize = 4;
/// A policy whose paths are longer than this together counts as reading everything.
const MAX_PATH_BYTES: usize = 4096;

pub(super) fn reads(modules: &[Ref<Module>]) -> Reads {
    let expressions: Vec<&Expr> = modules.iter().flat_map(|module| syntax::in_module(module)).collect();
    let continued: HashSet<*const Expr> =
        expressions.iter().filter_map(|expr| Some(std::ptr::from_ref(member(expr)?.0))).collect();
    let longest = expressions.into_iter().filter(|expr| !continued.contains(&std::ptr::from_ref(*expr)));
    let paths: BTreeSet<Vec<&str>> = longest.filter_map(path).collect();

    let read: Vec<_> = paths.iter().filter_map(|path| path.strip_prefix(&["input"])).collect();
    let mut input = Part::NOTHING;
    if read.iter().copied().flatten().map(|name| name.len() + 1).sum::<usize>() > MAX_PATH_BYTES {
        input = Part::Whole;
    }
    read.iter().for_each(|path| input.add(&path[..path.len().min(MAX_DEPTH)]));

    // Not only calls: `with` can put a builtin in the place of another function.
    let unsteady = || RANDOM.iter().map(|(name, _)| *name).chain(["time.now_ns"]);
    let may_name = |path: &[&str], builtin: &str| builtin.split('.').zip(path).all(|(a, b)| a == *b);
    Reads { input, varies: paths.iter().any(|path| unsteady().any(|builtin| may_name(path, builtin))) }
}

/// The two sides of `a.b` or `a["b"]`.
fn member(expr: &Expr) -> Option<(&Expr, &str)> {
    match expr {
        Expr::RefDot { refr, field, .. } => Some((refr, field.0.text())),
        Expr::RefBrack { refr, index, .. } => match index.as_ref() {
            Expr::String { span, value: Value::String(name), .. } if span.text() == name.as_ref() => {
                Some((refr, name))
            }
            _ => None,
        },
        _ => None,
    }
}

/// `None` unless all of the reference is constant.
fn path(mut expr: &Expr) -> Option<Vec<&str>> {
    let mut names = Vec::new();
    while let Some((start, name)) = member(expr) {
        names.push(name);
        expr = start;
    }
    let Expr::Var { span, .. } = expr else { return None };
    names.push(span.text());
    names.reverse();
    Some(names)
}
