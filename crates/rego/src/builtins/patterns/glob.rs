//! OPA's globs. `*` and `?` stop at a delimiter, and `**` does not.
//!
//! OPA matches some forms erratically. Those are refused, and so are texts that it would misjudge.

use std::str::Chars;

use super::re2::literal;
use crate::{
    Value,
    builtins::{
        Outcome,
        call::{fail, text_in},
    },
};

#[derive(PartialEq, Eq, Hash)]
pub(super) struct Glob {
    pattern: String,
    delimiters: String,
}

pub(super) fn quoted(text: &str) -> String {
    text.chars().flat_map(|c| r"*?\[]{}".contains(c).then_some('\\').into_iter().chain([c])).collect()
}

impl Glob {
    /// `null` is no delimiter, and an empty array is `["."]`.
    pub fn new(pattern: &str, delimiters: &Value) -> Outcome<Self> {
        let delimiters = match delimiters {
            Value::Null => String::new(),
            Value::Array(items) if items.is_empty() => ".".into(),
            Value::Array(items) => items.iter().map(delimiter).collect::<Outcome<_>>()?,
            _ => return fail("the delimiters are an array, or null"),
        };
        Ok(Self { pattern: pattern.to_owned(), delimiters })
    }

    pub fn translate(&self) -> Outcome<String> {
        let delimiters: String = self.delimiters.chars().map(literal).collect();
        let one = if delimiters.is_empty() { ".".into() } else { format!("[^{delimiters}]") };
        let mut regex = String::from(r"(?s)\A");
        for piece in self.pieces()? {
            regex += &match piece {
                Piece::Text(text) => text.chars().map(literal).collect(),
                Piece::Choice(regex) | Piece::AllBut(regex) => regex,
                Piece::One => one.clone(),
                Piece::Star => format!("{one}*"),
                Piece::Anything => ".*".into(),
            };
        }
        Ok(regex + r"\z")
    }

    /// OPA's answer where it does not follow from the translation.
    pub fn special_answer(&self, text: &str) -> Outcome<Option<bool>> {
        let pieces = self.pieces()?;
        let has_open_character = pieces.iter().any(|piece| matches!(piece, Piece::One | Piece::AllBut(_)));
        let has_wide_choice = !self.pattern.is_ascii() && self.pattern.contains(['[', '{']);
        if !text.is_ascii() && (has_open_character || has_wide_choice) {
            return fail("OPA miscounts characters outside ASCII for `?`, `[…]` and `{…}`; use regex.match");
        }
        Ok(match &pieces[..] {
            [Piece::One | Piece::AllBut(_)] if text.is_empty() => {
                return fail("OPA takes an empty text for one character; use regex.match");
            }
            // The two may overlap, so that `/a/**/b` matches `/a/b`.
            [Piece::Text(start), Piece::Anything, Piece::Text(end)] => {
                let is_match = text.starts_with(start) && text.ends_with(end);
                if is_match && text.len() < start.len() + end.len() && self.pattern.contains(['[', '{']) {
                    return fail("OPA may let this glob's start and end overlap; use regex.match");
                }
                Some(is_match)
            }
            _ => None,
        })
    }

    fn pieces(&self) -> Outcome<Vec<Piece>> {
        let mut pieces = Vec::new();
        let mut chars = self.pattern.chars();
        while let Some(c) = chars.next() {
            let piece = match c {
                '*' if chars.as_str().starts_with("**") => return fail("the glob has `***`; write `**`"),
                '*' if chars.as_str().starts_with('*') => {
                    chars.next();
                    Piece::Anything
                }
                '*' if self.delimiters.is_empty() => Piece::Anything,
                '*' => Piece::Star,
                '?' => Piece::One,
                '{' => alternatives(&mut chars)?,
                _ => fixed(c, &mut chars)?,
            };
            push(&mut pieces, piece);
        }
        let is_open = |piece: &Piece| !matches!(piece, Piece::Text(_) | Piece::Choice(_));
        if self.delimiters.len() > 1 && pieces.windows(2).any(|pair| pair.iter().all(is_open)) {
            return fail("with several delimiters, OPA mixes up wildcards that touch; use regex.match");
        }
        Ok(pieces)
    }
}

