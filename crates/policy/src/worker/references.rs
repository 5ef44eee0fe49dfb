//! Finds what a bundle's decisions can depend on.
//!
//! A policy can see no more than what lies under the constant start of its references:
//! `input.claims.roles[i]` reads `claims.roles`, and handing `input` to a function reads all of it.

use std::collections::BTreeSet;

use partywall_rego::{Environment, Program, Value};

use crate::reads::{Part, Reads};

/// A longer path counts as all of its start. Each level costs one more pass over an input.
const MAX_DEPTH: usize = 4;
/// A policy whose paths are longer than this together counts as reading everything.
const MAX_PATH_BYTES: usize = 4096;

pub(super) fn reads(program: &Program) -> Reads {
    let uses = || program.definitions().iter().map(|definition| &definition.uses);
    let paths: BTreeSet<Vec<&str>> = uses()
        .flat_map(|uses| &uses.input)
        .map(|reference| reference.name.iter().map_while(Value::as_str).take(MAX_DEPTH).collect())
        .collect();
    let mut input = Part::NOTHING;
    if paths.iter().flatten().map(|name| name.len() + 1).sum::<usize>() > MAX_PATH_BYTES {
        input = Part::Whole;
    }
    paths.iter().for_each(|path| input.add(path));

    let is_unsteady =
        |name| name == Environment::CLOCK_BUILTIN || Environment::RANDOM_BUILTINS.contains(&name);
    Reads { input, varies: uses().flat_map(|uses| &uses.builtins).any(|call| is_unsteady(call.name)) }
}
