//! `sprintf`, which is Go's. A verb that does not suit its value shows both, as in `%!d(string=a)`.

use data_encoding::HEXLOWER;
use num_bigint::BigInt;
use num_traits::Signed;

use super::{Builtin, Call, Outcome, builtin, call::fail, signature::*};
use crate::{
    Value,
    value::{Digits, quote},
};

const MAX_WIDTH: usize = 10_000;

pub(super) static ALL: &[Builtin] = &[builtin("sprintf", &[STRING, ARRAY], STRING, sprintf)];

/// A value as OPA hands it to Go.
enum Operand {
    Int(i64),
    Big(BigInt),
    Float(f64),
    Text(String),
}

impl Operand {
    fn of(value: &Value) -> Self {
        let Value::Number(number) = value else { return Self::Text(value.unquoted()) };
        let text = number.text();
        let as_float = || text.parse().ok().filter(|float: &f64| float.is_finite()).map(Self::Float);
        let as_whole = number.as_int().map(Self::Int).or_else(|| text.parse().ok().map(Self::Big));
        as_whole.or_else(as_float).unwrap_or_else(|| Self::Text(text.to_string()))
    }

    fn type_name(&self) -> &'static str {
        match self {
            Self::Int(_) => "int",
            Self::Big(_) => "*big.Int",
            Self::Float(_) => "float64",
            Self::Text(_) => "string",
        }
    }
}

/// What stands between a `%` and its verb.
#[derive(Default)]
struct Spec<'a> {
    flags: &'a str,
    width: usize,
    precision: Option<usize>,
}

fn sprintf(call: Call) -> Outcome {
    let operands: Vec<_> = call.array(1)?.iter().map(Operand::of).collect();
    let mut rest = call.text(0)?;
    let mut text = String::new();
    let mut next = 0;
    let mut is_reordered = false;
    while let Some((before, after)) = rest.split_once('%') {
        text += before;
        rest = after;
        let spec = Spec::take(&mut rest)?;
        if let Some((index, after)) = rest.strip_prefix('[').and_then(|inner| inner.split_once(']')) {
            let place = index.parse().ok().filter(|place| (1..=operands.len()).contains(place));
            next = place.ok_or("an index in brackets names no value")? - 1;
            is_reordered = true;
            rest = after;
        }
        let verb = rest.chars().next().ok_or("the format ends within a verb")?;
        rest = &rest[verb.len_utf8()..];
        text += &match (verb, operands.get(next)) {
            ('%', _) => "%".to_owned(),
            _ if "*[.0123456789".contains(verb) => return unsupported(verb),
            (_, None) => format!("%!{verb}(MISSING)"),
            (_, Some(operand)) => spec.format(verb, operand)?,
        };
        next += usize::from(verb != '%');
    }
    text += rest;
    if next < operands.len() && !is_reordered {
        let extra = operands[next..].iter().map(|operand| Spec::default().labelled(operand));
        text += &format!("%!(EXTRA {})", extra.collect::<Outcome<Vec<_>>>()?.join(", "));
    }
    Ok(text.into())
}

fn unsupported<T>(what: char) -> Outcome<T> {
    fail(format!("`{what}` is not available in this place of a format"))
}

fn take_while<'a>(rest: &mut &'a str, chars: &str) -> &'a str {
    let (taken, after) = rest.split_at(rest.find(|c| !chars.contains(c)).unwrap_or(rest.len()));
    *rest = after;
    taken
}

fn take_size(rest: &mut &str) -> Outcome<usize> {
    let size = format!("0{}", take_while(rest, "0123456789")).parse().ok();
    Ok(size.filter(|size| *size <= MAX_WIDTH).ok_or("a width in the format is too large")?)
}

impl<'a> Spec<'a> {
    fn take(rest: &mut &'a str) -> Outcome<Self> {
        let flags = take_while(rest, "+-# 0");
        let width = take_size(rest)?;
        let mut precision = None;
        if let Some(after) = rest.strip_prefix('.') {
            *rest = after;
            precision = Some(take_size(rest)?);
        }
        Ok(Self { flags, width, precision })
    }

    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn labelled(&self, operand: &Operand) -> Outcome<String> {
        Ok(format!("{}={}", operand.type_name(), self.format('v', operand)?))
    }

