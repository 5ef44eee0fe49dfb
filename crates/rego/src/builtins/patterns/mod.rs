//! Regular expressions and globs. Both are translated for one engine, and compiled once for a program.

mod glob;
mod re2;

use std::{collections::HashMap, sync::Arc};

use parking_lot::Mutex;
use regex_automata::{meta::Regex, util::captures::Captures};

use self::glob::Glob;
use super::{
    Builtin, Call, Failure, Outcome, builtin,
    call::{fail, text_in},
    signature::*,
};
use crate::Value;

/// What a program keeps of compiled patterns. Past it, it starts anew.
const MAX_KEPT_BYTES: usize = 16 << 20;

const TWO: &[Signature] = &[STRING, STRING];
const WITH_LIMIT: &[Signature] = &[STRING, STRING, NUMBER];

pub(super) static ALL: &[Builtin] = &[
    builtin("regex.match", TWO, BOOLEAN, |call| Ok(regex_in(&call, 0)?.is_match(call.text(1)?).into())),
    builtin("regex.is_valid", &[STRING], BOOLEAN, is_valid),
    builtin("regex.split", TWO, List(&STRING), split),
    builtin("regex.find_n", WITH_LIMIT, List(&STRING), find),
    builtin("regex.find_all_string_submatch_n", WITH_LIMIT, List(&List(&STRING)), find_groups),
    builtin("regex.replace", &[STRING, STRING, STRING], STRING, replace),
    builtin("regex.template_match", &[STRING, STRING, STRING, STRING], BOOLEAN, template_match),
    builtin("glob.match", &[STRING, OneOf(&[NULL, List(&STRING)]), STRING], BOOLEAN, glob_match),
    builtin("glob.quote_meta", &[STRING], STRING, |call| Ok(glob::quoted(call.text(0)?).into())),
];

/// A pattern as its author wrote it.
#[derive(PartialEq, Eq, Hash)]
enum Key {
    Regex(String),
    Glob(Glob),
}

/// A program's compiled patterns. No two programs share any, since the time saved would tell of it.
#[derive(Default)]
pub(crate) struct Patterns(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    compiled: HashMap<Key, Arc<Regex>>,
    bytes: usize,
}

impl Patterns {
    /// Compiles the pattern of a call whose arguments have it as a constant.
    pub fn prepare(&self, builtin: &str, constants: &[Option<&Value>]) -> Result<(), String> {
        let key = match (builtin, constants) {
            (
                "regex.match" | "regex.split" | "regex.find_n" | "regex.find_all_string_submatch_n",
                [Some(Value::String(pattern)), ..],
            )
            | ("regex.replace", [_, Some(Value::String(pattern)), _]) => Ok(Key::Regex(pattern.to_string())),
            ("glob.match", [Some(Value::String(pattern)), delimiters, _]) => {
                Glob::new(pattern, delimiters.unwrap_or(&Value::Null)).map(Key::Glob)
            }
            _ => return Ok(()),
        };
        match key.and_then(|key| self.compiled(key)) {
            Err(Failure::Error(why)) => Err(format!("{builtin}: {why}")),
            _ => Ok(()),
        }
    }

    fn compiled(&self, key: Key) -> Outcome<Arc<Regex>> {
        let mut kept = self.0.lock();
        if let Some(regex) = kept.compiled.get(&key) {
            return Ok(regex.clone());
        }
        let translated = match &key {
            Key::Regex(pattern) => re2::translate(pattern).map_err(|why| format!("the pattern {why}"))?,
            Key::Glob(glob) => glob.translate()?,
        };
        // These would be quicker on long texts, and take several times as long to build.
        let config = Regex::config().dfa(false).onepass(false).hybrid(false).auto_prefilter(false);
        let built = Regex::builder().configure(config).build(&translated);
        let regex = Arc::new(built.map_err(|_| "the pattern is too large, or names an unknown class")?);
        // Searching takes about as much again.
        let bytes = 2 * regex.memory_usage() + translated.len();
        if kept.bytes + bytes > MAX_KEPT_BYTES {
            *kept = Kept::default();
        }
        kept.bytes += bytes;
        kept.compiled.insert(key, regex.clone());
        Ok(regex)
    }
}

fn regex_in(call: &Call, at: usize) -> Outcome<Arc<Regex>> {
    call.host.program.patterns.compiled(Key::Regex(call.text(at)?.to_owned()))
}

fn is_valid(call: Call) -> Outcome {
    match call.value(0).as_str().map(re2::translate) {
        Some(Ok(_)) => regex_in(&call, 0).map(|_| true.into()),
        _ => Ok(false.into()),
    }
}

