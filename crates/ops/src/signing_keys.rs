//! The installation's signing keys, sealed at rest. Each purpose has its own, so that nothing signed
//! as one thing verifies as another. A rotated key goes on verifying until its tokens have expired.

use std::sync::Arc;

use aws_lc_rs::{
    encoding::AsDer,
    rand::SystemRandom,
    rsa::KeySize,
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair, RSA_PKCS1_SHA256, RsaKeyPair},
};
use data_encoding::BASE64URL_NOPAD;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use partywall_model::{ids::SigningKeyId, scope::CrossTenant, time::DAY};
use partywall_store::{Effect, installation::StoredKey};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::{cache::TenantCache, prelude::*};

const KEYS: CrossTenant = cross_tenant!("signing keys belong to the installation");
pub(crate) const KEPT_AFTER_ROTATION: std::time::Duration = DAY;

partywall_model::named_enum!(Purpose {
    /// ES256.
    AccessToken = "access_token",
    /// RS256, which every OpenID client supports.
    IdToken = "id_token",
    /// ES256. Never rotated, since checkpoints are kept for years.
    Audit = "audit",
});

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
    retired: bool,
}

/// Newest first.
pub(crate) struct Keyring(Vec<Key>);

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
        (jwk["kid"], jwk["alg"], jwk["use"]) = (json!(stored.id), json!(algorithm), json!("sig"));
        let public = DecodingKey::from_jwk(&serde_json::from_value(jwk.clone()).map_err(Error::internal)?);
        let (public, retired) = (public.map_err(Error::internal)?, stored.retired_at.is_some());
        Ok(Self { id: stored.id, purpose, pair, algorithm, jwk, public, retired })
    }
}

pub(crate) async fn keyring(pw: &Partywall) -> Result<Arc<Keyring>> {
    let load = || async {
        let stored = store::installation::signing_keys(&pw.store.read_across(KEYS)).await?;
        stored
            .into_iter()
            .map(|key| Key::open(pw, key))
            .collect::<Result<_>>()
            .map(|keys| Some(Keyring(keys)))
    };
    pw.keys.0.get(&pw.store, &pw.platform, (), load).await?.found()
}

impl Keyring {
    /// A compact JWS. The key pair is used directly, since `jsonwebtoken` would parse it for each call.
    pub fn sign(&self, purpose: Purpose, media_type: &str, claims: &impl Serialize) -> Result<String> {
        let key = self.0.iter().find(|key| key.purpose == purpose && !key.retired);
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
            .0
            .iter()
            .find(|key| key.purpose == purpose && Some(key.id.as_str()) == header.kid.as_deref())?;
        let mut validation = Validation::new(key.algorithm);
        validation.required_spec_claims.clear();
        (validation.validate_exp, validation.validate_aud) = (false, false);
        Some((key.id.clone(), jsonwebtoken::decode(jws, &key.public, &validation).ok()?.claims))
    }

    pub fn has(&self, id: &SigningKeyId) -> bool {
        self.0.iter().any(|key| key.id == *id)
    }

    fn published(&self, audit: bool) -> KeySet {
        KeySet {
            keys: self
                .0
                .iter()
                .filter(|key| (key.purpose == Purpose::Audit) == audit)
                .map(|key| key.jwk.clone())
                .collect(),
        }
    }
}

async fn generate(pw: &Partywall, purpose: Purpose) -> Result<StoredKey> {
    let der = tokio::task::spawn_blocking(move || match purpose {
        Purpose::IdToken => Ok(RsaKeyPair::generate(KeySize::Rsa2048)?.as_der()?.as_ref().to_vec()),
        _ => EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING)?
            .to_pkcs8v1()
            .map(|der| der.as_ref().to_vec()),
    });
    let der = der.await.map_err(Error::internal)?.map_err(Error::internal)?;
    let id: SigningKeyId = pw.new_id();
    let sealed_key = pw.vault.seal(&format!("{purpose} {id}"), &der)?;
    Ok(StoredKey { id, purpose: purpose.to_string(), sealed_key, created_at: pw.now(), retired_at: None })
}

/// Makes the keys of a new installation.
pub(crate) async fn ensure(pw: &Partywall) -> Result<()> {
    let tx = pw.store.write_across(KEYS).await?;
    tx.tenant(&pw.platform).await?;
    if !store::installation::signing_keys(&tx).await?.is_empty() {
        return Ok(());
    }
    for purpose in Purpose::ALL {
        store::installation::replace_signing_key(&tx, &generate(pw, *purpose).await?).await?;
    }
    tx.commit(Effect::Access).await
}

/// A JSON Web Key Set.
#[derive(Debug, Serialize, ToSchema)]
pub struct KeySet {
    #[schema(value_type = Vec<std::collections::HashMap<String, String>>)]
    pub keys: Vec<Value>,
}

/// The keys that verify tokens.
pub async fn jwks(pw: &Partywall) -> Result<KeySet> {
    Ok(keyring(pw).await?.published(false))
}

/// The key that verifies audit checkpoints.
pub async fn audit_keys(pw: &Partywall) -> Result<KeySet> {
    Ok(keyring(pw).await?.published(true))
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Rotation {
    /// Drops the earlier keys at once, and with them every token that they signed.
    #[serde(default)]
    pub revoke_previous: bool,
}

pub async fn rotate(ctx: &Ctx, rotation: Rotation) -> Result<KeySet> {
    let (access, pw) = (ctx.authorize_platform(Action::Update).await?, &ctx.pw);
    let keys = [generate(pw, Purpose::AccessToken).await?, generate(pw, Purpose::IdToken).await?];
    let tx = pw.store.write_across(KEYS).await?;
    let platform = tx.tenant(&pw.platform).await?;
    for key in &keys {
        store::installation::replace_signing_key(&tx, key).await?;
    }
    if rotation.revoke_previous {
        store::installation::delete_signing_keys(&tx, Time::from_millis(i64::MAX)).await?;
    }
    let event = Event::on("signing_key.rotate", &keys[0].id).with("revokePrevious", rotation.revoke_previous);
    access.record(&platform, [event]).await?;
    tx.commit(Effect::Access).await?;
    jwks(pw).await
}

/// Drops keys whose tokens have all expired.
pub(crate) async fn drop_retired(pw: &Partywall) -> Result<()> {
    let tx = pw.store.write_across(KEYS).await?;
    tx.tenant(&pw.platform).await?;
    store::installation::delete_signing_keys(&tx, pw.now() - KEPT_AFTER_ROTATION).await?;
    tx.commit(Effect::Access).await
}
