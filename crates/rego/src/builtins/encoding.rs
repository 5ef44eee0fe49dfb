//! Base64, hex and URL queries.

use std::collections::BTreeMap;

use data_encoding::{BASE64, BASE64URL, BASE64URL_NOPAD, Encoding, HEXLOWER, HEXLOWER_PERMISSIVE};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::{
    Builtin, Call, Outcome, builtin,
    call::{fail, items_in, text_in, utf8},
    signature::*,
};
use crate::Value;

const ONE: &[Signature] = &[STRING];
const ESCAPED_IN_QUERY: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'~');

pub(super) static ALL: &[Builtin] = &[
    builtin("base64.encode", ONE, STRING, |call| encode(&call, &BASE64)),
    builtin("base64.decode", ONE, STRING, |call| utf8(from_base64(call.text(0)?, &BASE64)?)),
    builtin("base64.is_valid", ONE, BOOLEAN, is_base64),
    builtin("base64url.encode", ONE, STRING, |call| encode(&call, &BASE64URL)),
    builtin("base64url.encode_no_pad", ONE, STRING, |call| encode(&call, &BASE64URL_NOPAD)),
    builtin("base64url.decode", ONE, STRING, |call| utf8(from_base64url(call.text(0)?)?)),
    builtin("hex.encode", ONE, STRING, |call| encode(&call, &HEXLOWER)),
    builtin("hex.decode", ONE, STRING, |call| utf8(HEXLOWER_PERMISSIVE.decode(call.text(0)?.as_bytes())?)),
    builtin("urlquery.encode", ONE, STRING, |call| Ok(escaped(call.text(0)?).into())),
    builtin("urlquery.decode", ONE, STRING, |call| unescaped(call.text(0)?)),
    builtin("urlquery.encode_object", &[Map(&STRING, &STRING_OR_STRINGS)], STRING, to_query),
    builtin("urlquery.decode_object", ONE, Map(&STRING, &List(&STRING)), from_query),
];

fn encode(call: &Call, encoding: &Encoding) -> Outcome {
    Ok(encoding.encode(call.text(0)?.as_bytes()).into())
}

/// Go skips line breaks and spare bits, and takes padding only at the end.
fn from_base64(text: &str, encoding: &Encoding) -> Outcome<Vec<u8>> {
    let text = text.replace(['\r', '\n'], "");
    if text.trim_end_matches('=').contains('=') {
        return fail("padding stands before the end");
    }
    let mut lenient = encoding.specification();
    lenient.check_trailing_bits = false;
    Ok(lenient.encoding()?.decode(text.as_bytes())?)
}

/// With or without padding.
pub(super) fn from_base64url(text: &str) -> Outcome<Vec<u8>> {
    let missing = if text.ends_with('=') { 0 } else { text.len().next_multiple_of(4) - text.len() };
    from_base64(&format!("{text}{}", "=".repeat(missing)), &BASE64URL)
}

fn is_base64(call: Call) -> Outcome {
    Ok(call.value(0).as_str().is_some_and(|text| from_base64(text, &BASE64).is_ok()).into())
}

fn escaped(text: &str) -> String {
    utf8_percent_encode(text, ESCAPED_IN_QUERY).to_string().replace("%20", "+")
}

fn unescaped(text: &str) -> Outcome {
    let starts_with_hex = |part: &str| part.bytes().take(2).filter(u8::is_ascii_hexdigit).count() == 2;
    if !text.split('%').skip(1).all(starts_with_hex) {
        return fail("a `%` lacks its two hex digits");
    }
    utf8(percent_decode_str(&text.replace('+', " ")).collect())
}

fn to_query(call: Call) -> Outcome {
    let mut pairs = Vec::new();
    for (name, values) in call.object(0)? {
        for value in items_in(values).unwrap_or_else(|| vec![values]) {
            pairs.push(format!("{}={}", escaped(text_in(name)?), escaped(text_in(value)?)));
        }
    }
    Ok(pairs.join("&").into())
}

fn from_query(call: Call) -> Outcome {
    let query = call.text(0)?;
    if query.contains(';') {
        return fail("a query may not hold `;`");
    }
    let mut fields: BTreeMap<Value, Vec<Value>> = BTreeMap::new();
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
        fields.entry(unescaped(name)?).or_default().push(unescaped(value)?);
    }
    Ok(Value::object(fields))
}
