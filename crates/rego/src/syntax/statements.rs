//! The statements of a body.

use super::{
    Form, Membership, Shape, Statement, Term,
    parser::Parser,
    terms::{KEYED_MEMBER, MEMBER},
};
use crate::{error::Checked, program::Collection};

impl Parser<'_> {
    /// One statement, or several in braces.
    pub(super) fn statement_or_block(&mut self) -> Checked<Vec<Statement>> {
        let is_a_set =
            |form: &Form| matches!(form, Form::Test(Term { shape: Shape::Literal(Collection::Set, _), .. }));
        if !self.sees("{") {
            let statement = self.statement()?;
            if is_a_set(&statement.form) {
                return statement.place.refuse("a set alone always holds; write a condition");
            }
            return Ok(vec![statement]);
        }
        // Braces may also open a value, as in `{1} == x`. A set alone always holds, so it is a block.
        let brace = self.at;
        if let Ok(statement) = self.statement()
            && !is_a_set(&statement.form)
        {
            return Ok(vec![statement]);
        }
        self.at = brace;
        self.block()
    }

    pub(super) fn block(&mut self) -> Checked<Vec<Statement>> {
        self.expect("{")?;
        self.statements_until("}")
    }

    pub(super) fn statements_until(&mut self, close: &str) -> Checked<Vec<Statement>> {
        let mut body = Vec::new();
        loop {
            body.push(self.statement()?);
            if self.takes(close)? {
                return Ok(body);
            }
            if !self.is_on_new_line() && !self.sees(";") {
                return self.unexpected(&format!("a new line, `;` or `{close}`"));
            }
            self.takes(";")?;
        }
    }

    pub(super) fn statement(&mut self) -> Checked<Statement> {
        let start = self.at.place;
        let form = self.nested(Self::form)?;
        let mut withs = Vec::new();
        while !matches!(form, Form::Declare(_)) && self.takes("with")? {
            let target = self.operand()?;
            self.expect("as")?;
            withs.push((target, self.expression()?));
        }
        Ok(Statement { place: self.since(start), form, withs })
    }

    fn form(&mut self) -> Checked<Form> {
        if self.takes("some")? {
            return self.some();
        }
        if self.takes("every")? {
            return self.every();
        }
        if !self.takes("not")? {
            return self.plain_form();
        }
        if self.not_covers_all && self.sees("{") {
            return self.block().map(Form::NotBody);
        }
        let start = self.at.place;
        if self.not_covers_all {
            // A `with` that follows belongs outside the negation.
            let form = self.nested(Self::form)?;
            return Ok(Form::NotBody(vec![Statement { place: self.since(start), form, withs: Vec::new() }]));
        }
        if self.sees("every") || self.sees("some") {
            return self.at.place.refuse("this cannot follow `not`; put it in a rule, and negate that rule");
        }
        match self.plain_form()? {
            Form::Test(Term { shape: Shape::Literal(Collection::Set, _), .. }) => start
                .refuse("this negates a set, so it never holds; for a block, `import future.keywords.not`"),
            form => Ok(Form::Not(Box::new(form))),
        }
    }

    fn plain_form(&mut self) -> Checked<Form> {
        let left = self.expression()?;
        if self.takes(":=")? {
            return Ok(Form::Assign(left, self.expression()?));
        }
        if self.takes("=")? {
            return Ok(Form::Unify(left, self.expression()?));
        }
        Ok(Form::Test(left))
    }

    fn some(&mut self) -> Checked<Form> {
        let start = self.at;
        let as_membership = self.expression().map(membership);
        if let Ok(Some(membership)) = as_membership {
            return Ok(Form::SomeIn(membership));
        }
        self.at = start;
        let mut names = vec![self.name()?];
        while self.takes(",")? {
            names.push(self.name()?);
        }
        if self.sees("in") {
            as_membership?;
        }
        Ok(Form::Declare(names))
    }

    fn every(&mut self) -> Checked<Form> {
        let start = self.at.place;
        let is_name = |term: &Term| matches!(term.shape, Shape::Name(_));
        match membership(self.expression()?) {
            Some(each) if is_name(&each.value) && each.key.iter().all(is_name) => {
                Ok(Form::Every(each, self.block()?))
            }
            _ => start.refuse("write `every value in collection { … }` or `every key, value in …`"),
        }
    }
}

fn membership(term: Term) -> Option<Membership> {
    let Shape::Call(name, mut operands) = term.shape else { return None };
    if ![MEMBER, KEYED_MEMBER].contains(&name.join(".").as_str()) {
        return None;
    }
    let collection = operands.pop()?;
    let value = operands.pop()?;
    Some(Membership { key: operands.pop(), value, collection })
}
