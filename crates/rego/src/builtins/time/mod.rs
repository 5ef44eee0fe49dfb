//! `time.*`. A time is nanoseconds since 1970, alone or in an array with a zone's name.

mod duration;
mod format;
mod layout;
mod parse;

use jiff::{
    Timestamp, ZonedDateTime,
    civil::{Date, DateTime},
    tz::TimeZone,
};

use super::{
    Builtin, Call, Outcome, builtin,
    call::{fail, number_in, text_in},
    signature::*,
};
use crate::{Value, value::Float};

const IN_ZONE: Signature = Tuple(&[NUMBER, STRING]);
const TIME: Signature = OneOf(&[NUMBER, IN_ZONE]);
const THREE_NUMBERS: Signature = Tuple(&[NUMBER, NUMBER, NUMBER]);
const OUT_OF_RANGE: &str = "the time is not between the years 1678 and 2262";

pub(super) static ALL: &[Builtin] = &[
    builtin("time.now_ns", &[], NUMBER, |call| Ok(call.host.environment.now_ns.into())),
    builtin("time.parse_ns", &[STRING, STRING], NUMBER, |call| parse(call.text(0)?, call.text(1)?)),
    builtin("time.parse_rfc3339_ns", &[STRING], NUMBER, |call| parse("RFC3339", call.text(0)?)),
    builtin("time.parse_duration_ns", &[STRING], NUMBER, |call| Ok(duration::parse(call.text(0)?)?.into())),
    builtin("time.format", &[OneOf(&[NUMBER, IN_ZONE, Tuple(&[NUMBER, STRING, STRING])])], STRING, format),
    builtin("time.date", &[TIME], THREE_NUMBERS, |call| {
        Ok(Value::array(fields(time(&call, 0)?.datetime())[..3].to_vec()))
    }),
    builtin("time.clock", &[TIME], THREE_NUMBERS, |call| {
        Ok(Value::array(fields(time(&call, 0)?.datetime())[3..].to_vec()))
    }),
    builtin("time.weekday", &[TIME], STRING, |call| Ok(format::format(&time(&call, 0)?, "Monday").into())),
    builtin("time.add_date", &[NUMBER, NUMBER, NUMBER, NUMBER], NUMBER, add_date),
    builtin("time.diff", &[TIME, TIME], Tuple(&[NUMBER, NUMBER, NUMBER, NUMBER, NUMBER, NUMBER]), difference),
];

fn parse(layout: &str, text: &str) -> Outcome {
    let nanoseconds =
        parse::parse(layout::named(layout), text).ok_or("the text is no time in this layout")?;
    Ok(i64::try_from(nanoseconds).map_err(|_| OUT_OF_RANGE)?.into())
}

fn instant(value: &Value) -> Outcome<Timestamp> {
    let float = Float::of(number_in(value)?);
    let nanoseconds = i64::try_from(float.truncated()).ok().filter(|_| float.is_integer());
    Ok(Timestamp::from_nanosecond(nanoseconds.ok_or(OUT_OF_RANGE)?.into())?)
}

/// The server has no zone of its own, so `Local` is UTC.
fn zone(name: &str) -> Outcome<TimeZone> {
    if ["", "UTC", "Local"].contains(&name) {
        return Ok(TimeZone::UTC);
    }
    // The database overlooks case, and Go does not.
    let zone = TimeZone::get(name).ok().filter(|zone| zone.iana_name() == Some(name));
    Ok(zone.ok_or("the time zone is not known")?)
}

fn time(call: &Call, at: usize) -> Outcome<ZonedDateTime> {
    match call.value(at) {
        Value::Array(parts) => {
            let [first, names @ ..] = &parts[..] else { return fail("the array is empty") };
            let names = names.iter().take(2).map(text_in).collect::<Outcome<Vec<_>>>()?;
            Ok(instant(first)?.to_zoned_datetime(zone(names.first().unwrap_or(&""))?))
        }
        other => Ok(instant(other)?.to_zoned_datetime(TimeZone::UTC)),
    }
}

fn format(call: Call) -> Outcome {
    let time = time(&call, 0)?;
    let layout = call.value(0).get(&2i64.into()).and_then(Value::as_str).filter(|layout| !layout.is_empty());
    Ok(format::format(&time, layout::named(layout.unwrap_or("RFC3339Nano"))).into())
}

/// From the year to the second.
fn fields(time: DateTime) -> [i64; 6] {
    let [month, day, hour, minute, second] =
        [time.month(), time.day(), time.hour(), time.minute(), time.second()].map(i64::from);
    [time.year().into(), month, day, hour, minute, second]
}

/// A day that the month lacks runs over into the next: a month after 31 January is in March.
fn add_date(call: Call) -> Outcome {
    const DAY: i128 = 86_400_000_000_000;
    let start = instant(call.value(0))?;
    let date = start.to_zoned_datetime(TimeZone::UTC).date();
    let amount = |at| call.int(at).map(i128::from);
    let months = (i128::from(date.year()) + amount(1)?) * 12 + i128::from(date.month() - 1) + amount(2)?;
    let year = i16::try_from(months.div_euclid(12)).map_err(|_| OUT_OF_RANGE)?;
    let first = Date::new(year, months.rem_euclid(12) as i8 + 1, 1)?;
    let moved = first.duration_since(date.first_of_month()).as_nanos() + amount(3)? * DAY;
    Ok(i64::try_from(start.as_nanosecond() + moved).map_err(|_| OUT_OF_RANGE)?.into())
}

/// Field by field in the first time's zone, borrowing days from the earlier time's month.
fn difference(call: Call) -> Outcome {
    let first = time(&call, 0)?;
    let second = time(&call, 1)?.with_time_zone(first.time_zone().clone());
    let earlier = (&first).min(&second).datetime();
    let later = (&first).max(&second).datetime();
    let mut parts: Vec<_> = fields(later).iter().zip(fields(earlier)).map(|(a, b)| a - b).collect();
    let sizes = [0, 12, earlier.days_in_month().into(), 24, 60, 60];
    for at in (1..parts.len()).rev() {
        if parts[at] < 0 {
            parts[at] += sizes[at];
            parts[at - 1] -= 1;
        }
    }
    Ok(Value::array(parts))
}
