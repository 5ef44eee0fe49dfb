//! Durations such as `1h30m`. OPA adds days, weeks and years of fixed length to Go's units.

use crate::builtins::Outcome;

const SECOND: i128 = 1_000_000_000;
const HOUR: i128 = 3600 * SECOND;

/// In nanoseconds.
pub(super) fn parse(text: &str) -> Outcome<i64> {
    let total = unsigned(text.strip_prefix(['-', '+']).unwrap_or(text));
    let signed = total.map(|total| if text.starts_with('-') { -total } else { total });
    Ok(signed
        .and_then(|total| total.try_into().ok())
        .ok_or("this is no duration such as `1h30m`, or too long")?)
}

fn unsigned(mut rest: &str) -> Option<i128> {
    if rest == "0" {
        return Some(0);
    }
    let is_numeric = |c: char| c.is_ascii_digit() || c == '.';
    let mut total = 0i128;
    loop {
        let (amount, after) = rest.split_at(rest.find(|c| !is_numeric(c))?);
        let (unit, after) = after.split_at(after.find(is_numeric).unwrap_or(after.len()));
        total = total.checked_add(part(amount, unit)?)?;
        if after.is_empty() {
            return Some(total);
        }
        rest = after;
    }
}

fn part(amount: &str, unit: &str) -> Option<i128> {
    // OPA turns its own units into hours, through an `f64`.
    let as_hours = |hours: f64| scaled(&(amount.parse::<f64>().ok()? * hours).to_string(), HOUR);
    match unit {
        "ns" => scaled(amount, 1),
        "us" | "µs" | "μs" => scaled(amount, 1000),
        "ms" => scaled(amount, 1_000_000),
        "s" => scaled(amount, SECOND),
        "m" => scaled(amount, 60 * SECOND),
        "h" => scaled(amount, HOUR),
        "d" => as_hours(24.0),
        "w" => as_hours(7.0 * 24.0),
        "y" => as_hours(365.0 * 24.0),
        _ => None,
    }
}

/// Go takes the fraction through an `f64` too.
fn scaled(amount: &str, unit: i128) -> Option<i128> {
    let (whole, fraction) = amount.split_once('.').unwrap_or((amount, ""));
    if (whole.is_empty() && fraction.is_empty()) || fraction.contains('.') {
        return None;
    }
    let fraction = &fraction[..fraction.len().min(18)];
    let number = |digits: &str| format!("0{digits}").parse::<u64>().ok();
    let small = number(fraction)? as f64 * (unit as f64 / 10f64.powi(fraction.len() as i32));
    Some(i128::from(number(whole)?) * unit + small as i128)
}
