//! The OAuth endpoints, which have the error format of their own standards.

mod token;

use std::sync::Arc;

use partywall_ops::{Visit, signing_keys};
use serde::Serialize;
use utoipa::ToSchema;

use crate::http::*;

pub fn routes(table: &mut Table) {
    table.group("", Some("OAuth"), &token::OAuth).post(
        "/oauth/token",
        "token",
        "Get an access token",
        token::token,
    );
    let mut routes = table.root("OAuth");
    routes.get("/oauth/jwks", "getJwks", "Get the keys that verify tokens", async |visit: Arc<Visit>| {
        signing_keys::jwks(&visit.pw).await.map(Json)
    });
    routes.get(
        "/.well-known/openid-configuration",
        "getDiscovery",
        "Discover the endpoints",
        async |visit: Arc<Visit>| {
            let issuer = visit.pw.public_url();
            Ok(Json(Discovery {
                issuer: issuer.to_owned(),
                token_endpoint: format!("{issuer}/oauth/token"),
                jwks_uri: format!("{issuer}/oauth/jwks"),
                grant_types_supported: vec!["client_credentials"],
                token_endpoint_auth_methods_supported: vec!["client_secret_basic", "client_secret_post"],
            }))
        },
    );
}

#[derive(Serialize, ToSchema)]
struct Discovery {
    issuer: String,
    token_endpoint: String,
    jwks_uri: String,
    grant_types_supported: Vec<&'static str>,
    token_endpoint_auth_methods_supported: Vec<&'static str>,
}
