//! OPA's arithmetic: binary floats with 64 significant bits, which round to the nearest even.
//!
//! A result becomes the shortest decimal that reads back as the same float. That is why `0.1 + 0.2`
//! is `0.3` and `1 / 3` has twenty digits, and why neither `f64` nor exact decimals give OPA's answers.

use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::number::{Number, power_of_ten};

const BITS: i64 = 64;

/// `mantissa` times two to the `exponent`.
#[derive(Clone)]
pub(crate) struct Float {
    mantissa: BigInt,
    exponent: i64,
}

impl Float {
    pub fn of(number: &Number) -> Self {
        let (numerator, denominator) = number.times(&Number::Int(1));
        Self::rounded(&numerator, &denominator, 0)
    }

    pub fn half() -> Self {
        Self { mantissa: 1.into(), exponent: -1 }
    }

    /// The float nearest to `numerator / denominator` times two to the `exponent`.
    fn rounded(numerator: &BigInt, denominator: &BigInt, exponent: i64) -> Self {
        if numerator.is_zero() {
            return Self { mantissa: BigInt::ZERO, exponent: 0 };
        }
        // Enough that the quotient has bits to spare.
        let shift = (BITS + 2 + denominator.bits() as i64 - numerator.bits() as i64).max(0);
        let scaled = numerator.abs() << shift;
        let quotient = &scaled / denominator.abs();
        let is_inexact = &quotient * denominator.abs() != scaled;
        let spare = quotient.bits() - BITS as u64;
        let mut mantissa = &quotient >> spare;
        let is_past_half = is_inexact || quotient.trailing_zeros() < Some(spare - 1);
        if quotient.bit(spare - 1) && (is_past_half || mantissa.bit(0)) {
            mantissa += 1;
        }
        let carry = mantissa.bits() as i64 - BITS;
        mantissa >>= carry;
        if numerator.is_negative() != denominator.is_negative() {
            mantissa = -mantissa;
        }
        Self { mantissa, exponent: exponent - shift + spare as i64 + carry }
    }

    pub fn plus(&self, other: &Self) -> Self {
        let exponent = self.exponent.min(other.exponent);
        let aligned = |float: &Self| &float.mantissa << (float.exponent - exponent);
        Self::rounded(&(aligned(self) + aligned(other)), &1.into(), exponent)
    }

    pub fn negated(&self) -> Self {
        Self { mantissa: -&self.mantissa, exponent: self.exponent }
    }

    pub fn times(&self, other: &Self) -> Self {
        Self::rounded(&(&self.mantissa * &other.mantissa), &1.into(), self.exponent + other.exponent)
    }

    pub fn over(&self, other: &Self) -> Option<Self> {
        let exponent = self.exponent - other.exponent;
        (!other.mantissa.is_zero()).then(|| Self::rounded(&self.mantissa, &other.mantissa, exponent))
    }

    pub fn is_zero(&self) -> bool {
        self.mantissa.is_zero()
    }

    pub fn is_negative(&self) -> bool {
        self.mantissa.is_negative()
    }

    pub fn is_integer(&self) -> bool {
        self.mantissa.trailing_zeros().is_none_or(|zeros| zeros as i64 + self.exponent >= 0)
    }

    /// Without its fraction.
    pub fn truncated(&self) -> BigInt {
        match self.exponent {
            0.. => &self.mantissa << self.exponent,
            _ => (self.mantissa.abs() >> -self.exponent) * self.mantissa.signum(),
        }
    }

    /// `None` when it is too large or too small to be a [`Number`].
    pub fn to_number(&self) -> Option<Number> {
        if self.mantissa.is_zero() {
            return Some(Number::Int(0));
        }
        let digits = self.shortest();
        let text = if self.is_integer() { digits.plain() } else { digits.general(6) };
        Number::parse(&if self.is_negative() { format!("-{text}") } else { text })
    }

    fn shortest(&self) -> Digits {
        // In units of half the last bit, scaled so that all three are integers.
        let half_bit = self.exponent - 1;
        let margin = match half_bit {
            0.. => BigInt::from(1) << half_bit,
            _ => power_of_ten(-half_bit) >> -half_bit,
        };
        let exact = self.mantissa.abs() * 2u8 * &margin;
        let reads_back = |off: &BigInt| *off < margin || (*off == margin && !self.mantissa.bit(0));
        let mut unit = power_of_ten(exact.to_string().len() as i64 - 1);
        let nearest = loop {
            let below = &exact % &unit;
            let above = &unit - &below;
            let down = &exact - &below;
            let prefers_up = above < below || (above == below && (&down / &unit).bit(0));
            match (reads_back(&below), reads_back(&above)) {
                (true, true) if prefers_up => break down + unit,
                (true, _) => break down,
                (false, true) => break down + unit,
                (false, false) => unit /= 10,
            }
        };
        let text = nearest.to_string();
        Digits { point: text.len() as i64 + half_bit.min(0), digits: text.trim_end_matches('0').to_owned() }
    }
}

/// A positive decimal: `0.{digits}` times ten to the `point`.
pub(crate) struct Digits {
    pub digits: String,
    pub point: i64,
}

impl Digits {
    pub fn plain(&self) -> String {
        let digits = &self.digits;
        match usize::try_from(self.point) {
            Ok(0) | Err(_) => format!("0.{}{digits}", "0".repeat(self.point.unsigned_abs() as usize)),
            Ok(point) if point >= digits.len() => format!("{digits}{}", "0".repeat(point - digits.len())),
            Ok(point) => format!("{}.{}", &digits[..point], &digits[point..]),
        }
    }

    pub fn scientific(&self) -> String {
        let (first, rest) = self.digits.split_at(1);
        let point = if rest.is_empty() { "" } else { "." };
        format!("{first}{point}{rest}e{:+03}", self.point - 1)
    }

    /// Plain, unless its exponent is below -4 or at least `limit`.
    pub fn general(&self, limit: i64) -> String {
        if (-4..limit).contains(&(self.point - 1)) { self.plain() } else { self.scientific() }
    }
}
