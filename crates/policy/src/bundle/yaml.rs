//! OPA reads YAML 1.1, and most other programs 1.2. What the two take differently is refused.

use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle};

use crate::PolicyError;

const WORDS: &[&str] = &["y", "n", "yes", "no", "on", "off", "true", "false", "null"];

/// A collection that has begun and not ended.
enum Open {
    Sequence,
    Mapping { nodes: usize },
}

pub(super) fn require_one_reading(name: &str, text: &str) -> Result<(), PolicyError> {
    let mut open = Vec::new();
    for (event, span) in Parser::new_from_str(text).map_while(Result::ok) {
        let is_node = matches!(
            event,
            Event::Scalar { .. }
                | Event::Alias { .. }
                | Event::SequenceStart { .. }
                | Event::MappingStart { .. }
        );
        let mut position = None;
        if let (true, Some(Open::Mapping { nodes })) = (is_node, open.last_mut()) {
            position = Some(*nodes);
            *nodes += 1;
        }
        let fault = match event {
            Event::SequenceStart { .. } => {
                open.push(Open::Sequence);
                None
            }
            Event::MappingStart { .. } => {
                open.push(Open::Mapping { nodes: 0 });
                None
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => open.pop().and(None),
            Event::Scalar { tag: Some(_), .. } => {
                Some("a tag is not supported; quote the value instead".to_owned())
            }
            Event::Scalar { value, style: ScalarStyle::Plain { .. }, .. } => fault_in(&value, position),
            _ => None,
        };
        if let Some(message) = fault {
            return Err(PolicyError::at(name, span.start.line(), message));
        }
    }
    Ok(())
}

/// `position` counts the keys and values before it, in a mapping.
fn fault_in(scalar: &str, position: Option<usize>) -> Option<String> {
    let is_key = position.is_some_and(|position| position.is_multiple_of(2));
    if is_key && scalar == "<<" {
        return (position != Some(0))
            .then(|| "put `<<` first in its mapping, or it overrides the keys above".into());
    }
    let lower = scalar.to_ascii_lowercase();
    let is_clear = if WORDS.contains(&lower.as_str()) && is_key {
        matches!(scalar, "true" | "false")
    } else if WORDS.contains(&lower.as_str()) {
        scalar[1..] == lower[1..] || scalar == lower.to_ascii_uppercase()
    } else if may_be_a_number(&lower) && is_key {
        scalar.parse::<i64>().is_ok_and(|whole| whole.to_string() == scalar)
    } else {
        !may_be_a_number(&lower) || scalar.parse::<serde_json::Number>().is_ok() || is_in_thousands(scalar)
    };
    (!is_clear)
        .then(|| format!("versions of YAML read `{scalar}` differently; quote it, or write it as in JSON"))
}

fn may_be_a_number(lower: &str) -> bool {
    let bare = lower.replace('_', "");
    let unsigned = bare.trim_start_matches(['-', '+']);
    let in_radix = |prefix, radix| {
        unsigned.strip_prefix(prefix).is_some_and(|digits: &str| u64::from_str_radix(digits, radix).is_ok())
    };
    let is_decimal =
        unsigned.starts_with(|c: char| c.is_ascii_digit() || c == '.') && bare.parse::<f64>().is_ok();
    is_decimal || in_radix("0x", 16) || in_radix("0o", 8) || in_radix("0b", 2)
}

/// As in `1_000_000`.
fn is_in_thousands(scalar: &str) -> bool {
    !scalar.starts_with('0')
        && scalar.split('_').all(|group| group.parse::<u16>().is_ok())
        && !scalar.contains('+')
}
