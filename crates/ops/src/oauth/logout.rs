//! Signing out at a client's request (OpenID Connect RP-Initiated Logout). The session's grants end
//! with it, unless they are for offline access.

use super::{identity, with_query};
use crate::{
    access::{Browser, clients},
    prelude::*,
    sign_in::sessions,
};

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct LogoutRequest {
    pub id_token_hint: Option<String>,
    pub client_id: Option<String>,
    /// Exactly one of the client's `postLogoutRedirectUris` or `redirectUris`.
    pub post_logout_redirect_uri: Option<String>,
    pub state: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum AskedBy {
    Client,
    /// On the page that `Logout::Confirm` leads to.
    User,
}

pub enum Logout {
    /// Nothing shows that the request comes from a client of this session, so the user is asked.
    Confirm,
    /// With the address to go on to.
    Done(Option<String>),
}

pub async fn logout(
    request_info: &RequestInfo,
    ctx: Option<&Ctx>,
    browser: &Browser<'_>,
    request: &LogoutRequest,
    asked_by: AskedBy,
) -> Result<Logout> {
    let hint = match &request.id_token_hint {
        Some(token) => identity::read_hint(&request_info.pw, token).await?,
        None => None,
    };
    let hinted = hint.as_ref().map(|hint| hint.aud.as_str());
    let named = request.client_id.as_deref();
    if hinted.zip(named).is_some_and(|(hinted, named)| hinted != named) {
        return Err(Error::invalid("id_token_hint was not made for this client_id"));
    }
    let client = clients::client(&request_info.pw, &hinted.or(named).unwrap_or_default().into()).await?;
    let registered = |uri: &str| client.iter().any(|client| client.app.may_return_after_logout_to(uri));
    // An address that is not the client's is never followed, but the user can still sign out.
    let onward = request.post_logout_redirect_uri.as_ref().filter(|uri| registered(uri));
    if let Some((ctx, session)) = ctx.and_then(|ctx| Some((ctx, ctx.principal().session.as_ref()?))) {
        if asked_by == AskedBy::Client && hint.is_none_or(|hint| !session.is_or_follows(&hint.sid)) {
            return Ok(Logout::Confirm);
        }
        sessions::sign_out(ctx, browser).await?;
    } else if let Some(hint) = hint {
        // From the client's server, or from a browser that withholds its cookie.
        sessions::sign_out_by_id(request_info, &hint.sub, &hint.sid).await?;
    }
    Ok(Logout::Done(onward.map(|uri| with_query(uri, &[("state", request.state.as_deref())]))))
}
