//! A file: its package, its imports and its rules.

use super::{
    Branch, Import, Module, Rule, Shape, Statement, Term,
    parser::{Parser, Token, V1_KEYWORDS},
};
use crate::{Dialect, Place, error::Checked, program::Kind};

const NEEDS_IF: &str = "a rule's body needs `if` before it, as in `allow if { … }`";

/// A rule up to its body.
struct Head {
    start: Place,
    name: String,
    keys: Vec<Term>,
    kind: Kind,
    parameters: Vec<Term>,
    value: Option<Term>,
}

impl Head {
    fn with(&self, place: Place, branches: Vec<Branch>) -> Rule {
        Rule {
            place,
            name: self.name.clone(),
            keys: self.keys.clone(),
            kind: self.kind,
            parameters: self.parameters.clone(),
            is_default: false,
            branches,
        }
    }
}

fn or_true(value: Option<Term>, place: Place) -> Term {
    value.unwrap_or(Term { place, shape: Shape::Scalar(true.into()) })
}

impl Parser<'_> {
    pub(super) fn module(mut self) -> Checked<Module> {
        self.expect("package")?;
        let mut module = Module { package: self.path()?, imports: Vec::new(), rules: Vec::new() };
        while self.at.token != Token::End {
            if self.takes("import")? {
                self.import(&mut module.imports)?;
            } else if self.sees("default") {
                module.rules.push(self.default_rule()?);
            } else {
                self.rule(&mut module.rules)?;
            }
        }
        Ok(module)
    }

    fn path(&mut self) -> Checked<Vec<String>> {
        let term = self.operand()?;
        term.path().ok_or_else(|| term.place.fault("expected a path, such as `a.b`"))
    }

    fn import(&mut self, imports: &mut Vec<Import>) -> Checked {
        let place = self.at.place;
        let path = self.path()?;
        let alias = if self.takes("as")? { Some(self.name()?) } else { None };
        let words: Vec<_> = path.iter().map(String::as_str).collect();
        if !matches!(words[0], "input" | "data") {
            return match alias {
                None => self.import_keywords(&words, place),
                Some(_) => place.refuse("only a path from `input` or `data` can be imported with `as`"),
            };
        }
        if path.len() == 1 && alias.is_none() {
            return Ok(());
        }
        let alias = alias.unwrap_or_else(|| words[words.len() - 1].to_owned());
        if ["input", "data"].contains(&alias.as_str()) || imports.iter().any(|other| other.alias == alias) {
            return place.refuse(format!("`{alias}` already has a meaning; choose another name with `as`"));
        }
        imports.push(Import { alias, path });
        Ok(())
    }

    fn import_keywords(&mut self, path: &[&str], place: Place) -> Checked {
        match path {
            ["rego", "v1"] => {
                self.dialect = Dialect::V1;
                self.keywords.extend(V1_KEYWORDS);
            }
            ["future", "keywords"] => self.keywords.extend(V1_KEYWORDS),
            ["future", "keywords", "every"] => self.keywords.extend(["every", "in"]),
            ["future", "keywords", "not"] => self.not_covers_all = true,
            ["future", "keywords", word] if V1_KEYWORDS.contains(word) => {
                self.keywords.extend(V1_KEYWORDS.iter().filter(|keyword| *keyword == word));
            }
            _ => {
                return place.refuse("import `rego.v1`, `future.keywords`, or a path from `input` or `data`");
            }
        }
        Ok(())
    }

    fn head(&mut self) -> Checked<Head> {
        let start = self.at.place;
        let name = self.name()?;
        let mut keys = Vec::new();
        while self.touches(".") || self.touches("[") {
            keys.push(self.key()?);
        }
        // In v0, `allow := true if { … }` would be a rule that always holds, and then one named `if`.
        if keys.is_empty() && ["if", "contains"].contains(&name.as_str()) {
            return start.refuse(format!("`{name}` is a keyword only after `import rego.v1`; add that line"));
        }
        if ["input", "data", "_"].contains(&name.as_str()) {
            return start.refuse(format!("a rule cannot be named `{name}`"));
        }
        let mut head = Head { start, name, keys, kind: Kind::Single, parameters: Vec::new(), value: None };
        let has_parentheses = self.touches("(");
        if has_parentheses {
            self.advance()?;
            head.parameters = self.items(Vec::new(), ")")?;
        }
        if !head.parameters.is_empty() {
            head.kind = Kind::Function(head.parameters.len());
        }
        if !has_parentheses && self.takes("contains")? {
            head.kind = Kind::Set;
            head.value = Some(self.expression()?);
        } else {
            head.value = self.assigned()?;
        }
        Ok(head)
    }

    fn assigned(&mut self) -> Checked<Option<Term>> {
        if self.takes(":=")? || self.takes("=")? { self.expression().map(Some) } else { Ok(None) }
    }

    fn default_rule(&mut self) -> Checked<Rule> {
        let start = self.at.place;
        self.advance()?;
        let head = self.head()?;
        let mut names = Vec::new();
        for parameter in &head.parameters {
            match &parameter.shape {
                Shape::Name(name) if name == "_" || !names.contains(&name) => names.push(name),
                _ => return start.refuse("a default function takes any arguments; write each as `_`"),
            }
        }
        match head.value.clone() {
            Some(value) if head.kind != Kind::Set && is_self_contained(&value) => {
                let branches = vec![Branch { value, body: Vec::new() }];
                Ok(Rule { is_default: true, ..head.with(self.since(start), branches) })
            }
            _ => start.refuse("a default needs a constant, as in `default allow := false`; else use `else`"),
        }
    }

    /// Adds one rule, and a further one for each block that follows its body.
    fn rule(&mut self, rules: &mut Vec<Rule>) -> Checked {
        let mut head = self.head()?;
        let is_bare = head.value.is_none() && head.kind == Kind::Single;
        if is_bare && !self.sees("if") && self.dialect == Dialect::V0 && head.keys.len() == 1 {
            head.kind = Kind::Set;
            head.value = head.keys.pop();
        }
        let Some(body) = self.body()? else {
            let is_v0_path = self.dialect == Dialect::V0 && !head.keys.is_empty();
            if is_bare && head.kind == Kind::Single && !is_v0_path {
                let name = &head.name;
                return head
                    .start
                    .refuse(format!("`{name}` needs a value or a body, as in `{name} if {{ … }}`"));
            }
            let value = or_true(head.value.clone(), head.start);
            rules.push(head.with(self.since(head.start), vec![Branch { value, body: Vec::new() }]));
            return Ok(());
        };
        let value = or_true(head.value.clone(), head.start);
        let mut branches = vec![Branch { value: value.clone(), body }];
        self.else_branches(&head, &mut branches)?;
        rules.push(head.with(self.since(head.start), branches));
        while self.sees("{") {
            let start = self.at.place;
            let body = self.block()?;
            rules.push(head.with(self.since(start), vec![Branch { value: value.clone(), body }]));
        }
        Ok(())
    }

    fn else_branches(&mut self, head: &Head, branches: &mut Vec<Branch>) -> Checked {
        while self.sees("else") {
            let place = self.at.place;
            if head.kind == Kind::Set || head.keys.iter().any(|key| key.scalar().is_none()) {
                return place.refuse("`else` needs a rule with one value; move the choice into a function");
            }
            self.advance()?;
            let value = self.assigned()?;
            let body = self.body()?;
            if value.is_none() && body.is_none() {
                return self.unexpected("a value or a body after `else`");
            }
            let is_last = body.is_none();
            branches.push(Branch { value: or_true(value, place), body: body.unwrap_or_default() });
            if is_last {
                break;
            }
        }
        Ok(())
    }

    fn body(&mut self) -> Checked<Option<Vec<Statement>>> {
        if self.takes("if")? {
            return self.statement_or_block().map(Some);
        }
        match (self.sees("{"), self.dialect) {
            (false, _) => Ok(None),
            (true, Dialect::V0) => self.block().map(Some),
            (true, Dialect::V1) => self.at.place.refuse(NEEDS_IF),
        }
    }
}

/// A comprehension counts as constant, as it does in OPA.
fn is_self_contained(term: &Term) -> bool {
    match &term.shape {
        Shape::Scalar(_) | Shape::Comprehension(..) => true,
        Shape::Literal(_, items) => items.iter().all(is_self_contained),
        _ => false,
    }
}
