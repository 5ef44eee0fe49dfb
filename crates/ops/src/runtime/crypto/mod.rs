//! Randomness, hashes and bearer secrets.

mod passwords;
mod vault;

use aws_lc_rs::digest::{SHA256, digest};
use data_encoding::{BASE32_DNSSEC, HEXLOWER};
use partywall_model::ids::{Id, TenantId};
pub(crate) use passwords::Passwords;
pub use vault::MasterKey;
pub(crate) use vault::Vault;

#[expect(clippy::disallowed_methods, reason = "this is the source of randomness")]
pub fn random<const N: usize>() -> [u8; N] {
    rand::random()
}

/// `N` random bytes as lower-case letters and digits.
pub fn random_text<const N: usize>() -> String {
    BASE32_DNSSEC.encode(&random::<N>())
}

/// SHA-256 in hex. Enough for a random secret, never for a password.
pub fn hash(bytes: impl AsRef<[u8]>) -> String {
    HEXLOWER.encode(digest(&SHA256, bytes.as_ref()).as_ref())
}

/// Compares in constant time.
pub fn same(a: &str, b: &str) -> bool {
    aws_lc_rs::constant_time::verify_slices_are_equal(a.as_bytes(), b.as_bytes()).is_ok()
}

/// A bearer secret: its kind, its tenant and 256 random bits. It names its tenant so that it can be
/// looked up behind the wall, where only its hash is kept.
pub(crate) struct Secret {
    pub text: String,
    pub tenant: TenantId,
    pub hash: String,
}

impl Secret {
    pub const SESSION: &str = "pws";
    pub const API_KEY: &str = "pwk";
    pub const LINK: &str = "pwl";

    pub fn new(kind: &str, tenant: &TenantId) -> Self {
        let bare = tenant.as_str().trim_start_matches(TenantId::PREFIX).trim_start_matches('-');
        let text = format!("{kind}_{bare}_{}", random_text::<32>());
        Self { hash: hash(&text), tenant: tenant.clone(), text }
    }

    pub fn parse(kind: &str, text: &str) -> Option<Self> {
        let (bare, _) = text.strip_prefix(kind)?.strip_prefix('_')?.split_once('_')?;
        let tenant = TenantId::from(format!("{}-{bare}", TenantId::PREFIX).as_str());
        let plain = bare.bytes().all(|byte| byte.is_ascii_alphanumeric());
        plain.then(|| Self { hash: hash(text), tenant, text: text.to_owned() })
    }
}
