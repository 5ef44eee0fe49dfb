//! Walks through nested values and through graphs.

use std::collections::BTreeSet;

use super::{
    Builtin, Call, Outcome, builtin,
    call::{fail, items_in},
    signature::*,
};
use crate::{Value, value::Members};

const GRAPH_AND_STARTS: &[Signature] = &[Map(&ANY, &ARRAY_OR_SET), ARRAY_OR_SET];

pub(super) static ALL: &[Builtin] = &[
    builtin("walk", &[ANY], Tuple(&[ARRAY, ANY]), walk),
    builtin("graph.reachable", GRAPH_AND_STARTS, SET, reachable),
    builtin("graph.reachable_paths", GRAPH_AND_STARTS, Set(&ARRAY), reachable_paths),
];

fn walk(call: Call) -> Outcome {
    fn visit(value: &Value, path: &mut Vec<Value>, found: &mut Vec<Value>) {
        found.push(Value::array([path.clone().into(), value.clone()]));
        for (key, inner) in value.entries() {
            path.push(key);
            visit(inner, path, found);
            path.pop();
        }
    }
    let mut found = Vec::new();
    visit(call.value(0), &mut Vec::new(), &mut found);
    Ok(found.into())
}

/// `None` for a node that the graph lacks.
fn neighbours<'g>(graph: &'g Members, node: &Value) -> Option<Vec<&'g Value>> {
    graph.get(node).map(|edges| items_in(edges).unwrap_or_default())
}

fn reachable(call: Call) -> Outcome {
    let graph = call.object(0)?;
    let mut open = call.items(1)?;
    let mut reached = BTreeSet::new();
    while let Some(node) = open.pop() {
        if let Some(next) = neighbours(graph, node)
            && reached.insert(node.clone())
        {
            open.extend(next);
        }
    }
    Ok(reached.into())
}

fn reachable_paths(call: Call) -> Outcome {
    let graph = call.object(0)?;
    let mut paths = BTreeSet::new();
    for start in call.items(1)? {
        let Some(next) = neighbours(graph, start) else { continue };
        if next.is_empty() {
            paths.insert(Value::array([start]));
        }
        for node in next {
            PathSearch { graph, path: vec![start], paths: &mut paths }.enter(node)?;
        }
    }
    Ok(paths.into())
}

/// A path ends at a node without edges, and before one that is already on it.
struct PathSearch<'a> {
    graph: &'a Members,
    path: Vec<&'a Value>,
    paths: &'a mut BTreeSet<Value>,
}

impl<'a> PathSearch<'a> {
    fn enter(&mut self, node: &'a Value) -> Outcome<()> {
        let Some(next) = neighbours(self.graph, node) else {
            self.end_here();
            return Ok(());
        };
        self.path.push(node);
        let mut endings = usize::from(next.is_empty());
        for neighbour in next {
            if self.path.contains(&neighbour) {
                endings += 1;
            } else {
                self.enter(neighbour)?;
            }
        }
        match endings {
            0 => {}
            1 => self.end_here(),
            _ => return fail("OPA garbles the paths of a node with two edges back; use `graph.reachable`"),
        }
        self.path.pop();
        Ok(())
    }

    fn end_here(&mut self) {
        self.paths.insert(Value::array(self.path.iter().copied()));
    }
}