    fn format(&self, verb: char, operand: &Operand) -> Outcome<String> {
        // These flags change other verbs in ways that no policy needs.
        let is_number_verb = "dboxXeEfFgG".contains(verb) && !matches!(operand, Operand::Text(_));
        if let Some(flag) =
            self.flags.chars().find(|flag| *flag == '#' || (!is_number_verb && "+ ".contains(*flag)))
        {
            return unsupported(flag);
        }
        Ok(match (operand, verb) {
            (_, 'T') => self.padded(&self.cut(operand.type_name())),
            (Operand::Text(text), 'v' | 's') => self.padded(&self.cut(text)),
            (Operand::Text(text), 'q') => self.padded(&quote(&self.cut(text))),
            (Operand::Text(text), 'x' | 'X') if self.precision.is_none() => {
                self.padded(&in_case_of(verb, HEXLOWER.encode(text.as_bytes())))
            }
            (Operand::Int(int), 'v' | 'd' | 'b' | 'o' | 'x' | 'X') => self.integer(&(*int).into(), verb),
            (Operand::Big(big), 'v' | 's' | 'd' | 'b' | 'o' | 'x' | 'X') => self.integer(big, verb),
            (Operand::Int(code), 'c') => {
                let c = u32::try_from(*code).ok().and_then(char::from_u32);
                self.padded(&c.unwrap_or(char::REPLACEMENT_CHARACTER).to_string())
            }
            (Operand::Float(float), 'v' | 'e' | 'E' | 'f' | 'F' | 'g' | 'G') => self.float(*float, verb),
            (Operand::Big(_), _)
            | (Operand::Int(_), 'q' | 'U' | 'O')
            | (Operand::Float(_), 'b' | 'x' | 'X')
            | (Operand::Text(_), 'x' | 'X') => return unsupported(verb),
            _ if self.has('+') || self.has(' ') => return unsupported(verb),
            _ => format!("%!{verb}({})", self.labelled(operand)?),
        })
    }

    fn cut(&self, text: &str) -> String {
        text.chars().take(self.precision.unwrap_or(usize::MAX)).collect()
    }

    fn padded(&self, text: &str) -> String {
        let width = self.width;
        match (self.has('-'), self.has('0')) {
            (true, _) => format!("{text:<width$}"),
            (false, true) => format!("{text:0>width$}"),
            (false, false) => format!("{text:>width$}"),
        }
    }

    /// Zeros go between the sign and the digits.
    fn signed(&self, is_negative: bool, digits: &str) -> String {
        let sign = if is_negative {
            "-"
        } else {
            ["+", " "].into_iter().find(|s| self.flags.contains(s)).unwrap_or("")
        };
        let zeros = if self.has('0') && !self.has('-') { self.width.saturating_sub(sign.len()) } else { 0 };
        self.padded(&format!("{sign}{digits:0>zeros$}"))
    }

    fn integer(&self, whole: &BigInt, verb: char) -> String {
        let radix = match verb {
            'b' => 2,
            'o' => 8,
            'x' | 'X' => 16,
            _ => 10,
        };
        let digits = in_case_of(verb, whole.abs().to_str_radix(radix));
        let Some(precision) = self.precision else { return self.signed(whole.is_negative(), &digits) };
        // A precision says how many digits there are at least, and then the padding is spaces.
        let flags = self.flags.replace('0', "");
        let spaced = Spec { flags: &flags, ..*self };
        match format!("{:0>precision$}", digits.trim_start_matches('0')) {
            none if none.is_empty() => spaced.padded(""),
            digits => spaced.signed(whole.is_negative(), &digits),
        }
    }

    fn float(&self, float: f64, verb: char) -> String {
        let size = float.abs();
        let text = match (verb.to_ascii_lowercase(), self.precision) {
            ('f', precision) => format!("{size:.*}", precision.unwrap_or(6)),
            ('e', precision) => digits_of(&format!("{size:.*e}", precision.unwrap_or(6))).scientific(),
            _ if size == 0.0 => "0".to_owned(),
            (_, None) => digits_of(&format!("{size:e}")).general(6),
            (_, Some(precision)) => {
                let mut rounded = digits_of(&format!("{size:.*e}", precision.max(1) - 1));
                rounded.digits.truncate(rounded.digits.trim_end_matches('0').len());
                rounded.general(precision.max(1) as i64)
            }
        };
        self.signed(float.is_sign_negative(), &in_case_of(verb, text))
    }
}

/// From Rust's `1.5e3`.
fn digits_of(scientific: &str) -> Digits {
    let (mantissa, exponent) = scientific.split_once('e').unwrap_or_default();
    Digits { digits: mantissa.replace('.', ""), point: exponent.parse::<i64>().unwrap_or_default() + 1 }
}

fn in_case_of(verb: char, text: String) -> String {
    if verb.is_ascii_uppercase() { text.to_ascii_uppercase() } else { text }
}
