//! The fields of a query or a form.

use std::str::FromStr;

use partywall_model::{Error, Result, Time, json, time::DAY};
use serde_json::value::RawValue;

#[derive(Default)]
pub struct Values(pub(super) Vec<(String, String)>);

impl Values {
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Every value of a group of checkboxes.
    pub fn all(&self, name: &str) -> Vec<&str> {
        self.iter().filter(|(each, _)| *each == name).map(|(_, value)| value).collect()
    }

    /// Exactly as it was typed, as a password must be.
    pub fn raw(&self, name: &str) -> &str {
        self.iter().find(|(each, _)| *each == name).map_or("", |(_, value)| value)
    }

    /// Trimmed, and empty if it is missing.
    pub fn get(&self, name: &str) -> &str {
        self.raw(name).trim()
    }

    pub fn text(&self, name: &str) -> String {
        self.get(name).to_owned()
    }

    pub fn optional(&self, name: &str) -> Option<String> {
        self.has(name).then(|| self.text(name))
    }

    /// Whether it is filled in, or ticked.
    pub fn has(&self, name: &str) -> bool {
        !self.get(name).is_empty()
    }

    /// Separated by spaces, commas or lines.
    pub fn words(&self, name: &str) -> Vec<&str> {
        let words = self.get(name).split(|letter: char| letter.is_whitespace() || letter == ',');
        words.filter(|word| !word.is_empty()).collect()
    }

    /// The field `password`, if `repeated` is the same.
    pub fn new_password(&self) -> Result<String> {
        if self.raw("password") != self.raw("repeated") {
            return Err(Error::invalid("The two passwords differ; type them again"));
        }
        Ok(self.raw("password").to_owned())
    }

    /// `label` names the field in the message.
    pub fn number<T: FromStr>(&self, name: &str, label: &str) -> Result<Option<T>> {
        let wrong = |_| Error::invalid(format!("{label} must be a whole number within its range"));
        self.optional(name).map(|text| text.parse().map_err(wrong)).transpose()
    }

    /// The start, in UTC, of the day in a date field.
    pub fn date(&self, name: &str) -> Result<Option<Time>> {
        let wrong = |_| Error::invalid("Write a date after 1970 as year, month and day, like 2030-01-31");
        self.optional(name).map(|day| format!("{day}T00:00:00Z").parse().map_err(wrong)).transpose()
    }

    /// The last instant of that day, for "until".
    pub fn end_of_date(&self, name: &str) -> Result<Option<Time>> {
        Ok(self.date(name)?.map(|start| Time::from_millis((start + DAY).millis() - 1)))
    }

    /// Held to the same limits as a body that the API reads.
    pub fn json(&self, name: &str, label: &str) -> Result<Box<RawValue>> {
        let value: Box<RawValue> = serde_json::from_str(self.get(name))
            .map_err(|error| Error::invalid(format!("{label} is not valid JSON: {error}")))?;
        json::check_object(format!(r#"{{"value":{value}}}"#).as_bytes())?;
        Ok(value)
    }
}
