//! Turns regorus's errors, which are drawn for a terminal, into a file, a line and a sentence.

use std::fmt::Display;

use regorus::unstable::Span;

use crate::PolicyError;

pub(super) fn at(span: &Span, message: impl Display) -> PolicyError {
    PolicyError::at(span.source.file(), span.line, message)
}

/// The drawing has `--> file:line:column`, an excerpt behind `|`, then `error: what`. Drawings may
/// nest; the first place is kept, with every sentence.
pub(super) fn from_regorus(error: impl Display) -> PolicyError {
    let text = format!("{error:#}");
    let place = text.lines().find_map(|line| {
        let mut parts = line.strip_prefix("--> ")?.rsplitn(3, ':').skip(1);
        Some((parts.next()?.parse::<u32>().ok()?, parts.next()?))
    });
    let is_excerpt =
        |line: &str| line.trim_start_matches(|c: char| c.is_ascii_digit() || c == ' ').starts_with('|');
    let sentences: Vec<_> = text
        .lines()
        .filter(|line| !line.starts_with("--> ") && !is_excerpt(line))
        .map(|line| line.trim_start_matches("error:").trim())
        .filter(|line| !line.is_empty())
        .collect();
    match place {
        Some((line, file)) => PolicyError::at(file, line, sentences.join(" ")),
        None => PolicyError::new(sentences.join(" ")),
    }
}
