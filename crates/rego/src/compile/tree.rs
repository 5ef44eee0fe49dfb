//! Gives each rule its place under `data`.

use crate::{
    Program, Value,
    error::Checked,
    program::{Kind, Node, Rule, dotted},
    syntax::{self, Module},
};

/// The package, then the head as far as it is constant.
pub(super) fn path_of(module: &Module, rule: &syntax::Rule) -> Vec<Value> {
    let names = module.package.iter().chain([&rule.name]).map(|name| Value::from(name.as_str()));
    names.chain(rule.keys.iter().map_while(|key| key.scalar().cloned())).collect()
}

pub(super) fn plant(program: &mut Program, modules: &[Module]) -> Checked {
    // For each rule, the kind of its definitions, which a keyed rule's own kind does not tell.
    let mut kinds = Vec::new();
    let definitions = modules.iter().flat_map(|module| module.rules.iter().map(move |rule| (module, rule)));
    for (index, (module, definition)) in definitions.enumerate() {
        let path = path_of(module, definition);
        let name = dotted(&path);
        let kind = kind_of(definition)?;
        let id = *node_at(&mut program.root, &path).rule.get_or_insert(program.rules.len());
        if id == program.rules.len() {
            kinds.push(definition.kind);
            program.rules.push(Rule {
                place: definition.place,
                path,
                kind,
                definitions: Vec::new(),
                default: None,
                is_uniform: false,
                may_conflict: false,
            });
        }
        let rule = &mut program.rules[id];
        if rule.kind != kind || kinds[id] != definition.kind {
            return definition.place.refuse(format!(
                "`{name}` is already another kind of rule, or takes other arguments; rename one of the two"
            ));
        }
        if !definition.is_default {
            rule.definitions.push(index);
        } else if rule.default.replace(index).is_some() {
            return definition.place.refuse(format!("`{name}` has two defaults; remove one"));
        }
    }
    for module in modules {
        let package: Vec<_> = module.package.iter().map(|name| Value::from(name.as_str())).collect();
        if let Some(id) = node_at(&mut program.root, &package).rule {
            return program.rules[id]
                .place
                .refuse(format!("`{}` is also a package; rename one", dotted(&package)));
        }
    }
    program.rules.iter().try_for_each(|rule| check_room(program, rule))
}

fn kind_of(definition: &syntax::Rule) -> Checked<Kind> {
    match definition.kind {
        _ if definition.keys.iter().all(|key| key.scalar().is_some()) => Ok(definition.kind),
        Kind::Function(_) => definition.place.refuse("a function's name cannot hold a variable"),
        _ if definition.is_default => definition.place.refuse("a default's name cannot hold a variable"),
        _ => Ok(Kind::Keyed),
    }
}

fn node_at<'n>(root: &'n mut Node, path: &[Value]) -> &'n mut Node {
    path.iter().fold(root, |node, key| node.children.entry(key.clone()).or_default())
}

/// Refuses a rule that has others inside it, or data in its place.
fn check_room(program: &Program, rule: &Rule) -> Checked {
    let place = rule.place;
    let name = dotted(&rule.path);
    let inside = program.root.find(&rule.path).into_iter().flat_map(|node| node.children.values());
    if inside.into_iter().any(|child| rule.kind != Kind::Keyed || holds_function(program, child)) {
        return place.refuse(format!("other rules are defined inside `{name}`; move them, or rename it"));
    }
    let mut data = &program.data;
    for key in &rule.path {
        match data {
            Value::Object(members) => match members.get(key) {
                Some(inner) => data = inner,
                None => return Ok(()),
            },
            _ => break,
        }
    }
    place.refuse(format!("the bundle has data where the rule `{name}` stands; rename one of the two"))
}

fn holds_function(program: &Program, node: &Node) -> bool {
    node.rule.is_some_and(|id| matches!(program.rules[id].kind, Kind::Function(_)))
        || node.children.values().any(|child| holds_function(program, child))
}
