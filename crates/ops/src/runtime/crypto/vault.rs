//! Secrets at rest. The master key seals one random data key, and that seals everything else, so
//! changing the master key rewrites a single row.

use std::str::FromStr;

use aws_lc_rs::{
    aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey},
    hmac,
};
use data_encoding::{BASE64, BASE64_NOPAD};
use partywall_model::scope::CrossTenant;
use partywall_store::{Across, Effect, Store};

use super::random;
use crate::runtime::prelude::*;

const DATA_KEY: &str = "data_key";
const DATA_KEY_IN_ROTATION: &str = "data_key_in_rotation";

#[derive(Clone)]
pub struct MasterKey([u8; 32]);

impl MasterKey {
    pub fn generate() -> Self {
        Self(random())
    }

    pub fn to_base64(&self) -> String {
        BASE64.encode(&self.0)
    }
}

impl FromStr for MasterKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let standard = text.trim().trim_end_matches('=').replace('-', "+").replace('_', "/");
        let bytes = BASE64_NOPAD.decode(standard.as_bytes()).ok().and_then(|bytes| bytes.try_into().ok());
        bytes.map(Self).ok_or_else(|| {
            Error::invalid("must be 32 bytes in base64; make one with `openssl rand -base64 32`")
        })
    }
}

pub struct Vault {
    cipher: LessSafeKey,
    mac: hmac::Key,
}

impl Vault {
    fn new(key: &[u8]) -> Result<Self> {
        let derive = |label: &str| hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, key), label.as_bytes());
        let cipher = UnboundKey::new(&AES_256_GCM, derive("seal").as_ref()).map_err(Error::internal)?;
        Ok(Self {
            cipher: LessSafeKey::new(cipher),
            mac: hmac::Key::new(hmac::HMAC_SHA256, derive("mac").as_ref()),
        })
    }

    pub async fn open(store: &Store, leave: CrossTenant, master_key: &MasterKey) -> Result<Self> {
        let fresh = Self::new(&master_key.0)?.seal(DATA_KEY, &random::<32>())?;
        let tx = store.write_across(leave).await?;
        store::runtime::installation::init_meta(&tx, DATA_KEY, &fresh).await?;
        let data_key = Self::data_key(&tx, master_key).await?;
        tx.commit(Effect::Data).await?;
        Self::new(&data_key)
    }

    pub async fn data_key(db: &Across, master_key: &MasterKey) -> Result<Vec<u8>> {
        let master = Self::new(&master_key.0)?;
        for name in [DATA_KEY, DATA_KEY_IN_ROTATION] {
            let sealed = store::runtime::installation::meta(db, name).await?.unwrap_or_default();
            if let Ok(data_key) = master.unseal(DATA_KEY, &sealed) {
                return Ok(data_key);
            }
        }
        Err(Error::invalid(
            "The master key does not open this database. Set PARTYWALL_MASTER_KEY, or put back the file \
             master.key, with the key that the database was made with or last rotated to",
        ))
    }

    /// From now on `current`, which must open the database already, and `also` open it, and no other key.
    pub async fn wrap(db: &Across, current: &MasterKey, also: Option<&MasterKey>) -> Result<()> {
        let data_key = Self::data_key(db, current).await?;
        for (name, key) in [(DATA_KEY, Some(current)), (DATA_KEY_IN_ROTATION, also)] {
            let sealed = key.map(|key| Self::new(&key.0)?.seal(DATA_KEY, &data_key)).transpose()?;
            store::operator::checks::set_meta(db, name, sealed.as_deref()).await?;
        }
        Ok(())
    }

    /// `label` says what the secret is and whose, so that it opens nowhere else.
    pub fn seal(&self, label: &str, secret: &[u8]) -> Result<Vec<u8>> {
        let nonce = random::<NONCE_LEN>();
        let mut sealed = secret.to_vec();
        self.cipher
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::from(label), &mut sealed)
            .map_err(Error::internal)?;
        Ok([&nonce[..], &sealed].concat())
    }

    pub fn unseal(&self, label: &str, sealed: &[u8]) -> Result<Vec<u8>> {
        let refused = || Error::internal(format!("a sealed value ({label}) does not open"));
        let (nonce, rest) = sealed.split_first_chunk().ok_or_else(refused)?;
        let mut buffer = rest.to_vec();
        let secret =
            self.cipher.open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::from(label), &mut buffer);
        secret.map(|secret| secret.to_vec()).map_err(|_| refused())
    }

    /// A tag that only this installation can make for these parts.
    pub fn tag(&self, parts: &[&str]) -> String {
        let mut context = hmac::Context::with_key(&self.mac);
        for part in parts {
            context.update(&(part.len() as u64).to_be_bytes());
            context.update(part.as_bytes());
        }
        data_encoding::BASE64URL_NOPAD.encode(&context.sign().as_ref()[..18])
    }
}
