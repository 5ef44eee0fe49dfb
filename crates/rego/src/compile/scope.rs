//! What each name in a rule stands for.
//!
//! A name that `:=`, `some` or a parameter declares belongs to that body. Any other is an import, a
//! rule of the package, or else one variable for the whole definition.

use std::collections::{HashMap, HashSet};

use crate::{
    Place,
    error::Checked,
    program::Slot,
    syntax::{Form, Module, Statement},
};

/// The imports of one file and the rules of its package, each as a path from `input` or `data`.
pub(super) struct Globals(HashMap<String, Vec<String>>);

impl Globals {
    pub fn of(module: &Module, all: &[Module]) -> Self {
        let rules = all.iter().filter(|other| other.package == module.package).flat_map(|other| &other.rules);
        let mut paths = HashMap::new();
        for rule in rules {
            let path =
                || [&["data".to_owned()], &module.package[..], std::slice::from_ref(&rule.name)].concat();
            paths.entry(rule.name.clone()).or_insert_with(path);
        }
        paths.extend(module.imports.iter().map(|import| (import.alias.clone(), import.path.clone())));
        Self(paths)
    }
}

pub(super) enum Meaning {
    Variable(Slot),
    /// From `input` or `data`.
    Document(Vec<String>),
}

#[derive(Default)]
struct Scope {
    declared: HashMap<String, Slot>,
    /// All that the body declares. These hide a global even above their declaration.
    hidden: HashSet<String>,
    /// Names that it has used without declaring them.
    used: HashSet<String>,
    /// Variables that are an error to leave unused.
    needed: Vec<(Slot, Place)>,
}

pub(super) struct Scopes<'a> {
    globals: &'a Globals,
    open: Vec<Scope>,
    undeclared: HashMap<String, Slot>,
    mentioned: HashSet<Slot>,
    /// The name of each slot.
    pub variables: Vec<String>,
}

impl<'a> Scopes<'a> {
    pub fn new(globals: &'a Globals) -> Self {
        Self {
            globals,
            open: Vec::new(),
            undeclared: HashMap::new(),
            mentioned: HashSet::new(),
            variables: Vec::new(),
        }
    }

    pub fn enter(&mut self, body: &[Statement]) {
        let mut names = Vec::new();
        for statement in body {
            match &statement.form {
                Form::Assign(pattern, _) => pattern.add_pattern_names(&mut names),
                Form::Declare(declared) => names.extend(declared.iter().map(String::as_str)),
                Form::SomeIn(each) => {
                    each.key.iter().chain([&each.value]).for_each(|term| term.add_pattern_names(&mut names));
                }
                _ => {}
            }
        }
        self.open.push(Scope { hidden: names.into_iter().map(str::to_owned).collect(), ..Scope::default() });
    }

    pub fn leave(&mut self) -> Checked {
        let needed = self.open.pop().unwrap_or_default().needed;
        match needed.iter().find(|(slot, _)| !self.mentioned.contains(slot)) {
            Some((slot, place)) => {
                place.refuse(format!("`{}` is never used; remove it, or write `_`", self.variables[*slot]))
            }
            None => Ok(()),
        }
    }

    pub fn fresh(&mut self, name: &str) -> Slot {
        self.variables.push(name.to_owned());
        self.variables.len() - 1
    }

    pub fn declare(&mut self, name: &str, place: Place) -> Checked<Slot> {
        let slot = self.fresh(name);
        let Some(scope) = self.open.last_mut().filter(|_| name != "_") else { return Ok(slot) };
        if ["input", "data"].contains(&name) {
            return place.refuse(format!("a variable cannot be named `{name}`"));
        }
        if scope.used.contains(name) {
            return place
                .refuse(format!("`{name}` is used above its declaration; move this up, or rename it"));
        }
        match scope.declared.insert(name.to_owned(), slot) {
            Some(_) => place.refuse(format!("`{name}` is declared above; rename it, or compare with `==`")),
            None => Ok(slot),
        }
    }

    /// Declares a variable that the body must then use.
    pub fn declare_needed(&mut self, name: &str, place: Place) -> Checked<Slot> {
        let slot = self.declare(name, place)?;
        if let Some(scope) = self.open.last_mut().filter(|_| name != "_") {
            scope.needed.push((slot, place));
        }
        Ok(slot)
    }

    pub fn declared(&self, name: &str) -> Option<Slot> {
        self.open.iter().rev().find_map(|scope| scope.declared.get(name).copied())
    }

    pub fn document(&self, name: &str) -> Option<Vec<String>> {
        if ["input", "data"].contains(&name) {
            return Some(vec![name.to_owned()]);
        }
        let is_hidden = self.declared(name).is_some() || self.open.iter().any(|s| s.hidden.contains(name));
        self.globals.0.get(name).filter(|_| !is_hidden).cloned()
    }

    pub fn resolve(&mut self, name: &str) -> Meaning {
        if name == "_" {
            return Meaning::Variable(self.fresh(name));
        }
        if let Some(slot) = self.declared(name) {
            self.mentioned.insert(slot);
            return Meaning::Variable(slot);
        }
        if let Some(path) = self.document(name) {
            return Meaning::Document(path);
        }
        if let Some(scope) = self.open.last_mut() {
            scope.used.insert(name.to_owned());
        }
        let known = self.undeclared.get(name).copied();
        let slot = known.unwrap_or_else(|| self.fresh(name));
        self.undeclared.insert(name.to_owned(), slot);
        Meaning::Variable(slot)
    }
}
