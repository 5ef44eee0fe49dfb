//! Packs and overrides as files, in JSON or YAML.

use partywall_model::json;
use serde::de::DeserializeOwned;

use crate::prelude::*;

const MAX_VALUES: usize = 100_000;

/// Reads JSON or YAML, in UTF-8 or, after a byte-order mark, UTF-16. A fault comes with its line.
pub fn read_document<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let text = decode(bytes)?;
    let text = text.trim_start_matches('\u{feff}');
    let fault = |cause: &dyn std::fmt::Display| Error::invalid(text::clip(&cause.to_string(), 400));
    json::check_text(text)?;
    if text.trim().is_empty() {
        return Err(Error::invalid("The file is empty; write JSON or YAML"));
    }
    if text.trim_start().starts_with('{') {
        json::check_object(text.as_bytes())?;
        let mut document = serde_json::Deserializer::from_str(text);
        return serde_path_to_error::deserialize(&mut document).map_err(|error| fault(&error));
    }
    // Aliases let a small file stand for a huge one.
    let mut options = serde_saphyr::options! {
        budget: serde_saphyr::budget! {
            max_nodes: MAX_VALUES,
            max_depth: 32,
            max_total_scalar_bytes: json::MAX_BYTES,
            max_recorded_anchor_bytes: json::MAX_BYTES,
        },
    };
    options.alias_limits.max_total_replayed_events = MAX_VALUES;
    serde_saphyr::from_str_with_options(text, options).map_err(|error| {
        fault(&error.without_snippet().render_with_formatter(&serde_saphyr::UserMessageFormatter))
    })
}

/// What [`read_document`] reads back as the same value.
pub fn write_yaml(value: &impl Serialize) -> Result<String> {
    serde_saphyr::to_string(value).map_err(Error::internal)
}

fn decode(bytes: &[u8]) -> Result<String> {
    let wide = |rest: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, odd) = rest.as_chunks();
        let units: Vec<u16> = pairs.iter().copied().map(unit).collect();
        let text = String::from_utf16(&units).ok().filter(|_| odd.is_empty());
        text.ok_or_else(|| Error::invalid("The file is not valid UTF-16; save it as UTF-8"))
    };
    match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            Err(Error::invalid("The file is in UTF-32; save it as UTF-8"))
        }
        [0xff, 0xfe, rest @ ..] => wide(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => wide(rest, u16::from_be_bytes),
        _ => str::from_utf8(bytes).map(str::to_owned).map_err(|error| {
            let line = bytes[..error.valid_up_to()].split(|byte| *byte == b'\n').count();
            Error::invalid(format!("Line {line} is not UTF-8 text; save the file as UTF-8"))
        }),
    }
}
