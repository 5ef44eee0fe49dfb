//! Finds the separator, the header row and the meaning of each column.

use std::cmp::Reverse;

use super::{
    Problem, quote,
    records::{Record, Records, trim},
};

const SEPARATORS: [char; 4] = [',', ';', '\t', '|'];

/// How many rows with text are searched for the header.
const HEADER_WITHIN: usize = 100;

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Email,
    Name,
    /// Stands in for the name only where nothing else gives one, since exports often carry both.
    DisplayName,
    FirstName,
    LastName,
    Role,
    ExternalId,
}

pub(super) struct Layout {
    pub separator: char,
    pub header: Record,
    pub email: Option<usize>,
    pub name: Option<usize>,
    pub first_name: Option<usize>,
    pub last_name: Option<usize>,
    pub role: Option<usize>,
    pub external_id: Option<usize>,
}

impl Layout {
    /// The columns with a heading that means nothing here.
    pub fn ignored(&self) -> impl Iterator<Item = (usize, &str)> {
        let headings = self.header.cells.iter().map(String::as_str).enumerate();
        headings.filter(|(_, heading)| !heading.is_empty() && field(heading).is_none())
    }
}

/// A heading or a word without its case, spaces and punctuation.
pub(super) fn plain(text: &str) -> String {
    text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "")
}

fn field(heading: &str) -> Option<Field> {
    let key = plain(heading);
    let key = key.trim_end_matches("required").trim_end_matches("optional");
    Some(match key {
        "email" | "emails" | "emailaddress" | "mail" | "useremail" | "workemail" => Field::Email,
        "name" | "names" | "fullname" => Field::Name,
        "displayname" => Field::DisplayName,
        "firstname" | "givenname" | "forename" | "vorname" => Field::FirstName,
        "lastname" | "familyname" | "surname" | "nachname" => Field::LastName,
        "role" | "roles" | "rolename" | "userrole" | "userroles" => Field::Role,
        "externalid" => Field::ExternalId,
        _ => return None,
    })
}

/// How many of email, name and role a row has headings for.
fn score(record: &Record) -> usize {
    use Field::*;
    let fields: Vec<Field> = record.filled().filter_map(field).collect();
    let wanted: [&[Field]; 3] = [&[Email], &[Name, DisplayName, FirstName, LastName], &[Role]];
    wanted.iter().filter(|any| any.iter().any(|field| fields.contains(field))).count()
}

/// The separator in Excel's `sep=;` line, and the text below that line.
fn declared(text: &str) -> Option<(char, &str)> {
    let (line, rest) = text.split_at(text.find(['\r', '\n'])?);
    let rest = rest.strip_prefix("\r\n").or_else(|| rest.get(1..))?;
    let (key, value) = line.split_once('=')?;
    let separator = value.chars().next()?;
    let is_sep = trim(key).trim_start_matches('"').eq_ignore_ascii_case("sep");
    is_sep.then_some((separator, rest))
}

/// The rows of a file. A `sep=` line is not one, because Excel neither shows nor numbers it.
pub(super) fn records(text: &str, separator: char) -> Records<'_> {
    Records::new(declared(text).map_or(text, |(_, rest)| rest), separator)
}

/// The row most like a header. The separator is the one that reveals it, which titles and commas in
/// names cannot sway as they would a count of characters.
fn best_header(text: &str) -> Option<(char, Record)> {
    let separators = declared(text).map(|(separator, _)| separator).into_iter().chain(SEPARATORS);
    separators
        .flat_map(|separator| {
            records(text, separator)
                .filter(|record| record.filled().next().is_some())
                .take(HEADER_WITHIN)
                .map(move |record| (separator, record))
        })
        .min_by_key(|(_, record)| (Reverse(score(record)), record.row))
}

/// The row in which a byte of the text lies.
pub(super) fn row_at(text: &str, offset: usize) -> usize {
    let separator = best_header(text).map_or(',', |(separator, _)| separator);
    let mut records = records(text, separator);
    let mut row = 1;
    while let Some(record) = records.next() {
        row = record.row;
        if text.len() - records.unread() > offset {
            break;
        }
    }
    row
}

pub(super) fn find(text: &str) -> Result<Layout, Vec<Problem>> {
    const EXPECTED: &str = "it needs a row with the headings email, name and role, separated by commas, \
                            semicolons, tabs or pipes";
    let Some((separator, header)) = best_header(text) else {
        return Err(vec![Problem { row: None, message: format!("the file is empty: {EXPECTED}") }]);
    };
    let headings = quote(&header.filled().collect::<Vec<_>>().join(", "));
    if score(&header) == 0 {
        let message = format!("the file starts with {headings} and has no header: {EXPECTED}");
        return Err(vec![Problem::at(header.row, message)]);
    }

    let mut faults = Vec::new();
    let mut column = |wanted: Field, what: &str| {
        let mut found = header.cells.iter().enumerate().filter(|(_, cell)| field(cell) == Some(wanted));
        let (index, first) = found.next()?;
        if let Some((other, second)) = found.next() {
            faults.push(format!(
                "columns {} ({}) and {} ({}) could both hold the {what}: remove or rename one",
                index + 1,
                quote(first),
                other + 1,
                quote(second)
            ));
        }
        Some(index)
    };
    let email = column(Field::Email, "email");
    let role = column(Field::Role, "role");
    let external_id = column(Field::ExternalId, "external id");
    let first_name = column(Field::FirstName, "first name");
    let last_name = column(Field::LastName, "last name");
    let name = column(Field::Name, "name").or_else(|| column(Field::DisplayName, "name"));

    let has_name = name.is_some() || first_name.is_some() && last_name.is_some();
    for (present, what) in [(email.is_some(), "email"), (has_name, "name"), (role.is_some(), "role")] {
        if !present {
            faults.push(format!("the header {headings} has no {what} column: add one headed \"{what}\""));
        }
    }
    if header.cell(name).eq_ignore_ascii_case("name") && first_name.is_some() != last_name.is_some() {
        faults.push(format!(
            "beside {}, \"name\" could be the whole name or its other half: rename it to \"full name\", \
             \"first name\" or \"last name\"",
            quote(header.cell(first_name.or(last_name)))
        ));
    }
    if header.broken {
        faults.push("a quote in the header is not closed: close or remove it".to_owned());
    }
    if !faults.is_empty() {
        return Err(faults.into_iter().map(|message| Problem::at(header.row, message)).collect());
    }
    Ok(Layout { separator, header, email, name, first_name, last_name, role, external_id })
}
