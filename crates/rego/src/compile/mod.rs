//! From syntax trees to a program, refusing what OPA's compiler refuses.
//!
//! | Pass | Does | Refuses |
//! |---|---|---|
//! | `tree` | Gives each rule its place under `data` | Rules that clash with each other or with data |
//! | `lower`, `scope` | Resolves names, and gives each call a step | Unknown functions, names declared twice |
//! | `order` | Sorts steps so that a variable is bound before it is read | Unsafe variables |
//! | `hoist` | Gives each inner reference a step | |
//! | `uses` | Finds what each rule depends on | Recursion, bad literal patterns |
//! | `check`, `types` | Infers types | What can never match |

mod check;
mod hoist;
mod lower;
mod order;
mod scope;
mod tree;
mod types;
mod uses;

use self::{lower::Lowerer, scope::Globals};
use crate::{
    Definition, Error, Program, Source, Uses, Value,
    builtins::Patterns,
    error::Checked,
    program::{Kind, Node},
    syntax,
};

impl Program {
    /// `data` is the object that the policy reads under that name.
    pub fn compile(sources: Vec<Source>, data: Value) -> Result<Self, Error> {
        let mut program = Self {
            sources,
            data,
            root: Node::default(),
            rules: Vec::new(),
            definitions: Vec::new(),
            patterns: Patterns::default(),
        };
        match build(&mut program) {
            Ok(()) => Ok(program),
            Err(fault) => Err(fault.among(&program.sources)),
        }
    }
}

fn build(program: &mut Program) -> Checked {
    let parsed = program.sources.iter().enumerate().map(|(file, source)| syntax::parse(file, source));
    let modules = parsed.collect::<Checked<Vec<_>>>()?;
    tree::plant(program, &modules)?;
    for module in &modules {
        let globals = Globals::of(module, &modules);
        for rule in &module.rules {
            let definition = define(program, &globals, module, rule)?;
            program.definitions.push(definition);
        }
    }
    let order = uses::link(program)?;
    check::types(program, &order)
}

fn define(
    program: &Program,
    globals: &Globals,
    module: &syntax::Module,
    rule: &syntax::Rule,
) -> Checked<Definition> {
    let mut branches = Vec::new();
    for branch in &rule.branches {
        let mut branch = Lowerer::new(program, globals).branch(rule, branch)?;
        order::branch(&mut branch, rule.place)?;
        hoist::branch(&mut branch);
        branches.push(branch);
    }
    let path = tree::path_of(module, rule);
    let names_a_test = |part: &Value| part.as_str().is_some_and(|name| name.starts_with("test_"));
    let is_function = matches!(rule.kind, Kind::Function(_));
    Ok(Definition {
        place: rule.place,
        is_test: !is_function && path[module.package.len()..].iter().any(names_a_test),
        path,
        is_default: rule.is_default,
        uses: Uses::default(),
        kind: rule.kind,
        branches,
    })
}