#[derive(Clone, PartialEq)]
enum Piece {
    Text(String),
    /// A class or alternatives, as a regular expression.
    Choice(String),
    /// A negated class, likewise.
    AllBut(String),
    One,
    Star,
    Anything,
}

fn push(pieces: &mut Vec<Piece>, piece: Piece) {
    match (pieces.last_mut(), piece) {
        (Some(Piece::Text(before)), Piece::Text(text)) => *before += &text,
        (_, piece) => pieces.push(piece),
    }
}

/// The character or class that starts with `first`.
fn fixed(first: char, chars: &mut Chars<'_>) -> Outcome<Piece> {
    match first {
        '[' => class(chars),
        '\\' => Ok(Piece::Text(chars.next().ok_or("the glob ends in a backslash")?.into())),
        _ => Ok(Piece::Text(first.into())),
    }
}

/// What follows a `{`.
fn alternatives(chars: &mut Chars<'_>) -> Outcome<Piece> {
    const ERRATIC: &str = "OPA is unreliable with a wildcard, braces or nothing among a glob's alternatives; \
                           write a glob for each";
    let mut all = Vec::new();
    let mut current = Vec::new();
    loop {
        match chars.next().ok_or("the glob lacks a `}`")? {
            '*' | '?' | '{' => return fail(ERRATIC),
            ',' | '}' if current.is_empty() => return fail(ERRATIC),
            end @ (',' | '}') => {
                all.push(std::mem::take(&mut current));
                if end == '}' {
                    break;
                }
            }
            '[' => current.push(match class(chars)? {
                Piece::Text(only) => Piece::Choice(only.chars().map(literal).collect()),
                other => other,
            }),
            c => push(&mut current, fixed(c, chars)?),
        }
    }
    all.dedup();
    if let [only] = &all[..]
        && let [text @ Piece::Text(_)] = &only[..]
    {
        return Ok(text.clone());
    }
    let is_shared = |end: fn(&[Piece]) -> Option<&Piece>| all.iter().all(|one| end(one) == end(&all[0]));
    if is_shared(<[Piece]>::first) || is_shared(<[Piece]>::last) {
        return fail("all of a glob's alternatives start or end alike; move that part out of the braces");
    }
    let translate = |piece: Piece| match piece {
        Piece::Text(text) => Ok(text.chars().map(literal).collect()),
        Piece::Choice(regex) => Ok(regex),
        _ => fail(ERRATIC),
    };
    let each = all.into_iter().map(|pieces| pieces.into_iter().map(translate).collect::<Outcome<String>>());
    Ok(Piece::Choice(format!("(?:{})", each.collect::<Outcome<Vec<_>>>()?.join("|"))))
}

fn delimiter(item: &Value) -> Outcome<char> {
    match text_in(item)?.as_bytes() {
        [byte] => Ok(char::from(*byte)),
        _ => fail("a delimiter is one ASCII character"),
    }
}

/// After its `[`, a class is one range or a list of characters, never both.
fn class(chars: &mut Chars<'_>) -> Outcome<Piece> {
    let is_negated = chars.as_str().starts_with('!');
    if is_negated {
        chars.next();
    }
    let of = |members: String| {
        if is_negated {
            Piece::AllBut(format!("[^{members}]"))
        } else {
            Piece::Choice(format!("[{members}]"))
        }
    };
    if let [low, '-', high, end] = chars.clone().take(4).collect::<Vec<_>>()[..]
        && low != ']'
    {
        chars.nth(3);
        if end != ']' || high < low {
            return fail("a glob's class holds one range, as in `[a-z]`; join several as `{[a-z],[0-9]}`");
        }
        return Ok(of(format!("{}-{}", literal(low), literal(high))));
    }
    let mut members = Vec::new();
    loop {
        match chars.next().ok_or("the glob lacks a `]`")? {
            ']' => break,
            '\\' => members.push(chars.next().ok_or("the glob ends in a backslash")?),
            c => members.push(c),
        }
    }
    match members[..] {
        [] => fail("the glob has an empty class"),
        [only] if !is_negated => Ok(Piece::Text(only.into())),
        _ => Ok(of(members.into_iter().map(literal).collect())),
    }
}
