//! Arithmetic, bits and ranges.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::{
    Builtin, Call, Outcome, builtin,
    call::{fail, number_in},
    signature::*,
};
use crate::{
    Value,
    value::{Float, Number},
};

const ONE: &[Signature] = &[NUMBER];
const TWO: &[Signature] = &[NUMBER, NUMBER];
const NUMBERS: Signature = OneOf(&[List(&NUMBER), Set(&NUMBER)]);
const NUMBER_OR_SET: Signature = OneOf(&[NUMBER, SET]);

pub(super) static ALL: &[Builtin] = &[
    builtin("plus", TWO, NUMBER, |call| arithmetic(&call, i64::checked_add, Float::plus, |a, b| a && b)),
    builtin("minus", &[NUMBER_OR_SET, NUMBER_OR_SET], NUMBER_OR_SET, minus),
    builtin("mul", TWO, NUMBER, |call| arithmetic(&call, i64::checked_mul, Float::times, |a, b| a != b)),
    builtin("div", TWO, NUMBER, |call| {
        let quotient = call.float(0)?.over(&call.float(1)?).ok_or("divide by zero")?;
        signed(&call, &quotient, |a, b| a != b)
    }),
    builtin("rem", TWO, NUMBER, remainder),
    builtin("abs", ONE, NUMBER, absolute),
    builtin("round", ONE, NUMBER, round),
    builtin("ceil", ONE, NUMBER, |call| to_whole(&call, 1)),
    builtin("floor", ONE, NUMBER, |call| to_whole(&call, -1)),
    builtin("sum", &[NUMBERS], NUMBER, sum),
    builtin("product", &[NUMBERS], NUMBER, product),
    builtin("to_number", &[OneOf(&[NULL, BOOLEAN, NUMBER, STRING])], NUMBER, to_number),
    builtin("format_int", TWO, STRING, format_int),
    builtin("numbers.range", TWO, List(&NUMBER), |call| range(&call, &1.into())),
    builtin("numbers.range_step", &[NUMBER, NUMBER, NUMBER], List(&NUMBER), |call| {
        range(&call, &call.whole(2)?)
    }),
    builtin("bits.and", TWO, NUMBER, |call| Ok((call.whole(0)? & call.whole(1)?).into())),
    builtin("bits.or", TWO, NUMBER, |call| Ok((call.whole(0)? | call.whole(1)?).into())),
    builtin("bits.xor", TWO, NUMBER, |call| Ok((call.whole(0)? ^ call.whole(1)?).into())),
    builtin("bits.negate", ONE, NUMBER, |call| Ok((!call.whole(0)?).into())),
    builtin("bits.lsh", TWO, NUMBER, |call| Ok((call.whole(0)? << shift(&call)?).into())),
    builtin("bits.rsh", TWO, NUMBER, |call| Ok((call.whole(0)? >> shift(&call)?).into())),
    builtin("rand.intn", &[STRING, NUMBER], NUMBER, random_below),
];

fn value_of(float: &Float) -> Outcome {
    Ok(float.to_number().ok_or("the result is out of range")?.into())
}

/// Whether a result of zero is `-0`, from whether each operand has a minus sign.
type SignOfZero = fn(bool, bool) -> bool;

/// It equals `0`, but prints with its sign.
fn negative_zero() -> Outcome {
    Ok(Number::parse("-0").ok_or("the result is out of range")?.into())
}

fn has_minus(number: &Number) -> bool {
    number.text().starts_with('-')
}

fn signed(call: &Call, result: &Float, sign_of_zero: SignOfZero) -> Outcome {
    if result.is_zero() && sign_of_zero(has_minus(call.number(0)?), has_minus(call.number(1)?)) {
        return negative_zero();
    }
    value_of(result)
}

fn arithmetic(
    call: &Call,
    of_ints: fn(i64, i64) -> Option<i64>,
    of_floats: fn(&Float, &Float) -> Float,
    sign_of_zero: SignOfZero,
) -> Outcome {
    let ints = call.number(0)?.as_int().zip(call.number(1)?.as_int());
    match ints.and_then(|(a, b)| of_ints(a, b)) {
        Some(exact) => Ok(exact.into()),
        None => signed(call, &of_floats(&call.float(0)?, &call.float(1)?), sign_of_zero),
    }
}

