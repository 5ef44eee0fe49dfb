//! `semver.*`. OPA takes more than the standard does: a `v` in front, and leading zeros.

use std::cmp::Ordering;

use super::{Builtin, Call, Outcome, builtin, signature::*};

pub(super) static ALL: &[Builtin] = &[
    builtin("semver.is_valid", &[ANY], BOOLEAN, |call| {
        Ok(call.value(0).as_str().and_then(parse).is_some().into())
    }),
    builtin("semver.compare", &[STRING, STRING], NUMBER, compare),
];

struct Version<'a> {
    numbers: [i64; 3],
    /// What follows the `-`. Empty for a release.
    early: &'a str,
}

fn parse(text: &str) -> Option<Version<'_>> {
    let text = text.strip_prefix('v').unwrap_or(text);
    let (text, build) = text.split_once('+').unwrap_or((text, ""));
    let (core, early) = text.split_once('-').unwrap_or((text, ""));
    let is_word =
        |word: &str| !word.is_empty() && word.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'-');
    let are_words = [build, early].iter().all(|part| part.is_empty() || part.split('.').all(is_word));
    let numbers: Vec<i64> = core.split('.').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    Some(Version { numbers: numbers.try_into().ok()?, early }).filter(|_| are_words)
}

fn compare(call: Call) -> Outcome {
    let version = |at| Outcome::Ok(parse(call.text(at)?).ok_or("this is not a semantic version")?);
    let a = version(0)?;
    let b = version(1)?;
    // The standard's own order for what follows the `-`.
    let early = || Outcome::Ok(semver::Prerelease::new(a.early)?.cmp(&semver::Prerelease::new(b.early)?));
    let order = match a.numbers.cmp(&b.numbers) {
        Ordering::Equal => early()?,
        order => order,
    };
    Ok((order as i64).into())
}
