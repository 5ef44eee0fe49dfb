//! Behind forward-auth, people sign in on a service's own site, which is where the cookies are. The
//! provider knows only Partywall's address, so the state says which site its answer goes on to.

use data_encoding::BASE64URL_NOPAD;

use super::SIGNING_IN;
use crate::prelude::*;

/// The origin, among those that the operator registered for a service, that has this host.
async fn registered(pw: &Partywall, host: &str) -> Result<Option<String>> {
    let has_host = |origin: &str| origin.split_once("://").is_some_and(|(_, own)| own == host);
    if has_host(pw.public_url()) {
        return Ok(None);
    }
    let services =
        store::clients::apps::services(&pw.store.read(&SIGNING_IN.enter(&pw.platform)), "", usize::MAX)
            .await?;
    Ok(services
        .iter()
        .filter(|service| service.active)
        .flat_map(|service| service.origins())
        .find(|origin| has_host(origin)))
}

/// What to add to the state of a sign-in that starts at `host`.
pub(super) async fn mark(pw: &Partywall, host: &str) -> Result<String> {
    let site = registered(pw, host).await?;
    Ok(site.map(|_| format!(".{}", BASE64URL_NOPAD.encode(host.as_bytes()))).unwrap_or_default())
}

/// The service's site where the sign-in with this state began, if it began at one.
pub async fn site_of(pw: &Partywall, state: &str) -> Result<Option<String>> {
    let host = state.split_once('.').and_then(|(_, mark)| BASE64URL_NOPAD.decode(mark.as_bytes()).ok());
    let Some(host) = host else { return Ok(None) };
    registered(pw, &String::from_utf8_lossy(&host)).await
}
