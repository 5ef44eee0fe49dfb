//! The parser's place in the text, and the token that stands there.
//!
//! Tokens are read on demand, since what a template string holds is again Rego.

use crate::{Dialect, Place, error::Checked};

const KEYWORDS: [&str; 10] =
    ["as", "default", "else", "false", "import", "not", "null", "package", "some", "true"];
/// Keywords in v0 only once they are imported.
pub(super) const V1_KEYWORDS: [&str; 4] = ["contains", "every", "if", "in"];
const SYMBOLS: [&str; 25] = [
    ":=", "==", "!=", "<=", ">=", "=", "<", ">", "+", "-", "*", "/", "%", "&", "|", "(", ")", "[", "]", "{",
    "}", ",", ";", ":", ".",
];
const MAX_NESTING: usize = 100;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token {
    Word,
    Number,
    /// The opening of a string of any kind.
    Quote,
    Symbol,
    End,
}

/// Copy it to be able to come back.
#[derive(Clone, Copy)]
pub(super) struct Cursor {
    pub token: Token,
    pub place: Place,
    /// Where the token before ended, and on which line.
    previous_end: usize,
    previous_line: u32,
}

pub(super) struct Parser<'a> {
    pub source: &'a str,
    pub at: Cursor,
    pub dialect: Dialect,
    /// Those of [`V1_KEYWORDS`] that hold here.
    pub keywords: Vec<&'static str>,
    pub not_covers_all: bool,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(file: usize, source: &'a str, dialect: Dialect) -> Checked<Self> {
        let start = if source.starts_with('\u{feff}') { '\u{feff}'.len_utf8() } else { 0 };
        let place = Place { file, line: 1, start, end: start };
        let mut parser = Self {
            source,
            at: Cursor { token: Token::End, place, previous_end: 0, previous_line: 1 },
            dialect,
            keywords: if dialect == Dialect::V1 { V1_KEYWORDS.into() } else { Vec::new() },
            not_covers_all: false,
            depth: 0,
        };
        parser.advance()?;
        Ok(parser)
    }

    pub fn text(&self) -> &'a str {
        &self.source[self.at.place.start..self.at.place.end]
    }

    pub fn advance(&mut self) -> Checked {
        self.resume_at(self.at.place.end)
    }

    /// Reads the first token from `offset` on, which is past the start of the present one.
    pub fn resume_at(&mut self, offset: usize) -> Checked {
        let lines_in = |text: &str| text.matches('\n').count() as u32;
        let previous_line = self.at.place.line + lines_in(&self.source[self.at.place.start..offset]);
        let rest = without_blanks(&self.source[offset..]);
        let start = self.source.len() - rest.len();
        let line = previous_line + lines_in(&self.source[offset..start]);
        let place = Place { line, start, end: start, ..self.at.place };
        let (token, length) = scan(rest).map_err(|message| place.fault(message))?;
        let place = Place { end: start + length, ..place };
        self.at = Cursor { token, place, previous_end: offset, previous_line };
        Ok(())
    }

    /// Whether this symbol or keyword comes next.
    pub fn sees(&self, text: &str) -> bool {
        self.text() == text
            && !self.starts_reference()
            && (!V1_KEYWORDS.contains(&text) || self.keywords.contains(&text))
    }

    /// Whether this symbol comes next, with no space before it.
    pub fn touches(&self, symbol: &str) -> bool {
        self.text() == symbol && self.follows_without_space()
    }

    pub fn follows_without_space(&self) -> bool {
        self.at.place.start == self.at.previous_end
    }

    pub fn takes(&mut self, text: &str) -> Checked<bool> {
        let found = self.sees(text);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, text: &str) -> Checked {
        if self.takes(text)? { Ok(()) } else { self.unexpected(&format!("`{text}`")) }
    }

    pub fn is_on_new_line(&self) -> bool {
        self.at.place.line > self.at.previous_line
    }

    /// Whether a name comes next. A keyword is one at the start of a reference, as in `default.x`.
    pub fn sees_name(&self) -> bool {
        let word = self.text();
        let is_keyword = KEYWORDS.contains(&word) || word == "with" || self.keywords.contains(&word);
        self.at.token == Token::Word && (!is_keyword || (self.starts_reference() && word != "not"))
    }

    fn starts_reference(&self) -> bool {
        self.at.token == Token::Word && self.source[self.at.place.end..].starts_with('.')
    }

    pub fn name(&mut self) -> Checked<String> {
        if !self.sees_name() {
            return self.unexpected("a name");
        }
        let name = self.text().to_owned();
        self.advance()?;
        Ok(name)
    }

    pub fn unexpected<T>(&self, wanted: &str) -> Checked<T> {
        self.at.place.refuse(match self.at.token {
            Token::End => format!("expected {wanted}, but the file ends"),
            Token::Quote => format!("expected {wanted}, but found a string"),
            _ => format!("expected {wanted}, but found `{}`", self.text()),
        })
    }

    /// From `start` to the last token taken.
    pub fn since(&self, start: Place) -> Place {
        Place { end: self.at.previous_end, ..start }
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.depth == MAX_NESTING {
            return self.at.place.refuse(format!("this is nested more than {MAX_NESTING} deep"));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }
}

fn without_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start_matches([' ', '\t', '\r', '\n']);
        if !text.starts_with('#') {
            return text;
        }
        text = text.trim_start_matches(|c| c != '\n');
    }
}

/// The kind and length of the token that `text` starts with.
fn scan(text: &str) -> Result<(Token, usize), String> {
    let is_word = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'_';
    match text.as_bytes() {
        [] => Ok((Token::End, 0)),
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => Ok((Token::Number, number_length(text.as_bytes()))),
        [first, ..] if is_word(first) => Ok((Token::Word, text.bytes().take_while(is_word).count())),
        [b'"' | b'`', ..] => Ok((Token::Quote, 1)),
        [b'$', b'"' | b'`', ..] => Ok((Token::Quote, 2)),
        _ => match SYMBOLS.iter().find(|symbol| text.starts_with(*symbol)) {
            Some(symbol) => Ok((Token::Symbol, symbol.len())),
            None => Err(format!("{:?} has no meaning here", text.chars().next().unwrap_or_default())),
        },
    }
}

/// Takes in letters too, so that `1a` is one bad number.
fn number_length(text: &[u8]) -> usize {
    let belongs = |at: &usize| match text[*at] {
        b'+' | b'-' => matches!(text[*at - 1], b'e' | b'E'),
        byte => byte.is_ascii_alphanumeric() || matches!(byte, b'.' | b'_'),
    };
    (0..text.len()).take_while(belongs).count()
}
