//! The installation's signing keys, sealed at rest. A signature covers its media type, so nothing
//! signed as one thing verifies as another.

use std::sync::Arc;

use aws_lc_rs::{
    rand::SystemRandom,
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair, RSA_PKCS1_SHA256, RsaKeyPair},
};
use data_encoding::BASE64URL_NOPAD;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use partywall_model::{apps::AccessTokenAlg, ids::SigningKeyId, scope::CrossTenant};
use partywall_store::runtime::installation::StoredKey;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::{cache::TenantCache, clock::Clock};
use crate::runtime::prelude::*;

pub(crate) const KEYS: CrossTenant = cross_tenant!("signing keys belong to the installation");

partywall_model::named_enum!(Purpose {
    /// ES256.
    AccessToken = "access_token",
    /// RS256, which every OpenID client supports. It also signs the access tokens of clients that ask for RS256.
    IdToken = "id_token",
    /// ES256. Never rotated, since checkpoints are kept for years.
    Audit = "audit",
});

impl From<AccessTokenAlg> for Purpose {
    fn from(algorithm: AccessTokenAlg) -> Self {
        match algorithm {
            AccessTokenAlg::Es256 => Self::AccessToken,
            AccessTokenAlg::Rs256 => Self::IdToken,
        }
    }
}

enum Pair {
    Ec(EcdsaKeyPair),
    Rsa(RsaKeyPair),
}

struct Key {
    id: SigningKeyId,
    purpose: Purpose,
    pair: Pair,
    algorithm: Algorithm,
    jwk: Value,
    public: DecodingKey,
    retired_at: Option<Time>,
}

pub(crate) struct Keyring {
    /// Newest first. For each purpose, the oldest that is not retired signs.
    keys: Vec<Key>,
    clock: Clock,
}

/// Cached under the platform tenant, which every change to the keys enters.
pub(crate) struct Keys(TenantCache<(), Keyring>);

impl Default for Keys {
    fn default() -> Self {
        Self(TenantCache::new(4))
    }
}

fn base64(bytes: &[u8]) -> String {
    BASE64URL_NOPAD.encode(bytes)
}

impl Key {
    fn open(pw: &Partywall, stored: StoredKey) -> Result<Self> {
        let purpose =
            Purpose::parse(&stored.purpose).ok_or_else(|| Error::internal("a key has an unknown purpose"))?;
        let der = pw.vault.unseal(&format!("{purpose} {}", stored.id), &stored.sealed_key)?;
        let (pair, algorithm, mut jwk) = if purpose == Purpose::IdToken {
            let pair = RsaKeyPair::from_pkcs8(&der).map_err(Error::internal)?;
            let n = base64(pair.public_key().modulus().big_endian_without_leading_zero());
            let e = base64(pair.public_key().exponent().big_endian_without_leading_zero());
            (Pair::Rsa(pair), Algorithm::RS256, json!({"kty": "RSA", "n": n, "e": e}))
        } else {
            let pair =
                EcdsaKeyPair::from_pkcs8(&ECDSA_P256_SHA256_FIXED_SIGNING, &der).map_err(Error::internal)?;
            let (x, y) = pair.public_key().as_ref()[1..].split_at(32);
            let jwk = json!({"kty": "EC", "crv": "P-256", "x": base64(x), "y": base64(y)});
            (Pair::Ec(pair), Algorithm::ES256, jwk)
        };
        jwk["kid"] = json!(stored.id);
        jwk["alg"] = json!(algorithm);
        jwk["use"] = json!("sig");
        let public = DecodingKey::from_jwk(&serde_json::from_value(jwk.clone()).map_err(Error::internal)?);
        let public = public.map_err(Error::internal)?;
        Ok(Self { id: stored.id, purpose, pair, algorithm, jwk, public, retired_at: stored.retired_at })
    }
}

pub(crate) async fn keyring(pw: &Partywall) -> Result<Arc<Keyring>> {
    let load = || async {
        let stored = store::runtime::installation::signing_keys(&pw.store.read_across(KEYS)).await?;
        stored
            .into_iter()
            .map(|key| Key::open(pw, key))
            .collect::<Result<_>>()
            .map(|keys| Some(Keyring { keys, clock: pw.clock.clone() }))
    };
    pw.keys.0.get(&pw.store, &pw.platform, (), load).await?.found()
}

impl Keyring {
    /// A compact JWS. The key pair is used directly, since `jsonwebtoken` would parse it for each call.
    pub fn sign(&self, purpose: Purpose, media_type: &str, claims: &impl Serialize) -> Result<String> {
        let now = self.clock.now();
        let key = self.keys.iter().rfind(|key| key.purpose == purpose && !now.is_past(key.retired_at));
        let key = key.ok_or_else(|| Error::internal(format!("there is no signing key for {purpose}")))?;
        let header = format!(r#"{{"alg":"{:?}","typ":"{media_type}","kid":"{}"}}"#, key.algorithm, key.id);
        let claims = serde_json::to_vec(claims).map_err(Error::internal)?;
        let message = format!("{}.{}", base64(header.as_bytes()), base64(&claims));
        let signature = match &key.pair {
            Pair::Ec(pair) => {
                base64(pair.sign(&SystemRandom::new(), message.as_bytes()).map_err(Error::internal)?.as_ref())
            }
            Pair::Rsa(pair) => {
                let mut signature = vec![0; pair.public_modulus_len()];
                pair.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message.as_bytes(), &mut signature)
                    .map_err(Error::internal)?;
                base64(&signature)
            }
        };
        Ok(format!("{message}.{signature}"))
    }

    /// Checks the signature and the type. What the claims say, their expiry too, is for the caller.
    pub fn verify<T: DeserializeOwned>(
        &self,
        purpose: Purpose,
        media_type: &str,
        jws: &str,
    ) -> Option<(SigningKeyId, T)> {
        let header = jsonwebtoken::decode_header(jws)
            .ok()
            .filter(|header| header.typ.as_deref() == Some(media_type))?;
        let key = self
            .keys
            .iter()
            .find(|key| key.purpose == purpose && Some(key.id.as_str()) == header.kid.as_deref())?;
        let mut validation = Validation::new(key.algorithm);
        validation.required_spec_claims.clear();
        validation.validate_exp = false;
        validation.validate_aud = false;
        Some((key.id.clone(), jsonwebtoken::decode(jws, &key.public, &validation).ok()?.claims))
    }

    pub fn has(&self, id: &SigningKeyId) -> bool {
        self.keys.iter().any(|key| key.id == *id)
    }

    fn published(&self, purposes: &[Purpose]) -> KeySet {
        KeySet {
            keys: self
                .keys
                .iter()
                .filter(|key| purposes.contains(&key.purpose))
                .map(|key| key.jwk.clone())
                .collect(),
        }
    }
}

/// A JSON Web Key Set.
#[derive(Debug, Serialize, ToSchema)]
pub struct KeySet {
    #[schema(value_type = Vec<std::collections::HashMap<String, String>>)]
    pub keys: Vec<Value>,
}

/// The keys that verify tokens.
pub async fn jwks(pw: &Partywall) -> Result<KeySet> {
    Ok(keyring(pw).await?.published(&[Purpose::AccessToken, Purpose::IdToken]))
}

/// The key that verifies audit checkpoints.
pub async fn audit_keys(pw: &Partywall) -> Result<KeySet> {
    Ok(keyring(pw).await?.published(&[Purpose::Audit]))
}
