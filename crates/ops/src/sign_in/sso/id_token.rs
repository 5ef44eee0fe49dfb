//! Checking a provider's ID token (OpenID Connect Core, section 3.1.3.7).

use data_encoding::BASE64URL_NOPAD;
use jsonwebtoken::{Algorithm, DecodingKey};
use serde_json::Value;

use super::{
    claims::{self, GOOGLE},
    provider::failed,
};
use crate::{prelude::*, runtime::crypto};

pub struct Expected<'a> {
    pub issuer: &'a str,
    pub client_id: &'a str,
    pub nonce: &'a str,
    pub now: Time,
}

fn invalid(cause: &str) -> Error {
    failed(format!("its ID token is not valid ({cause})"))
}

/// Some providers pad what should not be padded, or use the other alphabet.
fn bytes(encoded: &str) -> Option<Vec<u8>> {
    let standard = encoded.trim_end_matches('=').replace('+', "-").replace('/', "_");
    BASE64URL_NOPAD.decode(standard.as_bytes()).ok()
}

fn object(encoded: &str) -> Option<Value> {
    serde_json::from_slice(&bytes(encoded)?).ok().filter(Value::is_object)
}

/// `None` unless `jwk` is a public key for signatures of this kind.
fn key_for(algorithm: Algorithm, jwk: &Value) -> Option<DecodingKey> {
    use Algorithm::*;
    let field = |name: &str| jwk[name].as_str();
    let coordinate = |name| Some(BASE64URL_NOPAD.encode(&bytes(field(name)?)?));
    let number =
        |name| Some(bytes(field(name)?)?.into_iter().skip_while(|byte| *byte == 0).collect::<Vec<_>>());
    if field("use").is_some_and(|purpose| purpose != "sig") {
        return None;
    }
    match (algorithm, field("kty")?) {
        (RS256 | RS384 | RS512 | PS256 | PS384 | PS512, "RSA") => {
            Some(DecodingKey::from_rsa_raw_components(&number("n")?, &number("e")?))
        }
        (ES256 | ES384, "EC") => DecodingKey::from_ec_components(&coordinate("x")?, &coordinate("y")?).ok(),
        (EdDSA, "OKP") => DecodingKey::from_ed_components(&coordinate("x")?).ok(),
        _ => None,
    }
}

/// The claims, if one of `keys` signed them.
fn signed_claims(token: &str, keys: &[Value]) -> Option<Value> {
    let (message, signature) = token.rsplit_once('.')?;
    let (header, claims) = message.split_once('.')?;
    let header = object(header).filter(|header| header["crit"].is_null())?;
    let algorithm: Algorithm = header["alg"].as_str()?.parse().ok()?;
    let named = keys.iter().filter(|jwk| header["kid"].is_null() || jwk["kid"] == header["kid"]);
    let verifies = |key: DecodingKey| {
        jsonwebtoken::crypto::verify(signature, message.as_bytes(), &key, algorithm).unwrap_or(false)
    };
    // A few, so that a long list of keys cannot keep a core busy.
    let is_signed = named.filter_map(|jwk| key_for(algorithm, jwk)).take(10).any(verifies);
    is_signed.then(|| object(claims))?
}

pub fn verify(token: &str, keys: &[Value], expected: &Expected<'_>) -> Result<Value> {
    let claims = signed_claims(token, keys).ok_or_else(|| invalid("none of its published keys signed it"))?;
    let audiences = claims["aud"].as_array().map_or(std::slice::from_ref(&claims["aud"]), Vec::as_slice);
    let is_googles_other_name = expected.issuer == GOOGLE && claims["iss"] == "accounts.google.com";
    if claims["iss"] != expected.issuer && !is_googles_other_name {
        return Err(invalid("it names another issuer"));
    }
    if !audiences.iter().any(|audience| audience == expected.client_id) {
        return Err(invalid("it names another audience"));
    }
    if claims::time(&claims["exp"]).is_none_or(|expiry| expiry <= expected.now) {
        return Err(invalid("it has expired"));
    }
    if !claims["nonce"].as_str().is_some_and(|nonce| crypto::same(nonce, expected.nonce)) {
        return Err(invalid("its nonce is not this sign-in's"));
    }
    // Zitadel names the project and its other clients as audiences too. `azp` then says whose the token is.
    let is_anothers = match &claims["azp"] {
        Value::Null => audiences.len() > 1,
        party => party != expected.client_id,
    };
    if is_anothers {
        return Err(failed("its ID token is for another client"));
    }
    Ok(claims)
}
