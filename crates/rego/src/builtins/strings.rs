//! Text. Positions count characters, not bytes.

use super::{
    Builtin, Call, Outcome, builtin,
    call::{fail, text_in},
    signature::*,
};
use crate::Value;

const ONE: &[Signature] = &[STRING];
const TWO: &[Signature] = &[STRING, STRING];
const TWO_LISTS: &[Signature] = &[STRING_OR_STRINGS, STRING_OR_STRINGS];

pub(super) static ALL: &[Builtin] = &[
    builtin("concat", &[STRING, STRINGS], STRING, |call| Ok(call.texts(1)?.join(call.text(0)?).into())),
    builtin("contains", TWO, BOOLEAN, |call| Ok(call.text(0)?.contains(call.text(1)?).into())),
    builtin("startswith", TWO, BOOLEAN, |call| Ok(call.text(0)?.starts_with(call.text(1)?).into())),
    builtin("endswith", TWO, BOOLEAN, |call| Ok(call.text(0)?.ends_with(call.text(1)?).into())),
    builtin("indexof", TWO, NUMBER, |call| Ok(positions(&call)?.next().map_or((-1i64).into(), Value::from))),
    builtin("indexof_n", TWO, List(&NUMBER), |call| Ok(Value::array(positions(&call)?))),
    builtin("lower", ONE, STRING, |call| Ok(call.text(0)?.chars().map(lower).collect::<String>().into())),
    builtin("upper", ONE, STRING, |call| Ok(call.text(0)?.chars().map(upper).collect::<String>().into())),
    builtin("replace", &[STRING, STRING, STRING], STRING, replace),
    builtin("split", TWO, List(&STRING), split),
    builtin("substring", &[STRING, NUMBER, NUMBER], STRING, substring),
    builtin("trim", TWO, STRING, |call| cut(&call, |text, set| text.trim_matches(|c| set.contains(c)))),
    builtin("trim_left", TWO, STRING, |call| {
        cut(&call, |text, set| text.trim_start_matches(|c| set.contains(c)))
    }),
    builtin("trim_right", TWO, STRING, |call| {
        cut(&call, |text, set| text.trim_end_matches(|c| set.contains(c)))
    }),
    builtin("trim_prefix", TWO, STRING, |call| {
        cut(&call, |text, part| text.strip_prefix(part).unwrap_or(text))
    }),
    builtin("trim_suffix", TWO, STRING, |call| {
        cut(&call, |text, part| text.strip_suffix(part).unwrap_or(text))
    }),
    builtin("trim_space", ONE, STRING, |call| Ok(call.text(0)?.trim().into())),
    builtin("strings.any_prefix_match", TWO_LISTS, BOOLEAN, |call| any_pair(&call, |a, b| a.starts_with(b))),
    builtin("strings.any_suffix_match", TWO_LISTS, BOOLEAN, |call| any_pair(&call, |a, b| a.ends_with(b))),
    builtin("strings.count", TWO, NUMBER, |call| Ok(call.text(0)?.matches(call.text(1)?).count().into())),
    builtin("strings.replace_n", &[Map(&STRING, &STRING), STRING], STRING, replace_each),
    builtin("strings.reverse", ONE, STRING, |call| {
        Ok(call.text(0)?.chars().rev().collect::<String>().into())
    }),
];

/// Those of overlapping matches too.
fn positions<'a>(call: &Call<'a, '_>) -> Outcome<impl Iterator<Item = usize> + use<'a>> {
    let text = call.text(0)?;
    let wanted = call.text(1)?;
    if wanted.is_empty() {
        return fail("the text to find is empty");
    }
    let starts = text.char_indices().enumerate();
    Ok(starts.filter(move |(_, (byte, _))| text[*byte..].starts_with(wanted)).map(|(position, _)| position))
}

/// Go maps one character to one, where Rust may give several.
fn lower(c: char) -> char {
    c.to_lowercase().next().unwrap_or(c)
}

fn upper(c: char) -> char {
    // Greek letters with an iota below have a single capital as well as a double one.
    let to_capital = match c {
        'ᾀ'..='ᾇ' | 'ᾐ'..='ᾗ' | 'ᾠ'..='ᾧ' => 8,
        'ᾳ' | 'ῃ' | 'ῳ' => 9,
        _ if c.to_uppercase().len() == 1 => return c.to_uppercase().next().unwrap_or(c),
        _ => 0,
    };
    char::from_u32(u32::from(c) + to_capital).unwrap_or(c)
}

fn replace(call: Call) -> Outcome {
    replaced(call.text(0)?, &[(call.text(1)?, call.text(2)?)])
}

fn replace_each(call: Call) -> Outcome {
    let pairs = call.object(0)?.iter().map(|(old, new)| Ok((text_in(old)?, text_in(new)?)));
    replaced(call.text(1)?, &pairs.collect::<Outcome<Vec<_>>>()?)
}

/// In one pass. At each place the first pair that fits is taken.
fn replaced(text: &str, pairs: &[(&str, &str)]) -> Outcome {
    let between = pairs.iter().find(|(old, _)| old.is_empty()).map(|(_, new)| *new);
    if between.is_some() && !text.is_ascii() {
        return fail("replacing the empty string would split a character in OPA");
    }
    let mut result = String::from(between.unwrap_or_default());
    let mut rest = text;
    while let Some(first) = rest.chars().next() {
        let kept = &rest[..first.len_utf8()];
        let fitting = pairs.iter().find(|(old, _)| !old.is_empty() && rest.starts_with(old));
        let (old, new) = fitting.copied().unwrap_or((kept, kept));
        result.extend([new, between.unwrap_or_default()]);
        rest = &rest[old.len()..];
    }
    Ok(result.into())
}

fn split(call: Call) -> Outcome {
    let text = call.text(0)?;
    Ok(match call.text(1)? {
        "" => Value::array(text.chars().map(String::from)),
        separator => Value::array(text.split(separator)),
    })
}

/// A negative length takes all the rest.
fn substring(call: Call) -> Outcome {
    let start = usize::try_from(call.int(1)?).map_err(|_| "the offset is negative")?;
    let length = usize::try_from(call.int(2)?).unwrap_or(usize::MAX);
    Ok(call.text(0)?.chars().skip(start).take(length).collect::<String>().into())
}

fn cut(call: &Call, rest: for<'t> fn(&'t str, &str) -> &'t str) -> Outcome {
    Ok(rest(call.text(0)?, call.text(1)?).into())
}

fn any_pair(call: &Call, fits: fn(&str, &str) -> bool) -> Outcome {
    let list = |at| call.value(at).as_str().map_or_else(|| call.texts(at), |text| Ok(vec![text]));
    let parts = list(1)?;
    Ok(list(0)?.iter().any(|text| parts.iter().any(|part| fits(text, part))).into())
}
