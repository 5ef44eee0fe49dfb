//! The authorization response: a code or an error, on its way back to the client.

use super::AuthorizationRequest;
use crate::oauth::with_query;

pub struct Answer {
    /// One that the client registered.
    pub redirect_uri: String,
    pub parameters: Vec<(&'static str, String)>,
    /// The browser posts the parameters, and does not put them in the address.
    pub is_form: bool,
}

impl Answer {
    pub(super) fn new(request: &AuthorizationRequest, issuer: &str, own: &[(&'static str, &str)]) -> Self {
        let state = request.state.as_deref().map(|state| ("state", state));
        let parameters = own.iter().copied().chain(state).chain([("iss", issuer)]);
        Self {
            redirect_uri: request.redirect_uri.clone().unwrap_or_default(),
            parameters: parameters.map(|(name, value)| (name, value.to_owned())).collect(),
            is_form: request.wants_form_post(),
        }
    }

    /// With the parameters in the query.
    pub fn address(&self) -> String {
        let parameters: Vec<_> =
            self.parameters.iter().map(|(name, value)| (*name, Some(value.as_str()))).collect();
        with_query(&self.redirect_uri, &parameters)
    }
}
