//! Strings: quoted, raw, and templates of either kind.

use super::{Form, Shape, Term, parser::Parser};
use crate::{Place, error::Checked};

impl Parser<'_> {
    pub(super) fn string(&mut self) -> Checked<Shape> {
        let place = self.at.place;
        let is_template = self.text().starts_with('$');
        let quote = if self.text().ends_with('`') { '`' } else { '"' };
        let mut parts = Vec::new();
        let mut start = place.end;
        loop {
            let stops: &[char] = if is_template { &[quote, '{'] } else { &[quote] };
            let end = start + piece_length(&self.source[start..], stops).ok_or_else(|| unclosed(place))?;
            let piece = &self.source[start..end];
            let text = if is_template { without_brace_escapes(piece, quote) } else { piece.to_owned() };
            let text = if quote == '`' { text } else { unescape(&text, place)? };
            let text = Shape::Scalar(text.into());
            self.resume_at(end + 1)?;
            if !is_template {
                return Ok(text);
            }
            parts.push(Term { place, shape: text });
            if self.source[end..].starts_with(quote) {
                return Ok(Shape::Template(parts));
            }
            parts.push(self.placeholder()?);
            start = self.at.place.end;
        }
    }

    /// Stops at the closing brace, since what follows it is not Rego.
    fn placeholder(&mut self) -> Checked<Term> {
        let statement = self.statement()?;
        match statement.form {
            _ if !self.sees("}") => self.unexpected("`}`"),
            Form::Test(term) if statement.withs.is_empty() => Ok(term),
            _ => statement.place.refuse("a template string holds only values; assign this one before it"),
        }
    }
}

fn unclosed(place: Place) -> crate::error::Fault {
    place.fault("this string is not closed")
}

/// How far it is to the first of `stops` that is not escaped. The first of them is the quote.
fn piece_length(text: &str, stops: &[char]) -> Option<usize> {
    let is_raw = stops[0] == '`';
    let mut chars = text.char_indices().peekable();
    while let Some((at, c)) = chars.next() {
        match c {
            _ if stops.contains(&c) => return Some(at),
            '\n' if !is_raw => return None,
            '\\' => drop(chars.next_if(|(_, next)| !is_raw || *next == '{')),
            _ => {}
        }
    }
    None
}

fn without_brace_escapes(piece: &str, quote: char) -> String {
    if quote == '`' {
        return piece.replace(r"\{", "{");
    }
    piece.split(r"\\").map(|part| part.replace(r"\{", "{")).collect::<Vec<_>>().join(r"\\")
}

fn unescape(text: &str, place: Place) -> Checked<String> {
    if !text.contains('\\') {
        return Ok(text.to_owned());
    }
    serde_json::from_str(&format!("\"{text}\"")).map_err(|_| {
        place.fault("this string has an escape that JSON lacks; double the backslash, or use `backticks`")
    })
}
