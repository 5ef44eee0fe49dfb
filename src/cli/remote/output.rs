//! What a command prints: text for people, or with `--json` the API's own objects.

use partywall_client::Error;
use unicode_width::UnicodeWidthStr;

use super::*;

/// A heading, and the JSON pointer to its value.
pub type Columns = &'static [(&'static str, &'static str)];

pub struct Output {
    json: Value,
    text: String,
    /// The command ran, and what it found is bad.
    pub failed: bool,
}

pub fn cell(value: &Value) -> String {
    match value {
        Value::Null => "-".to_owned(),
        Value::Bool(yes) => if *yes { "yes" } else { "no" }.to_owned(),
        Value::String(text) => terminal::line(text),
        Value::Array(items) if items.is_empty() => "-".to_owned(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join(", "),
        other => terminal::line(&other.to_string()),
    }
}

fn align(rows: &[Vec<String>]) -> String {
    let width =
        |column| rows.iter().filter_map(|row| row.get(column)).map(|cell: &String| cell.width()).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    let line = |row: &Vec<String>| {
        let padded =
            row.iter().zip(&widths).map(|(cell, width)| cell.clone() + &" ".repeat(width - cell.width() + 2));
        padded.collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}

pub fn table(items: &[Value], columns: Columns) -> String {
    let headings = columns.iter().map(|(heading, _)| heading.to_uppercase()).collect();
    let row =
        |item: &Value| columns.iter().map(|(_, at)| cell(item.pointer(at).unwrap_or(&Value::Null))).collect();
    align(&std::iter::once(headings).chain(items.iter().map(row)).collect::<Vec<_>>())
}

impl Output {
    pub fn new(json: Value, text: impl Into<String>) -> Self {
        Self { json, text: text.into(), failed: false }
    }

    pub fn table(items: Vec<Value>, columns: Columns) -> Self {
        let text = table(&items, columns);
        Self::new(items.into(), text)
    }

    /// One object, a field on each line. A field that it lacks is left out.
    pub fn fields(object: Value, groups: &[Columns]) -> Self {
        let row = |(name, at): &(&str, &str)| Some(vec![name.to_string(), cell(object.pointer(at)?)]);
        let text = align(&groups.concat().iter().filter_map(row).collect::<Vec<_>>());
        Self::new(object, text)
    }

    pub fn deleted(id: &str) -> Self {
        Self::new(json!({"id": id, "deleted": true}), format!("Deleted {}", terminal::line(id)))
    }

    /// Adds a paragraph to the text.
    pub fn and(self, text: &str) -> Self {
        Self { text: format!("{}\n\n{text}", self.text), ..self }
    }

    pub fn failing(self, failed: bool) -> Self {
        Self { failed, ..self }
    }

    pub fn render(&self, as_json: bool) -> String {
        terminal::lines(&if as_json { format!("{:#}", self.json) } else { self.text.clone() })
    }
}

pub fn render_error(error: &Error, as_json: bool) -> String {
    let json = match error {
        _ if !as_json => return terminal::lines(&format!("partywall: {error}")),
        Error::Api(said) => {
            json!({"error": said.code, "message": said.message, "details": said.details, "requestId": said.request_id})
        }
        Error::Usage(message) => json!({"error": "USAGE", "message": message}),
        other => json!({"error": "NO_ANSWER", "message": other.to_string()}),
    };
    terminal::lines(&given(json).to_string())
}