/// An empty match at either end splits nothing off.
fn split(call: Call) -> Outcome {
    let text = call.text(1)?;
    let regex = regex_in(&call, 0)?;
    if text.is_empty() && !call.text(0)?.is_empty() {
        return Ok(Value::array([""]));
    }
    let mut parts = Vec::new();
    let mut start = 0;
    let mut last_match = 0;
    for found in regex.find_iter(text) {
        if found.end() > 0 {
            parts.push(&text[start..found.start()]);
        }
        start = found.end();
        last_match = found.start();
    }
    if last_match < text.len() {
        parts.push(&text[start..]);
    }
    Ok(Value::array(parts))
}

/// A negative limit is none.
fn limit(call: &Call) -> Outcome<usize> {
    Ok(usize::try_from(call.int(2)?).unwrap_or(usize::MAX))
}

fn find(call: Call) -> Outcome {
    let text = call.text(1)?;
    Ok(Value::array(
        regex_in(&call, 0)?.find_iter(text).take(limit(&call)?).map(|found| &text[found.range()]),
    ))
}

fn group<'t>(text: &'t str, captures: &Captures, index: usize) -> &'t str {
    captures.get_group(index).map_or("", |span| &text[span])
}

fn find_groups(call: Call) -> Outcome {
    let text = call.text(1)?;
    let groups =
        |found: Captures| Value::array((0..found.group_len()).map(|index| group(text, &found, index)));
    Ok(Value::array(regex_in(&call, 0)?.captures_iter(text).take(limit(&call)?).map(groups)))
}

fn replace(call: Call) -> Outcome {
    let text = call.text(0)?;
    let template = call.text(2)?;
    let mut result = String::new();
    let mut start = 0;
    for captures in regex_in(&call, 1)?.captures_iter(text) {
        let Some(found) = captures.get_match() else { continue };
        result += &text[start..found.start()];
        expand(template, text, &captures, &mut result);
        start = found.end();
    }
    Ok((result + &text[start..]).into())
}

/// Fills in `$1`, `$name`, `${name}` and `$$`. Any other `$` is itself.
fn expand(mut template: &str, text: &str, captures: &Captures, result: &mut String) {
    while let Some((before, after)) = template.split_once('$') {
        *result += before;
        let inner = after.strip_prefix('{').unwrap_or(after);
        let (name, rest) =
            inner.split_at(inner.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(inner.len()));
        let rest = if after.starts_with('{') { rest.strip_prefix('}') } else { Some(rest) };
        let Some(rest) = rest.filter(|_| !name.is_empty()) else {
            result.push('$');
            template = after.strip_prefix('$').unwrap_or(after);
            continue;
        };
        *result += match name.parse::<usize>() {
            Ok(index) if index.to_string() == name => group(text, captures, index),
            _ => captures.get_group_by_name(name).map_or("", |span| &text[span]),
        };
        template = rest;
    }
    *result += template;
}

/// The template is plain text, with a regular expression between each pair of delimiters.
fn template_match(call: Call) -> Outcome {
    let delimiter = |at| match call.text(at)?.as_bytes() {
        [byte] => Ok(char::from(*byte)),
        _ => fail("a delimiter is one character"),
    };
    let open = delimiter(2)?;
    let close = delimiter(3)?;
    let mut pattern = String::from("^");
    let mut inner = String::new();
    let mut depth = 0u32;
    for c in call.text(0)?.chars() {
        let before = depth;
        if c == open {
            depth += 1;
        } else if c == close {
            depth = depth.checked_sub(1).ok_or("the delimiters are not balanced")?;
        }
        match (before, depth) {
            (0, 0) => pattern += &re2::literal(c),
            (0, _) => inner.clear(),
            (_, 0) => {
                re2::translate(&inner).map_err(|why| format!("the pattern {why}"))?;
                pattern += &format!("({inner})");
            }
            _ => inner.push(c),
        }
    }
    if depth > 0 {
        return fail("the delimiters are not balanced");
    }
    Ok(call.host.program.patterns.compiled(Key::Regex(pattern + "$"))?.is_match(call.text(1)?).into())
}

fn glob_match(call: Call) -> Outcome {
    let glob = Glob::new(call.text(0)?, call.value(1))?;
    let text = text_in(call.value(2))?;
    match glob.special_answer(text)? {
        Some(answer) => Ok(answer.into()),
        None => Ok(call.host.program.patterns.compiled(Key::Glob(glob))?.is_match(text).into()),
    }
}
