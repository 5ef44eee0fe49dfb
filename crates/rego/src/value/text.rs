//! A value as Rego writes it, which `sprintf`, `print` and template strings show.

use std::{
    fmt::{self, Write},
    sync::LazyLock,
};

use regex_automata::meta::Regex;

use super::Value;

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Bool(flag) => flag.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::String(text) => f.write_str(&quote(text)),
            Self::Array(items) => write!(f, "[{}]", listed(items.iter())),
            Self::Set(items) if items.is_empty() => f.write_str("set()"),
            Self::Set(items) => write!(f, "{{{}}}", listed(items.iter())),
            Self::Object(members) => {
                write!(f, "{{{}}}", listed(members.iter().map(|(key, value)| format!("{key}: {value}"))))
            }
        }
    }
}

impl Value {
    /// As it is written, but a string without its quotes.
    pub fn unquoted(&self) -> String {
        self.as_str().map_or_else(|| self.to_string(), str::to_owned)
    }
}

fn listed(items: impl Iterator<Item = impl ToString>) -> String {
    items.map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
}

/// In double quotes, with Go's escapes.
pub(crate) fn quote(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        let code = u32::from(c);
        // Writing to a string cannot fail.
        let _ = match "\"\\\x07\x08\x0c\n\r\t\x0b".find(c) {
            Some(at) => write!(quoted, "\\{}", &"\"\\abfnrtv"[at..=at]),
            None if is_printable(c) => write!(quoted, "{c}"),
            None if code < 0x80 => write!(quoted, "\\x{code:02x}"),
            None if code < 0x10000 => write!(quoted, "\\u{code:04x}"),
            None => write!(quoted, "\\U{code:08x}"),
        };
    }
    quoted + "\""
}

fn is_printable(c: char) -> bool {
    static VISIBLE: LazyLock<Option<Regex>> = LazyLock::new(|| Regex::new(r"[\pL\pM\pN\pP\pS]").ok());
    if c.is_ascii() {
        return !c.is_ascii_control();
    }
    VISIBLE.as_ref().is_some_and(|visible| visible.is_match(&*c.encode_utf8(&mut [0; 4])))
}
