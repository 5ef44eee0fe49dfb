//! Numbers. OPA keeps each as the text it was written in, and compares them exactly.

use std::{borrow::Cow, cmp::Ordering, fmt, sync::Arc};

use num_bigint::BigInt;

/// Beyond this, comparing two numbers would take time and memory without bound.
const MAX_EXPONENT: u64 = 5000;

#[derive(Clone, Debug)]
pub enum Number {
    Int(i64),
    /// Anything that is not written as an `i64` prints.
    Written(Arc<Written>),
}

#[derive(Debug)]
pub struct Written {
    text: String,
    exact: Decimal,
}

/// `digits` times ten to the `exponent`.
#[derive(Clone, Debug)]
pub(super) struct Decimal {
    pub digits: BigInt,
    pub exponent: i64,
}

impl Number {
    /// Takes what JSON does, and also `+1`, `01`, `.5` and `5.`, as `to_number` must.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        if let Ok(int) = text.parse::<i64>()
            && int.to_string() == text
        {
            return Some(Self::Int(int));
        }
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let exponent = exponent.parse::<i64>().ok().filter(|e| e.unsigned_abs() <= MAX_EXPONENT)?;
        let unsigned = mantissa.strip_prefix(['-', '+']).unwrap_or(mantissa);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = format!("{whole}{fraction}");
        if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let digits: BigInt = digits.parse().ok()?;
        let exact = Decimal {
            digits: if text.starts_with('-') { -digits } else { digits },
            exponent: exponent - fraction.len() as i64,
        };
        Some(Self::Written(Arc::new(Written { text: text.to_owned(), exact })))
    }

    pub(crate) fn as_int(&self) -> Option<i64> {
        match self {
            Self::Int(int) => Some(*int),
            Self::Written(written) => written.text.parse().ok(),
        }
    }

    pub(crate) fn text(&self) -> Cow<'_, str> {
        match self {
            Self::Int(int) => int.to_string().into(),
            Self::Written(written) => written.text.as_str().into(),
        }
    }

    pub(super) fn exact(&self) -> Cow<'_, Decimal> {
        match self {
            Self::Int(int) => Cow::Owned(Decimal { digits: (*int).into(), exponent: 0 }),
            Self::Written(written) => Cow::Borrowed(&written.exact),
        }
    }

    /// `self` times `factor`, as a numerator and a denominator.
    pub(crate) fn times(&self, factor: &Number) -> (BigInt, BigInt) {
        let digits = &self.exact().digits * &factor.exact().digits;
        match self.exact().exponent + factor.exact().exponent {
            exponent @ 0.. => (digits * power_of_ten(exponent), 1.into()),
            exponent => (digits, power_of_ten(-exponent)),
        }
    }

    /// As `cmp`, but fails where OPA takes two different numbers for equal.
    pub(crate) fn compare(&self, other: &Self) -> Result<Ordering, String> {
        if let (Self::Int(a), Self::Int(b)) = (self, other) {
            return Ok(a.cmp(b));
        }
        let order = self.cmp(other);
        if order.is_ne() && confused_by_opa(&self.text(), &other.text()) {
            return Err(format!(
                "OPA takes {self} and {other} for equal, which they are not; add 0 to each before comparing"
            ));
        }
        Ok(order)
    }
}

/// OPA strips every trailing `0` and `.` from a number that has a point, so `10.0` becomes `1`.
/// Two that keep a point after that are compared with only the precision of an `f64`.
fn confused_by_opa(a: &str, b: &str) -> bool {
    fn stripped(text: &str) -> &str {
        if text.contains('.') { text.trim_end_matches(['.', '0']) } else { text }
    }
    let is_padded = |text: &str| text.ends_with('0') && stripped(text).contains('.');
    stripped(a) == stripped(b) || (is_padded(a) && is_padded(b) && a.parse::<f64>() == b.parse::<f64>())
}

pub(super) fn power_of_ten(exponent: i64) -> BigInt {
    BigInt::from(10).pow(u32::try_from(exponent).unwrap_or_default())
}

impl From<BigInt> for Number {
    fn from(digits: BigInt) -> Self {
        match i64::try_from(&digits) {
            Ok(int) => Self::Int(int),
            Err(_) => {
                let text = digits.to_string();
                Self::Written(Arc::new(Written { text, exact: Decimal { digits, exponent: 0 } }))
            }
        }
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        if let (Self::Int(a), Self::Int(b)) = (self, other) {
            return a.cmp(b);
        }
        let a = self.exact();
        let b = other.exact();
        match a.exponent - b.exponent {
            0 => a.digits.cmp(&b.digits),
            gap @ 1.. => (&a.digits * power_of_ten(gap)).cmp(&b.digits),
            gap => a.digits.cmp(&(&b.digits * power_of_ten(-gap))),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Number {}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text())
    }
}
