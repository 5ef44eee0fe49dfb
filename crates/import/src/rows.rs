//! Turns the rows under the header into users, and reports those that are not whole.

use encoding_rs::WINDOWS_1252;

use super::{
    MAX_ROWS, Problem, Row, Sheet,
    decode::SAVE_AS_UTF8,
    layout::{self, Layout},
    quote,
    records::{Record, trim},
};

/// How many ignored columns are looked at.
const MAX_IGNORED: usize = 200;

pub(super) fn collect(text: &str, layout: &Layout) -> Sheet {
    let ignored: Vec<_> = layout.ignored().take(MAX_IGNORED).collect();
    let ignored_columns =
        ignored.iter().map(|(_, heading)| partywall_model::text::clip(heading, 60)).collect();
    let mut sheet = Sheet { ignored_columns, ..Sheet::default() };
    let restricting: Vec<_> =
        ignored.iter().filter_map(|&(index, heading)| Some((index, restriction(heading)?))).collect();
    let mut count = 0;
    for record in layout::records(text, layout.separator).filter(|record| !is_filler(record, layout)) {
        let above = record.row < layout.header.row;
        if above && !looks_like_user(&record, layout) {
            continue;
        }
        count += 1;
        if count > MAX_ROWS {
            let message = format!("the file has more than {MAX_ROWS} users: split it before this row");
            return Sheet { problems: vec![Problem::at(record.row, message)], ..Sheet::default() };
        }
        let outcome = if above {
            Err(vec![format!("this user is above the header in row {}: move it below", layout.header.row)])
        } else if let Some(&(index, _)) =
            restricting.iter().find(|(index, restricts)| restricts(record.cell(Some(*index))))
        {
            Err(vec![format!(
                "{} under {} would be ignored, and an imported user is active and has your projects: remove the \
                 row, or the column",
                quote(record.cell(Some(index))),
                quote(layout.header.cell(Some(index)))
            )])
        } else {
            user(&record, layout)
        };
        match outcome {
            Ok(row) => sheet.rows.push(row),
            Err(faults) => sheet.problems.extend(faults.into_iter().map(|f| Problem::at(record.row, f))),
        }
    }
    if count == 0 {
        sheet.problems.push(Problem::at(layout.header.row, "there are no users below the header"));
    }
    sheet
}

/// For a column that the import cannot honour, whether a value means less access than it would give.
fn restriction(heading: &str) -> Option<fn(&str) -> bool> {
    const OFF: [&str; 8] = ["false", "no", "n", "0", "inactive", "disabled", "deactivated", "suspended"];
    const ON: [&str; 4] = ["true", "yes", "y", "1"];
    Some(match layout::plain(heading).as_str() {
        "project" | "projects" | "projectid" | "projectids" | "projectname" | "projectnames"
        | "projectref" => |value| !value.is_empty(),
        "active" | "isactive" | "enabled" | "accountenabled" | "status" => {
            |value| OFF.contains(&&*layout::plain(value))
        }
        "disabled" | "suspended" | "deactivated" => |value| ON.contains(&&*layout::plain(value)),
        _ => return None,
    })
}

/// An empty row, a comment, the end of a Markdown fence, or the header, which recurs where files were joined.
fn is_filler(record: &Record, layout: &Layout) -> bool {
    let first = record.cell(Some(0));
    // A first cell like `#12` may be data, so a comment must also not be shaped like a user.
    let comment = first.starts_with('#')
        && (record.filled().count() == 1 || first.starts_with("# ") && !looks_like_user(record, layout));
    let fence = record.filled().eq(["```"]);
    comment || fence || record.filled().next().is_none() || record.cells == layout.header.cells
}

fn looks_like_user(record: &Record, layout: &Layout) -> bool {
    record.cell(layout.email).contains('@') && record.filled().count() >= 3
}

