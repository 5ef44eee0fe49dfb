//! Reads a time in one of Go's layouts.

use std::ops::RangeInclusive;

use jiff::civil::{Date, date};

use super::layout::{MONTHS, Piece, WEEKDAYS, pieces};

/// Nanoseconds since 1970.
pub(super) fn parse(layout: &str, text: &str) -> Option<i128> {
    let mut reader = Reader { rest: text, ..Reader::default() };
    let pieces = pieces(layout);
    for (at, piece) in pieces.iter().enumerate() {
        match *piece {
            // Any number of spaces stands for any other.
            Piece::Text(" ") if at > 0 && matches!(pieces[at - 1], Piece::Text(" ")) => {}
            Piece::Text(" ") if reader.rest.is_empty() => {}
            Piece::Text(" ") => reader.rest = reader.rest.strip_prefix(' ')?.trim_start_matches(' '),
            Piece::Text(text) => reader.rest = reader.rest.strip_prefix(text)?,
            Piece::Fraction(shape) if shape.ends_with('0') => {
                reader.fraction(shape.len() - 1..=shape.len() - 1)?
            }
            Piece::Fraction(_) => drop(reader.fraction(1..=usize::MAX)),
            Piece::Field(name) => {
                reader.field(name)?;
                // Seconds may have a fraction that the layout does not show.
                let next = pieces[at + 1..].iter().find(|piece| !matches!(piece, Piece::Text(_)));
                if matches!(name, "5" | "05") && !matches!(next, Some(Piece::Fraction(_))) {
                    reader.fraction(1..=usize::MAX);
                }
            }
        }
    }
    reader.finish()
}

#[derive(Default)]
struct Reader<'a> {
    rest: &'a str,
    year: i32,
    month: Option<i32>,
    day: Option<i32>,
    day_of_year: Option<i32>,
    hour: i32,
    minute: i32,
    second: i32,
    nanosecond: i32,
    is_afternoon: Option<bool>,
    offset_seconds: i32,
    /// Then an offset beside it does not count.
    names_utc: bool,
}

impl<'a> Reader<'a> {
    fn digits(&mut self, length: RangeInclusive<usize>) -> Option<&'a str> {
        let count = self.rest.bytes().take_while(u8::is_ascii_digit).take(*length.end()).count();
        let (digits, rest) = self.rest.split_at(count);
        self.rest = rest;
        length.contains(&count).then_some(digits)
    }

    fn number(&mut self, length: RangeInclusive<usize>, most: i32) -> Option<i32> {
        self.digits(length)?.parse().ok().filter(|number| *number <= most)
    }

    /// Which of the names comes next, in any case.
    fn one_of(&mut self, names: &[&str], shape: &str) -> Option<i32> {
        let written = |name: &'_ str| if shape.len() == 3 { name[..3].to_owned() } else { name.to_owned() };
        let (at, name) = names.iter().map(|name| written(name)).enumerate().find(|(_, name)| {
            self.rest.get(..name.len()).is_some_and(|start| start.eq_ignore_ascii_case(name))
        })?;
        self.rest = &self.rest[name.len()..];
        Some(at as i32)
    }

    fn takes(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn field(&mut self, name: &str) -> Option<()> {
        let length = if name.starts_with('0') { name.len()..=name.len() } else { 1..=name.len().max(2) };
        for _ in name.matches('_') {
            self.takes(" ");
        }
        match name {
            "2006" => self.year = self.number(4..=4, 9999)?,
            "06" => {
                self.year = self.number(length, 99).map(|year| year + if year < 69 { 2000 } else { 1900 })?
            }
            "January" | "Jan" => self.month = Some(self.one_of(&MONTHS, name)? + 1),
            "Monday" | "Mon" => drop(self.one_of(&WEEKDAYS, name)?),
            "1" | "01" => self.month = Some(self.number(length, 12).filter(|month| *month > 0)?),
            "2" | "_2" | "02" => self.day = Some(self.number(length, 99)?),
            "002" | "__2" => self.day_of_year = Some(self.number(length, 366)?),
            "15" => self.hour = self.number(length, 23)?,
            "3" | "03" => self.hour = self.number(length, 12)?,
            "4" | "04" => self.minute = self.number(length, 59)?,
            "5" | "05" => self.second = self.number(length, 59)?,
            "PM" | "pm" if self.takes(name) => self.is_afternoon = Some(true),
            "PM" => self.is_afternoon = Some(self.takes("AM").then_some(false)?),
            "pm" => self.is_afternoon = Some(self.takes("am").then_some(false)?),
            "MST" => self.zone_name()?,
            _ if name.starts_with('Z') && self.takes("Z") => self.names_utc = true,
            _ => self.offset(name)?,
        }
        Some(())
    }

    /// Go knows no zone by its abbreviation, and takes each for UTC.
    fn zone_name(&mut self) -> Option<()> {
        if self.takes("UTC") {
            self.names_utc = true;
            return Some(());
        }
        let length = self.rest.bytes().take_while(u8::is_ascii_uppercase).count();
        let (name, rest) = self.rest.split_at(length);
        self.rest = rest;
        let is_plain_gmt = name == "GMT" && !rest.starts_with(['+', '-']);
        let is_other =
            !name.starts_with("GMT") && (length == 3 || (matches!(length, 4 | 5) && name.ends_with('T')));
        (is_plain_gmt || is_other).then_some(())
    }

    fn offset(&mut self, shape: &str) -> Option<()> {
        let sign = if self.takes("-") { -1 } else { self.takes("+").then_some(1)? };
        let count = shape.matches(|c: char| c.is_ascii_digit()).count() / 2;
        let mut seconds = self.number(2..=2, 24)? * 3600;
        for unit in [60, 1].into_iter().take(count - 1) {
            if shape.contains(':') && !self.takes(":") {
                return None;
            }
            seconds += self.number(2..=2, 60)? * unit;
        }
        self.offset_seconds = sign * seconds;
        Some(())
    }

    /// Takes nothing if there is none.
    fn fraction(&mut self, length: RangeInclusive<usize>) -> Option<()> {
        self.rest = self
            .rest
            .strip_prefix(['.', ','])
            .filter(|rest| rest.starts_with(|c: char| c.is_ascii_digit()))?;
        self.nanosecond = format!("{:0<9.9}", self.digits(length)?).parse().ok()?;
        Some(())
    }

    fn date(&self) -> Option<Date> {
        let year = self.year as i16;
        let Some(day_of_year) = self.day_of_year else {
            return Date::new(year, self.month.unwrap_or(1) as i8, self.day.unwrap_or(1) as i8).ok();
        };
        let found = Date::new(year, 1, 1).ok()?.with().day_of_year(day_of_year as i16).build().ok()?;
        let agrees = |given: Option<i32>, actual: i8| given.is_none_or(|given| given == i32::from(actual));
        (agrees(self.month, found.month()) && agrees(self.day, found.day())).then_some(found)
    }

    fn finish(self) -> Option<i128> {
        let hour = match (self.is_afternoon, self.hour) {
            (Some(true), hour @ ..12) => hour + 12,
            (Some(false), 12) => 0,
            (_, hour) => hour,
        };
        let offset = if self.names_utc { 0 } else { self.offset_seconds };
        let seconds = hour * 3600 + self.minute * 60 + self.second - offset;
        let midnight = self.date()?.duration_since(date(1970, 1, 1)).as_nanos();
        self.rest
            .is_empty()
            .then(|| midnight + i128::from(seconds) * 1_000_000_000 + i128::from(self.nanosecond))
    }
}
