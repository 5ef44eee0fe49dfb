//! Splits text into rows and cells.
//!
//! The `csv` reader cannot do this job: it drops empty lines, which shifts row numbers, takes a quote
//! after a space as text, and lets an unclosed quote swallow the rest of the file without a word.

pub(super) struct Record {
    pub row: usize,
    pub cells: Vec<String>,
    /// The last cell has broken quotes and holds the rest of its line.
    pub broken: bool,
}

impl Record {
    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(String::as_str).filter(|cell| !cell.is_empty())
    }

    pub fn cell(&self, index: Option<usize>) -> &str {
        index.and_then(|index| self.cells.get(index)).map_or("", String::as_str)
    }
}

pub(super) struct Records<'a> {
    rest: &'a str,
    separator: char,
    row: usize,
}

/// Whitespace and the invisible characters that come along when text is pasted.
fn is_blank(c: char) -> bool {
    c.is_whitespace()
        || matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}')
        || matches!(c, '\u{2060}' | '\u{2066}'..='\u{2069}' | '\u{feff}')
}

pub(super) fn trim(text: &str) -> &str {
    text.trim_matches(is_blank)
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, separator: char) -> Self {
        Self { rest: text, separator, row: 0 }
    }

    /// How many bytes are left.
    pub fn unread(&self) -> usize {
        self.rest.len()
    }

    fn ends_cell(&self, c: char) -> bool {
        c == self.separator || c == '\r' || c == '\n'
    }

    fn split_plain(&self, text: &'a str) -> (&'a str, &'a str) {
        text.split_at(text.find(|c| self.ends_cell(c)).unwrap_or(text.len()))
    }

    /// The next cell and what follows it, or nothing if its quotes are broken.
    fn cell(&self) -> Option<(String, &'a str)> {
        let start = self.rest.trim_start_matches(|c| is_blank(c) && !self.ends_cell(c));
        let Some(mut rest) = start.strip_prefix('"') else {
            let (cell, rest) = self.split_plain(start);
            return Some((trim(cell).to_owned(), rest));
        };
        let mut value = String::new();
        loop {
            let (part, after) = rest.split_once('"')?;
            value.push_str(part);
            rest = after;
            let Some(after) = after.strip_prefix('"') else { break };
            value.push('"');
            rest = after;
        }
        let (tail, rest) = self.split_plain(rest);
        if trim(tail).is_empty() {
            return Some((trim(&value).to_owned(), rest));
        }
        // In `"Bob" Smith` the quotes are part of the name.
        let is_text = !tail.contains('"') && !value.contains(|c| self.ends_cell(c));
        is_text.then(|| (trim(self.split_plain(start).0).to_owned(), rest))
    }
}

impl Iterator for Records<'_> {
    type Item = Record;

    fn next(&mut self) -> Option<Record> {
        if self.rest.is_empty() {
            return None;
        }
        self.row += 1;
        let mut record = Record { row: self.row, cells: Vec::new(), broken: false };
        loop {
            let (cell, rest) = self.cell().unwrap_or_else(|| {
                // Giving up on this line alone lets the rows after it be checked too.
                record.broken = true;
                let end = self.rest.find(['\r', '\n']).unwrap_or(self.rest.len());
                let (line, rest) = self.rest.split_at(end);
                (trim(line).to_owned(), rest)
            });
            record.cells.push(cell);
            let Some(rest) = rest.strip_prefix(self.separator) else {
                let ended = rest.strip_prefix("\r\n").or_else(|| rest.strip_prefix(['\r', '\n']));
                self.rest = ended.unwrap_or(rest);
                return Some(record);
            };
            self.rest = rest;
        }
    }
}
