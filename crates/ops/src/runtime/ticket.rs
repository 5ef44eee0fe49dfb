//! A ticket carries state from one request to the next through a client, which can neither read nor
//! change it. Nothing is stored, so it works on any node, and as often as it is shown until it expires.

use data_encoding::BASE64URL_NOPAD;
use serde::de::DeserializeOwned;

use super::prelude::*;

/// It opens only for the same `purpose`.
pub fn seal(pw: &Partywall, purpose: &str, until: Time, content: &impl Serialize) -> Result<String> {
    let plain = serde_json::to_vec(&(until, content)).map_err(Error::internal)?;
    Ok(BASE64URL_NOPAD.encode(&pw.vault.seal(purpose, &plain)?))
}

/// `None` for one that is damaged, expired, or made for another purpose.
pub fn open<T: DeserializeOwned>(pw: &Partywall, purpose: &str, ticket: &str) -> Option<T> {
    let sealed = BASE64URL_NOPAD.decode(ticket.as_bytes()).ok()?;
    let plain = pw.vault.unseal(purpose, &sealed).ok()?;
    let (until, content): (Time, T) = serde_json::from_slice(&plain).ok()?;
    (pw.now() < until).then_some(content)
}
