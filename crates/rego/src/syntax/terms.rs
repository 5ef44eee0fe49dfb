//! Values and the operators between them.

use super::{
    Shape, Statement, Term,
    parser::{Parser, Token},
};
use crate::{Place, Value, error::Checked, program::Collection, value::Number};

/// Each operator with its builtin, from those that bind least to those that bind most.
const OPERATORS: [&[(&str, &str)]; 6] = [
    &[("in", MEMBER)],
    &[("==", "equal"), ("!=", "neq"), ("<", "lt"), ("<=", "lte"), (">", "gt"), (">=", "gte")],
    &[("|", "or")],
    &[("&", "and")],
    &[("+", "plus"), ("-", "minus")],
    &[("*", "mul"), ("/", "div"), ("%", "rem")],
];
pub(super) const MEMBER: &str = "internal.member_2";
pub(super) const KEYED_MEMBER: &str = "internal.member_3";

fn call(place: Place, builtin: &str, arguments: Vec<Term>) -> Term {
    Term { place, shape: Shape::Call(builtin.split('.').map(str::to_owned).collect(), arguments) }
}

impl Parser<'_> {
    /// A value where no list goes on after it, so that it may be `key, value in collection`.
    pub(super) fn expression(&mut self) -> Checked<Term> {
        let first = self.operand()?;
        let first = self.operators_after(first, 1)?;
        let comma = self.at;
        if self.takes(",")? {
            if let Ok(value) = self.operand().and_then(|value| self.operators_after(value, 1))
                && self.takes("in")?
            {
                let collection = self.operand()?;
                let collection = self.operators_after(collection, 1)?;
                let membership = call(self.since(first.place), KEYED_MEMBER, vec![first, value, collection]);
                return self.operators_after(membership, 0);
            }
            self.at = comma;
        }
        self.operators_after(first, 0)
    }

    fn item(&mut self) -> Checked<Term> {
        let first = self.operand()?;
        self.operators_after(first, 0)
    }

    /// Takes the operators from `level` on.
    fn operators_after(&mut self, mut left: Term, level: usize) -> Checked<Term> {
        loop {
            let seen = OPERATORS.iter().enumerate().skip(level).find_map(|(level, operators)| {
                operators.iter().find(|(symbol, _)| self.sees(symbol)).map(|(_, builtin)| (level, builtin))
            });
            let Some((level, builtin)) = seen else { return Ok(left) };
            self.advance()?;
            let right = self.operand()?;
            let right = self.operators_after(right, level + 1)?;
            left = call(self.since(left.place), builtin, vec![left, right]);
        }
    }

    /// A value without operators, but for those in brackets.
    pub(super) fn operand(&mut self) -> Checked<Term> {
        self.nested(|parser| {
            let start = parser.at.place;
            let shape = parser.start_of_operand()?;
            parser.suffixes(Term { place: parser.since(start), shape })
        })
    }

    fn start_of_operand(&mut self) -> Checked<Shape> {
        let start = self.at.place;
        let is_called = self.source[start.end..].starts_with('(');
        match (self.at.token, self.text()) {
            (Token::Quote, _) => return self.string(),
            (Token::Number, _) => return self.number(""),
            (Token::Word, _) if self.sees_name() => return self.name().map(Shape::Name),
            (Token::Word, "contains") if is_called => {}
            (_, "null" | "true" | "false" | "(" | "[" | "{" | "-") => {}
            _ => return self.unexpected("a value"),
        }
        let opening = self.text();
        self.advance()?;
        match opening {
            "null" => Ok(Shape::Scalar(Value::Null)),
            "true" | "false" => Ok(Shape::Scalar((opening == "true").into())),
            "[" => self.array(),
            "{" => self.set_or_object(),
            "(" => {
                let inner = self.expression()?;
                self.expect(")")?;
                if matches!(inner.shape, Shape::Reference(..)) && (self.touches(".") || self.touches("[")) {
                    return start.refuse("a reference cannot go on after its parentheses; remove them");
                }
                Ok(inner.shape)
            }
            "-" if self.at.token == Token::Number => self.number("-"),
            "-" if self.sees_name() => {
                let zero = Term { place: start, shape: Shape::Scalar(Value::from(0i64)) };
                Ok(call(start, "minus", vec![zero, self.operand()?]).shape)
            }
            "-" => start.refuse("only a number or a name can follow this `-`; write `0 - …`"),
            name => Ok(Shape::Name(name.to_owned())),
        }
    }

    fn number(&mut self, sign: &str) -> Checked<Shape> {
        let digits = self.text();
        let has_leading_zero = matches!(digits.as_bytes(), [b'0', b'0'..=b'9', ..]);
        let lacks_fraction = digits.split(['e', 'E']).next().is_some_and(|mantissa| mantissa.ends_with('.'));
        match Number::parse(&format!("{sign}{digits}")) {
            Some(number) if !has_leading_zero && !lacks_fraction => {
                self.advance()?;
                Ok(Shape::Scalar(number.into()))
            }
            _ => self.at.place.refuse(format!("`{digits}` is not a number as JSON writes them")),
        }
    }

    /// Each `.key`, `[key]` and `(arguments)` that follows without a space.
    fn suffixes(&mut self, mut term: Term) -> Checked<Term> {
        let start = term.place;
        while self.touches(".") || self.touches("[") || self.touches("(") {
            let shape = if self.touches("(") {
                let name = term.path().ok_or_else(|| start.fault("only a function's name can be called"))?;
                self.advance()?;
                match self.items(Vec::new(), ")")? {
                    none if none.is_empty() && name == ["set"] => Shape::Literal(Collection::Set, none),
                    arguments => Shape::Call(name, arguments),
                }
            } else {
                let key = self.key()?;
                match term.shape {
                    Shape::Scalar(_) | Shape::Template(_) => {
                        return start.refuse("this value has no members");
                    }
                    Shape::Reference(root, mut keys) => {
                        keys.push(key);
                        Shape::Reference(root, keys)
                    }
                    _ => Shape::Reference(Box::new(term), vec![key]),
                }
            };
            term = Term { place: self.since(start), shape };
        }
        Ok(term)
    }

    /// `.name` or `[value]`.
    pub(super) fn key(&mut self) -> Checked<Term> {
        if self.takes("[")? {
            let key = self.expression()?;
            self.expect("]")?;
            return Ok(key);
        }
        self.expect(".")?;
        if self.at.token != Token::Word || !self.follows_without_space() {
            return self.unexpected("a name right after the `.`");
        }
        let key = Term { place: self.at.place, shape: Shape::Scalar(self.text().into()) };
        self.advance()?;
        Ok(key)
    }

    /// The rest of a list, from the start of an item.
    pub(super) fn items(&mut self, mut items: Vec<Term>, close: &str) -> Checked<Vec<Term>> {
        while !self.takes(close)? {
            items.push(self.item()?);
            self.separator(close)?;
        }
        Ok(items)
    }

    fn separator(&mut self, close: &str) -> Checked {
        if self.sees(close) || self.takes(",")? {
            return Ok(());
        }
        self.unexpected(&format!("`,` or `{close}`"))
    }

    fn array(&mut self) -> Checked<Shape> {
        if self.takes("]")? {
            return Ok(Shape::Literal(Collection::Array, Vec::new()));
        }
        let (first, body) = self.item_or_head("]")?;
        if let Some(body) = body {
            return Ok(Shape::Comprehension(Collection::Array, vec![first], body));
        }
        self.separator("]")?;
        Ok(Shape::Literal(Collection::Array, self.items(vec![first], "]")?))
    }

    fn set_or_object(&mut self) -> Checked<Shape> {
        if self.takes("}")? {
            return Ok(Shape::Literal(Collection::Object, Vec::new()));
        }
        let (first, body) = self.item_or_head("}")?;
        if let Some(body) = body {
            return Ok(Shape::Comprehension(Collection::Set, vec![first], body));
        }
        if !self.takes(":")? {
            self.separator("}")?;
            return Ok(Shape::Literal(Collection::Set, self.items(vec![first], "}")?));
        }
        let (value, body) = self.item_or_head("}")?;
        let mut items = vec![first, value];
        if let Some(body) = body {
            return Ok(Shape::Comprehension(Collection::Object, items, body));
        }
        self.separator("}")?;
        while !self.takes("}")? {
            items.push(self.item()?);
            self.expect(":")?;
            items.push(self.item()?);
            self.separator("}")?;
        }
        Ok(Shape::Literal(Collection::Object, items))
    }

    /// The first item of a collection, or the head of a comprehension with its body.
    fn item_or_head(&mut self, close: &str) -> Checked<(Term, Option<Vec<Statement>>)> {
        let first = self.operand()?;
        let bar = self.at;
        let mut as_comprehension = None;
        if self.takes("|")? {
            match self.statements_until(close) {
                Ok(body) => return Ok((first, Some(body))),
                Err(fault) => as_comprehension = Some(fault),
            }
            self.at = bar;
        }
        let before_union = self.operators_after(first, 3)?;
        let has_bar = self.sees("|");
        let item = self.operators_after(before_union, 0);
        match (item, as_comprehension) {
            (Ok(item), _) if self.sees(",") || self.sees(close) || self.sees(":") => Ok((item, None)),
            (_, Some(fault)) => Err(fault),
            _ if has_bar => bar.place.refuse("put the head of this comprehension in parentheses"),
            (item, None) => Ok((item?, None)),
        }
    }
}
