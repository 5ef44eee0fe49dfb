//! Digests, HMACs, and reading a JWT without checking it.

use data_encoding::HEXLOWER;
use hmac::{EagerHash, Hmac, KeyInit, Mac};
use md5::Md5;
use sha1::Sha1;
use sha2::{Digest, Sha256, Sha512};

use super::{Builtin, Call, Outcome, builtin, call::fail, encoding::from_base64url, signature::*};
use crate::Value;

const ONE: &[Signature] = &[STRING];
const TWO: &[Signature] = &[STRING, STRING];

pub(super) static ALL: &[Builtin] = &[
    builtin("crypto.md5", ONE, STRING, digest::<Md5>),
    builtin("crypto.sha1", ONE, STRING, digest::<Sha1>),
    builtin("crypto.sha256", ONE, STRING, digest::<Sha256>),
    builtin("crypto.hmac.md5", TWO, STRING, hmac::<Md5>),
    builtin("crypto.hmac.sha1", TWO, STRING, hmac::<Sha1>),
    builtin("crypto.hmac.sha256", TWO, STRING, hmac::<Sha256>),
    builtin("crypto.hmac.sha512", TWO, STRING, hmac::<Sha512>),
    builtin("crypto.hmac.equal", TWO, BOOLEAN, same_mac),
    builtin("io.jwt.decode", ONE, Tuple(&[OBJECT, OBJECT, STRING]), |call| decode_jwt(call.text(0)?)),
];

fn digest<D: Digest>(call: Call) -> Outcome {
    Ok(HEXLOWER.encode(&D::digest(call.text(0)?)).into())
}

fn hmac<D: EagerHash>(call: Call) -> Outcome {
    let mac = Hmac::<D>::new_from_slice(call.text(1)?.as_bytes())?.chain_update(call.text(0)?);
    Ok(HEXLOWER.encode(&mac.finalize().into_bytes()).into())
}

/// Compares their digests, so that the time taken tells nothing of where they differ.
fn same_mac(call: Call) -> Outcome {
    Ok((Sha256::digest(call.text(0)?) == Sha256::digest(call.text(1)?)).into())
}

fn decode_jwt(token: &str) -> Outcome {
    let [header, payload, signature] = token.split('.').collect::<Vec<_>>()[..] else {
        return fail("a JWT has three parts");
    };
    let text_of = |part| Outcome::Ok(String::from_utf8(from_base64url(part)?)?);
    let header = object_in(&text_of(header)?)?;
    let payload = text_of(payload)?;
    let signature = HEXLOWER.encode(&from_base64url(signature)?);
    if header.get(&"enc".into()).is_some() {
        return fail("this JWT is encrypted");
    }
    match header.get(&"cty".into()) {
        Some(kind) if kind.as_str() == Some("JWT") => decode_jwt(payload.trim_matches(['"', '\''])),
        Some(kind) if kind.as_str().is_none() => fail("this JWT's `cty` is not a string"),
        _ => Ok(Value::array([header, object_in(&payload)?, signature.into()])),
    }
}

fn object_in(json: &str) -> Outcome {
    match Value::from_json(json)? {
        object @ Value::Object(_) => Ok(object),
        _ => fail("a JWT's header and payload must be objects"),
    }
}
