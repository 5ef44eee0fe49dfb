//! Signing out at a client's request (OpenID Connect RP-Initiated Logout). The session's grants end
//! with it, unless they are for offline access.

use super::{identity, with_query};
use crate::{apps, prelude::*, sessions};

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct LogoutRequest {
    pub id_token_hint: Option<String>,
    pub client_id: Option<String>,
    /// Exactly one of the client's `postLogoutRedirectUris` or `redirectUris`.
    pub post_logout_redirect_uri: Option<String>,
    pub state: Option<String>,
}

pub enum Logout {
    /// Nothing shows that the request comes from a client of this session, so the user is asked.
    Confirm,
    /// With the address to go on to.
    Done(Option<String>),
}

pub async fn logout(
    visit: &Visit,
    ctx: Option<&Ctx>,
    request: &LogoutRequest,
    confirmed: bool,
) -> Result<Logout> {
    let hint = match &request.id_token_hint {
        Some(token) => identity::read_hint(&visit.pw, token).await?,
        None => None,
    };
    let (hinted, named) = (hint.as_ref().map(|hint| hint.aud.as_str()), request.client_id.as_deref());
    if hinted.zip(named).is_some_and(|(hinted, named)| hinted != named) {
        return Err(Error::invalid("id_token_hint was not made for this client_id"));
    }
    let client = apps::client(&visit.pw, &hinted.or(named).unwrap_or_default().into()).await?;
    let registered = |uri: &String| {
        client.iter().any(|client| {
            client.app.post_logout_redirect_uris.contains(uri) || client.app.redirect_uris.contains(uri)
        })
    };
    // An address that is not the client's is never followed, but the user can still sign out.
    let onward = request.post_logout_redirect_uri.as_ref().filter(|uri| registered(uri));
    if let Some((ctx, session)) = ctx.and_then(|ctx| Some((ctx, ctx.principal().session.as_ref()?))) {
        if !confirmed && hint.is_none_or(|hint| hint.sid != session.id) {
            return Ok(Logout::Confirm);
        }
        sessions::end(ctx, None).await?;
    }
    Ok(Logout::Done(onward.map(|uri| with_query(uri, &[("state", request.state.as_deref())]))))
}
