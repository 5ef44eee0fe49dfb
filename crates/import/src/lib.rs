//! Reads a list of users from CSV as people and spreadsheets really save it.
//!
//! What could be read in two ways is reported, never guessed. Email syntax, duplicates and role names
//! are for the caller to judge.

mod code_page;
mod decode;
mod dos;
mod layout;
mod records;
mod rows;
mod spelling;
#[cfg(test)]
mod tests;

/// The most users one file may hold.
pub const MAX_ROWS: usize = 50_000;

/// One user, with every value trimmed and none empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Row {
    /// As a spreadsheet numbers it, from 1.
    pub row: usize,
    pub email: String,
    pub name: String,
    pub roles: Vec<String>,
    pub external_id: Option<String>,
}

/// Something to fix in a row or, without one, in the file as a whole.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub row: Option<usize>,
    pub message: String,
}

/// What a file holds. A row that has a problem is not among `rows`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Sheet {
    pub rows: Vec<Row>,
    pub problems: Vec<Problem>,
    /// The headings of columns that are not imported.
    pub ignored_columns: Vec<String>,
}

/// Reads the users in `bytes`.
///
/// `encoding` is an optional label given by the user (`?encoding=windows-1250`), which settles an
/// ambiguous code page. A file that is evidently Unicode is read as such whatever the label says.
pub fn read(bytes: &[u8], encoding: Option<&str>) -> Sheet {
    try_read(bytes, encoding).unwrap_or_else(|problems| Sheet { problems, ..Sheet::default() })
}

fn try_read(bytes: &[u8], encoding: Option<&str>) -> Result<Sheet, Vec<Problem>> {
    let text = decode::decode(bytes, encoding).map_err(|failure| {
        let row = failure.place.map(|(text, offset)| layout::row_at(&text, offset));
        vec![Problem { row, message: failure.message }]
    })?;
    // DOS tools end a file with Ctrl-Z, and some exporters pad it with NULs.
    let text = text.trim_end_matches(['\u{1a}', '\0', '\r', '\n']);
    Ok(rows::collect(text, &layout::find(text)?))
}

impl Problem {
    fn at(row: usize, message: impl Into<String>) -> Self {
        Self { row: Some(row), message: message.into() }
    }
}

/// Quotes a value for a message, cut short because a broken cell can be as long as the file.
fn quote(value: &str) -> String {
    let mut chars = value.chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = chars.by_ref().take(60).collect();
    format!("\"{shown}{}\"", if chars.next().is_some() { "…" } else { "" })
}
