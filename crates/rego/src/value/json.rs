//! Values from and to JSON. Numbers keep the text that they were written in.

use std::{collections::BTreeMap, fmt};

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};

use super::{Members, Number, Value};

const MAX_DEPTH: usize = 32;

/// How JSON is laid out. The default is on one line.
#[derive(Clone, Copy, Default)]
pub(crate) struct JsonStyle<'a> {
    /// What starts each line, and what each level adds to that.
    pub lines: Option<(&'a str, &'a str)>,
}

impl Value {
    pub fn from_json(text: &str) -> Result<Self, serde_json::Error> {
        let mut numbers = Numbers { rest: text, passed: 0 };
        let mut parser = serde_json::Deserializer::from_str(text);
        let value = Reader { numbers: &mut numbers, depth: 0 }.deserialize(&mut parser)?;
        parser.end()?;
        Ok(value)
    }

    /// As Go writes it. A set becomes an array, and a key that is no string becomes its own JSON.
    pub fn to_json(&self) -> Result<String, String> {
        self.to_json_in(JsonStyle::default())
    }

    pub(crate) fn to_json_in(&self, style: JsonStyle<'_>) -> Result<String, String> {
        let mut writer = Writer { text: String::new(), style, depth: 0 };
        writer.value(self)?;
        Ok(writer.text)
    }
}

/// Finds a number's text, which the parser does not hand over. They come in the same order.
struct Numbers<'a> {
    rest: &'a str,
    /// How many the parser has read since the start of `rest` whose text was not needed.
    passed: usize,
}

impl<'a> Numbers<'a> {
    fn current(&mut self) -> &'a str {
        for _ in 0..std::mem::take(&mut self.passed) {
            self.next();
        }
        self.next()
    }

    fn next(&mut self) -> &'a str {
        let bytes = self.rest.as_bytes();
        let mut start = 0;
        let mut in_string = false;
        while let Some(byte) = bytes.get(start) {
            match byte {
                b'"' => in_string = !in_string,
                b'\\' => start += 1,
                b'-' | b'0'..=b'9' if !in_string => break,
                _ => {}
            }
            start += 1;
        }
        let rest = self.rest.get(start..).unwrap_or_default();
        let length = rest.bytes().take_while(|byte| b"0123456789+-.eE".contains(byte)).count();
        self.rest = &rest[length..];
        &rest[..length]
    }
}

struct Reader<'r, 'a> {
    numbers: &'r mut Numbers<'a>,
    depth: usize,
}

impl<'a> Reader<'_, 'a> {
    fn inner(&mut self) -> Reader<'_, 'a> {
        Reader { numbers: self.numbers, depth: self.depth + 1 }
    }

    fn number_as_written<E: de::Error>(self) -> Result<Value, E> {
        Number::parse(self.numbers.current()).map(Value::from).ok_or_else(|| E::custom("number out of range"))
    }
}

impl<'de> DeserializeSeed<'de> for Reader<'_, '_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        if self.depth > MAX_DEPTH {
            return Err(de::Error::custom(format!("nested more than {MAX_DEPTH} deep")));
        }
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Reader<'_, '_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("JSON")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, flag: bool) -> Result<Value, E> {
        Ok(flag.into())
    }

    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(text.into())
    }

    fn visit_i64<E>(self, int: i64) -> Result<Value, E> {
        self.numbers.passed += 1;
        Ok(int.into())
    }

    fn visit_u64<E: de::Error>(self, int: u64) -> Result<Value, E> {
        match i64::try_from(int) {
            Ok(int) => self.visit_i64(int),
            Err(_) => self.number_as_written(),
        }
    }

    fn visit_f64<E: de::Error>(self, _: f64) -> Result<Value, E> {
        self.number_as_written()
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut source: A) -> Result<Value, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = source.next_element_seed(self.inner())? {
            items.push(item);
        }
        Ok(items.into())
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut source: A) -> Result<Value, A::Error> {
        let mut members = Members::new();
        while let Some(key) = source.next_key_seed(self.inner())? {
            members.insert(key, source.next_value_seed(self.inner())?);
        }
        Ok(members.into())
    }
}

struct Writer<'a> {
    text: String,
    style: JsonStyle<'a>,
    depth: usize,
}

impl Writer<'_> {
    fn value(&mut self, value: &Value) -> Result<(), String> {
        match value {
            Value::Null | Value::Bool(_) => self.text += &value.to_string(),
            Value::Number(number) => {
                let text = number.text();
                serde_json::from_str::<de::IgnoredAny>(&text).map_err(|_| format!("{text} is not JSON"))?;
                self.text += &text;
            }
            Value::String(text) => self.string(text),
            Value::Array(items) => self.list(['[', ']'], items.iter().map(|item| (None, item)))?,
            Value::Set(items) => self.list(['[', ']'], items.iter().map(|item| (None, item)))?,
            Value::Object(members) => {
                let mut named = BTreeMap::new();
                for (key, value) in members.iter() {
                    let name = key.as_str().map_or_else(|| key.to_json(), |name| Ok(name.to_owned()))?;
                    named.insert(name, value);
                }
                self.list(['{', '}'], named.into_iter().map(|(name, value)| (Some(name), value)))?;
            }
        }
        Ok(())
    }

    fn list<'v>(
        &mut self,
        [open, close]: [char; 2],
        items: impl ExactSizeIterator<Item = (Option<String>, &'v Value)>,
    ) -> Result<(), String> {
        let is_empty = items.len() == 0;
        self.text.push(open);
        self.depth += 1;
        for (at, (name, value)) in items.enumerate() {
            if at > 0 {
                self.text.push(',');
            }
            self.new_line();
            if let Some(name) = name {
                self.string(&name);
                self.text += if self.style.lines.is_some() { ": " } else { ":" };
            }
            self.value(value)?;
        }
        self.depth -= 1;
        if !is_empty {
            self.new_line();
        }
        self.text.push(close);
        Ok(())
    }

    fn new_line(&mut self) {
        if let Some((prefix, indent)) = self.style.lines {
            self.text += &format!("\n{prefix}{}", indent.repeat(self.depth));
        }
    }

    /// Go also escapes what HTML and JavaScript would misread.
    fn string(&mut self, text: &str) {
        for c in serde_json::Value::from(text).to_string().chars() {
            match c {
                '<' | '>' | '&' | '\u{2028}' | '\u{2029}' => self.text += &format!("\\u{:04x}", u32::from(c)),
                _ => self.text.push(c),
            }
        }
    }
}
