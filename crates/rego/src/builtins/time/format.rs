//! Writes a time in one of Go's layouts.

use jiff::ZonedDateTime;

use super::layout::{MONTHS, Piece, WEEKDAYS, pieces};

pub(super) fn format(time: &ZonedDateTime, layout: &str) -> String {
    let written = |piece| match piece {
        Piece::Text(text) => text.to_owned(),
        Piece::Field(name) => field(time, name),
        Piece::Fraction(shape) => fraction(time, shape),
    };
    pieces(layout).into_iter().map(written).collect()
}

fn field(time: &ZonedDateTime, name: &str) -> String {
    let month = MONTHS[time.month() as usize - 1];
    let weekday = WEEKDAYS[time.weekday().to_sunday_zero_offset() as usize];
    let number = match name {
        "January" => return month.to_owned(),
        "Jan" => return month[..3].to_owned(),
        "Monday" => return weekday.to_owned(),
        "Mon" => return weekday[..3].to_owned(),
        "PM" => return if time.hour() < 12 { "AM" } else { "PM" }.to_owned(),
        "pm" => return if time.hour() < 12 { "am" } else { "pm" }.to_owned(),
        "MST" => return time.time_zone().to_offset_info(time.timestamp()).abbreviation().to_owned(),
        "2006" => time.year(),
        "06" => time.year() % 100,
        "002" | "__2" => time.day_of_year(),
        "1" | "01" => time.month().into(),
        "2" | "_2" | "02" => time.day().into(),
        "15" => time.hour().into(),
        "3" | "03" => ((time.hour() + 11) % 12 + 1).into(),
        "4" | "04" => time.minute().into(),
        "5" | "05" => time.second().into(),
        _ => return offset(time.offset().seconds(), name),
    };
    let width = name.len();
    if name.starts_with('_') { format!("{number:width$}") } else { format!("{number:0width$}") }
}

/// `shape` is such as `Z07:00` or `-0700`.
fn offset(seconds: i32, shape: &str) -> String {
    if seconds == 0 && shape.starts_with('Z') {
        return "Z".to_owned();
    }
    let size = seconds.abs();
    let parts = [size / 3600, size / 60 % 60, size % 60].map(|part| format!("{part:02}"));
    let count = shape.matches(|c: char| c.is_ascii_digit()).count() / 2;
    let sign = if seconds <= -60 { '-' } else { '+' };
    format!("{sign}{}", parts[..count].join(if shape.contains(':') { ":" } else { "" }))
}

fn fraction(time: &ZonedDateTime, shape: &str) -> String {
    let (separator, digits) = shape.split_at(1);
    let all = format!("{:09}", time.subsec_nanosecond());
    let shown = &all[..digits.len().min(9)];
    match if digits.starts_with('9') { shown.trim_end_matches('0') } else { shown } {
        "" => String::new(),
        shown => format!("{separator}{shown}"),
    }
}