fn minus(call: Call) -> Outcome {
    match call.value(0) {
        Value::Set(items) => Ok(Value::set(items.difference(call.set(1)?))),
        _ => arithmetic(&call, i64::checked_sub, |a, b| a.plus(&b.negated()), |a, b| a && !b),
    }
}

fn remainder(call: Call) -> Outcome {
    match call.whole(1)? {
        divisor if divisor.is_zero() => fail("modulo by zero"),
        divisor if i64::try_from(&divisor).is_err() => fail("the divisor must fit in 64 bits"),
        divisor => Ok((call.whole(0)? % divisor).into()),
    }
}

fn absolute(call: Call) -> Outcome {
    let float = call.float(0)?;
    value_of(&if float.is_negative() { float.negated() } else { float })
}

/// Halves go away from zero.
fn round(call: Call) -> Outcome {
    let float = call.float(0)?;
    let half = if float.is_negative() { Float::half().negated() } else { Float::half() };
    Ok(float.plus(&half).truncated().into())
}

/// The nearest whole number in this direction.
fn to_whole(call: &Call, direction: i8) -> Outcome {
    let float = call.float(0)?;
    let truncated = float.truncated();
    if float.is_negative() && truncated.is_zero() {
        return fail("OPA is one too high between -1 and 0; add 1 first, and subtract it afterwards");
    }
    let is_short = !float.is_integer() && float.is_negative() == direction.is_negative();
    Ok(if is_short { truncated + direction } else { truncated }.into())
}

fn sum(call: Call) -> Outcome {
    let ints: Option<Vec<_>> = call.items(0)?.into_iter().map(Value::as_int).collect();
    let Some(ints) = ints else { return value_of(&fold(&call, 0, Float::plus)?) };
    let total: i128 = ints.into_iter().map(i128::from).sum();
    Ok(i64::try_from(total).map_err(|_| "the sum passes 64 bits, where OPA's wraps around; use `+`")?.into())
}

fn product(call: Call) -> Outcome {
    let total = fold(&call, 1, Float::times)?;
    let minuses = call.items(0)?.into_iter().filter(|item| number_in(item).is_ok_and(has_minus)).count();
    if total.is_zero() && minuses % 2 == 1 {
        return negative_zero();
    }
    value_of(&total)
}

fn fold(call: &Call, start: i64, combine: fn(&Float, &Float) -> Float) -> Outcome<Float> {
    let mut total = Float::of(&Number::Int(start));
    for item in call.items(0)? {
        total = combine(&total, &Float::of(number_in(item)?));
    }
    Ok(total)
}

fn to_number(call: Call) -> Outcome {
    match call.value(0) {
        Value::Null => Ok(0i64.into()),
        Value::Bool(flag) => Ok(i64::from(*flag).into()),
        Value::Number(number) => Ok(number.clone().into()),
        Value::String(text) => {
            let number = Number::parse(text).filter(|_| text.parse().is_ok_and(f64::is_finite));
            Ok(number.ok_or("this text is not a number")?.into())
        }
        _ => call.wrong(0, "a scalar"),
    }
}

fn format_int(call: Call) -> Outcome {
    match call.number(1)? {
        Number::Int(base @ (2 | 8 | 10 | 16)) => {
            Ok(call.float(0)?.truncated().to_str_radix(*base as u32).into())
        }
        _ => fail("the base must be 2, 8, 10 or 16"),
    }
}

fn range(call: &Call, step: &BigInt) -> Outcome {
    if !step.is_positive() {
        return fail("the step must be above zero");
    }
    let first = call.whole(0)?;
    let distance = call.whole(1)? - &first;
    let count = usize::try_from(distance.abs() / step).map_err(|_| "the range is too long")?;
    let step = step * distance.signum();
    Ok(Value::array((0..=count).map(|at| &first + &step * at)))
}

fn shift(call: &Call) -> Outcome<u64> {
    Ok(u64::try_from(call.whole(1)?).map_err(|_| "the shift must not be negative")?)
}

fn random_below(mut call: Call) -> Outcome {
    call.text(0)?;
    let limit = u128::from(call.int(1)?.unsigned_abs());
    Ok(BigInt::from(call.draw()?.checked_rem(limit).unwrap_or_default()).into())
}
