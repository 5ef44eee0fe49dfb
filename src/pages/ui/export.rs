//! CSV for spreadsheets, in which users' text stays text.

use partywall_model::{Error, Result};

pub const CSV: &str = "text/csv; charset=utf-8";
/// Without it, Excel reads the file in the local code page.
pub const BYTE_ORDER_MARK: &str = "\u{feff}";

/// Puts an apostrophe before what a spreadsheet would run as a formula. That includes what follows
/// a semicolon or a line break, where one that splits on other separators would start a cell.
fn inert(cell: &str) -> String {
    let mut safe = String::with_capacity(cell.len());
    let mut at_start = true;
    for letter in cell.chars() {
        if at_start && matches!(letter, '=' | '+' | '-' | '@' | '＝' | '＋' | '－' | '＠') {
            safe.push('\'');
        }
        at_start = matches!(letter, ';' | '\t' | '\r' | '\n')
            || at_start && (letter.is_whitespace() || letter == '"');
        safe.push(letter);
    }
    safe
}

/// The rows as lines of CSV, which can be sent one batch after another.
pub fn csv_lines(rows: &[Vec<String>]) -> Result<Vec<u8>> {
    let mut writer = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.iter().map(|cell| inert(cell))).map_err(Error::internal)?;
    }
    writer.into_inner().map_err(Error::internal)
}

/// The start of a file.
pub fn csv_head(headings: &[&str]) -> Result<Vec<u8>> {
    let headings = headings.iter().map(|heading| (*heading).to_owned()).collect();
    Ok([BYTE_ORDER_MARK.into(), csv_lines(&[headings])?].concat())
}
