//! Amounts with a unit, such as `10Mi`.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::{Builtin, Call, Outcome, builtin, call::fail, signature::*};
use crate::value::{Float, Number};

pub(super) static ALL: &[Builtin] = &[
    builtin("units.parse", &[STRING], NUMBER, parse),
    builtin("units.parse_bytes", &[STRING], NUMBER, parse_bytes),
];

/// The amount and its unit.
fn split(call: &Call) -> Outcome<(Number, String)> {
    let text = call.text(0)?.replace('"', "");
    let bytes = text.as_bytes();
    let is_numeric = |at: &usize| match bytes[*at] {
        b'e' | b'E' => bytes.get(at + 1).is_some_and(|next| b"+-0123456789".contains(next)),
        byte => b"+-.0123456789".contains(&byte),
    };
    let (amount, unit) = text.split_at((0..bytes.len()).take_while(is_numeric).count());
    Ok((Number::parse(amount).ok_or("the amount is not a number")?, unit.to_owned()))
}

/// Of `k`, `Ki`, `M`, `Mi` and so on, in any case.
fn factor(unit: &str) -> Outcome<Number> {
    let unit = unit.to_ascii_lowercase();
    let (letter, base) = unit.strip_suffix('i').map_or((&unit[..], 1000i64), |letter| (letter, 1024));
    match ["k", "m", "g", "t", "p", "e"].iter().position(|known| *known == letter) {
        Some(at) => Ok(Number::Int(base.pow(at as u32 + 1))),
        None if unit.is_empty() => Ok(Number::Int(1)),
        None => fail("the unit is not known"),
    }
}

/// What is not whole gets ten decimals.
fn parse(call: Call) -> Outcome {
    let (amount, unit) = split(&call)?;
    let is_milli = unit == "m";
    let (numerator, denominator) = amount.times(&factor(if is_milli { "" } else { &unit })?);
    let denominator = if is_milli { denominator * 1000 } else { denominator };
    if (&numerator % &denominator).is_zero() {
        return Ok((numerator / denominator).into());
    }
    let scale = BigInt::from(10).pow(10);
    let rounded = (numerator.abs() * &scale * 2u8 + &denominator) / (denominator * 2u8);
    let sign = if numerator.is_negative() { "-" } else { "" };
    let text = format!("{sign}{}.{:010}", &rounded / &scale, &rounded % &scale);
    Ok(Number::parse(&text).ok_or("the amount is out of range")?.into())
}

fn parse_bytes(call: Call) -> Outcome {
    let (amount, unit) = split(&call)?;
    let without_b = unit.strip_suffix(['b', 'B']).filter(|rest| !rest.is_empty()).unwrap_or(&unit);
    Ok(Float::of(&amount).times(&Float::of(&factor(without_b)?)).truncated().into())
}
