//! A file of Rego as a tree. Names are still text, and an operator is a call of its builtin.

mod parser;
mod rules;
mod statements;
mod strings;
mod terms;

use self::parser::Parser;
use crate::{
    Dialect, Place, Source, Value,
    error::Checked,
    program::{Collection, Kind},
};

pub(crate) struct Module {
    pub package: Vec<String>,
    pub imports: Vec<Import>,
    pub rules: Vec<Rule>,
}

pub(crate) struct Import {
    pub alias: String,
    /// From `input` or `data`.
    pub path: Vec<String>,
}

pub(crate) struct Rule {
    pub place: Place,
    pub name: String,
    /// What follows the name, as in `name.a[b]`.
    pub keys: Vec<Term>,
    pub kind: Kind,
    pub parameters: Vec<Term>,
    pub is_default: bool,
    /// The rule itself, then each `else`.
    pub branches: Vec<Branch>,
}

pub(crate) struct Branch {
    pub value: Term,
    pub body: Vec<Statement>,
}

#[derive(Clone)]
pub(crate) struct Statement {
    pub place: Place,
    pub form: Form,
    /// The target and the value of each `with`.
    pub withs: Vec<(Term, Term)>,
}

#[derive(Clone)]
pub(crate) enum Form {
    Test(Term),
    Unify(Term, Term),
    Assign(Term, Term),
    /// `not`, which covers only the outermost call or reference.
    Not(Box<Form>),
    /// `not` after `import future.keywords.not`, which covers all of it.
    NotBody(Vec<Statement>),
    Declare(Vec<String>),
    SomeIn(Membership),
    Every(Membership, Vec<Statement>),
}

#[derive(Clone)]
pub(crate) struct Membership {
    pub key: Option<Term>,
    pub value: Term,
    pub collection: Term,
}

#[derive(Clone)]
pub(crate) struct Term {
    pub place: Place,
    pub shape: Shape,
}

#[derive(Clone)]
pub(crate) enum Shape {
    Scalar(Value),
    Name(String),
    Reference(Box<Term>, Vec<Term>),
    Call(Vec<String>, Vec<Term>),
    /// An object's items are its keys and values in turn.
    Literal(Collection, Vec<Term>),
    Comprehension(Collection, Vec<Term>, Vec<Statement>),
    Template(Vec<Term>),
}

impl Term {
    /// The parts of `a.b["c"]`. `None` for anything that is not a name followed by strings.
    pub fn path(&self) -> Option<Vec<String>> {
        match &self.shape {
            Shape::Name(name) => Some(vec![name.clone()]),
            Shape::Reference(start, keys) => {
                let mut path = start.path()?;
                for key in keys {
                    path.push(key.scalar()?.as_str()?.to_owned());
                }
                Some(path)
            }
            _ => None,
        }
    }

    pub fn scalar(&self) -> Option<&Value> {
        match &self.shape {
            Shape::Scalar(value) => Some(value),
            _ => None,
        }
    }

    /// Adds the names that matching this as a pattern would bind.
    pub fn add_pattern_names<'t>(&'t self, names: &mut Vec<&'t str>) {
        match &self.shape {
            Shape::Name(name) if name != "_" => names.push(name),
            Shape::Literal(Collection::Array, items) => items.iter().for_each(|i| i.add_pattern_names(names)),
            Shape::Literal(Collection::Object, items) => {
                items.iter().skip(1).step_by(2).for_each(|value| value.add_pattern_names(names));
            }
            _ => {}
        }
    }
}

/// Reads a file in the dialect that it states. Without one, all of it must be v1, or all of it v0.
pub(crate) fn parse(file: usize, source: &Source) -> Checked<Module> {
    parse_in_either_dialect(file, source).map_err(|fault| {
        let line = source.text.lines().nth(fault.place.line as usize - 1).unwrap_or_default();
        crate::advice::on_line(line)
            .map_or(fault.place.fault(fault.message), |advice| fault.place.fault(advice))
    })
}

fn parse_in_either_dialect(file: usize, source: &Source) -> Checked<Module> {
    let parse_as = |dialect| Parser::new(file, &source.text, dialect)?.module();
    if let Some(dialect) = source.dialect {
        return parse_as(dialect);
    }
    parse_as(Dialect::V1).or_else(|as_v1| {
        parse_as(Dialect::V0).map_err(|as_v0| {
            // The dialect that got further is likely the one meant, unless v0 tripped over v1's words.
            let line = source.text.lines().nth(as_v0.place.line as usize - 1).unwrap_or_default();
            let looks_like_v1 = line.split_whitespace().any(|word| parser::V1_KEYWORDS.contains(&word));
            if as_v0.place.line > as_v1.place.line && !looks_like_v1 { as_v0 } else { as_v1 }
        })
    })
}