fn user(record: &Record, layout: &Layout) -> Result<Row, Vec<String>> {
    if let Some(fault) = misshapen(record, layout) {
        return Err(vec![fault]);
    }
    let email = record.cell(layout.email);
    let name = match record.cell(layout.name) {
        "" => format!("{} {}", record.cell(layout.first_name), record.cell(layout.last_name)),
        name => name.to_owned(),
    };
    // A name that was wrapped in its cell is still one name.
    let name = pieces(&name, &['\r', '\n', '\t']).join(" ");
    let roles = pieces(record.cell(layout.role), &[',', ';', '|', '\r', '\n']);
    let external_id = record.cell(layout.external_id);

    let mut faults = Vec::new();
    for (what, value) in [("email", email), ("name", &name), ("role", &roles.join(", "))] {
        if value.is_empty() {
            faults.push(format!("the {what} is empty"));
        }
        faults.extend(damaged(what, value));
    }
    faults.extend(damaged("external id", external_id));
    if !faults.is_empty() {
        return Err(faults);
    }
    let external_id = (!external_id.is_empty()).then(|| external_id.to_owned());
    Ok(Row { row: record.row, email: email.to_owned(), name, roles, external_id })
}

fn pieces(cell: &str, separators: &[char]) -> Vec<String> {
    // A pasted no-break space looks like any other, so it must compare like one.
    cell.split(separators)
        .map(trim)
        .filter(|piece| !piece.is_empty())
        .map(|piece| piece.replace(['\u{a0}', '\u{202f}'], " "))
        .collect()
}

/// Why the cells of a row cannot be trusted to lie under their headings.
fn misshapen(record: &Record, layout: &Layout) -> Option<String> {
    // Two stray quotes pair up and hide the users between them in one cell.
    let swallows_users = |cell: &&String| {
        cell.contains('@')
            && cell.contains(['\r', '\n'])
            && cell.matches(layout.separator).count() + 1 >= layout.header.cells.len()
    };
    let unclosed = record.cells.last().filter(|_| record.broken);
    if let Some(cell) = unclosed.or_else(|| record.cells.iter().find(swallows_users)) {
        return Some(format!(
            "the quote in {} is not closed where its value ends: close it, and double any quote \
             inside the value",
            quote(cell)
        ));
    }
    let width = layout.header.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
    if let Some(stray) = record.cells.iter().skip(width).find(|cell| !cell.is_empty()) {
        return Some(format!(
            "{} is beyond the last heading: put quotes around a value that contains {:?}, or give the \
             column a heading",
            quote(stray),
            layout.separator
        ));
    }
    let first = record.cell(Some(0));
    let is_ours = [layout.email, layout.name, layout.first_name, layout.last_name, layout.role];
    if first.starts_with("# ") || first.starts_with('#') && is_ours.contains(&Some(0)) {
        return Some(format!("{} could be a comment or a user: delete the row or the #", quote(first)));
    }
    let alone = record.filled().next().filter(|_| record.filled().count() == 1)?;
    alone.contains([',', ';', '\t', '|']).then(|| {
        format!(
            "{} is all in one cell: separate it with {:?} like the header",
            quote(alone),
            layout.separator
        )
    })
}

/// Harm done before the file got here, which no choice of encoding can undo.
fn damaged(what: &str, value: &str) -> Option<String> {
    let why = if value.contains('\u{fffd}') || what == "name" && has_lost_letters(value) {
        "has lost letters to a wrong encoding"
    } else if is_encoded_twice(value) {
        "was garbled by opening UTF-8 as another encoding"
    } else if value.contains(char::is_control) {
        "contains a line break or control character"
    } else {
        return None;
    };
    Some(format!("the {what} {} {why}: retype it and {SAVE_AS_UTF8}", quote(value)))
}

/// Excel writes `?` for each letter that its code page lacks.
fn has_lost_letters(name: &str) -> bool {
    name.split('?').skip(1).any(|after| after.starts_with(char::is_alphabetic)) || name.contains("??")
}

/// `JosÃ©` is the UTF-8 of `José`. Real names almost never are valid UTF-8 in that way.
fn is_encoded_twice(value: &str) -> bool {
    if !value.contains(['Ã', 'Ä', 'Å', 'Î', 'Ð', 'Ñ', 'â', 'ã', 'å', 'æ']) {
        return false;
    }
    let (bytes, _, lossy) = WINDOWS_1252.encode(value);
    !lossy && str::from_utf8(&bytes).is_ok()
}
