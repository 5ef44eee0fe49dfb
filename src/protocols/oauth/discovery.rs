//! What any client may read: the provider's metadata and its keys.

use std::sync::Arc;

use axum::http::header;
use partywall_model::{Result, oauth::Scopes};
use partywall_ops::{RequestInfo, runtime::signing_keys};
use serde::Serialize;
use utoipa::ToSchema;

use crate::http::{cors, *};

pub fn routes(table: &mut Table) {
    let mut routes = table.root("OAuth");
    routes.get("/.well-known/openid-configuration", "getDiscovery", "Discover the endpoints", discovery);
    routes.get(
        "/.well-known/oauth-authorization-server",
        "getServerMetadata",
        "The same, at the address of RFC 8414",
        discovery,
    );
    routes.get(
        "/oauth/jwks",
        "getJwks",
        "Get the keys that verify tokens",
        async |request: Arc<RequestInfo>| signing_keys::jwks(&request.pw).await.map(for_any_site),
    );
}

fn for_any_site<T>(body: T) -> WithHeader<Json<T>> {
    WithHeader(Json(body), header::ACCESS_CONTROL_ALLOW_ORIGIN, cors::ANY)
}

/// OpenID Connect Discovery, section 3, which RFC 8414 takes too.
#[derive(Serialize, ToSchema)]
struct Discovery {
    issuer: String,
    authorization_endpoint: String,
    token_endpoint: String,
    userinfo_endpoint: String,
    introspection_endpoint: String,
    revocation_endpoint: String,
    end_session_endpoint: String,
    jwks_uri: String,
    scopes_supported: Vec<String>,
    claims_supported: Vec<&'static str>,
    grant_types_supported: Vec<&'static str>,
    response_types_supported: Vec<&'static str>,
    response_modes_supported: Vec<&'static str>,
    subject_types_supported: Vec<&'static str>,
    prompt_values_supported: Vec<&'static str>,
    code_challenge_methods_supported: Vec<&'static str>,
    id_token_signing_alg_values_supported: Vec<&'static str>,
    token_endpoint_auth_methods_supported: Vec<&'static str>,
    revocation_endpoint_auth_methods_supported: Vec<&'static str>,
    introspection_endpoint_auth_methods_supported: Vec<&'static str>,
    authorization_response_iss_parameter_supported: bool,
    request_uri_parameter_supported: bool,
}

fn names(spaced: &'static str) -> Vec<&'static str> {
    spaced.split_whitespace().collect()
}

async fn discovery(request: Arc<RequestInfo>) -> Result<WithHeader<Json<Discovery>>> {
    let issuer = request.pw.public_url();
    let at = |name: &str| format!("{issuer}/oauth/{name}");
    Ok(for_any_site(Discovery {
        issuer: issuer.to_owned(),
        authorization_endpoint: at("authorize"),
        token_endpoint: at("token"),
        userinfo_endpoint: at("userinfo"),
        introspection_endpoint: at("introspect"),
        revocation_endpoint: at("revoke"),
        end_session_endpoint: at("logout"),
        jwks_uri: at("jwks"),
        scopes_supported: Scopes::advertised().names().map(str::to_owned).collect(),
        claims_supported: names(
            "sub name email email_verified roles tenant_id tenant_ids tenant_external_id auth_time amr sid",
        ),
        grant_types_supported: names("authorization_code refresh_token client_credentials"),
        response_types_supported: names("code"),
        response_modes_supported: names("query form_post"),
        subject_types_supported: names("public"),
        prompt_values_supported: names("none login consent select_account"),
        code_challenge_methods_supported: names("S256"),
        id_token_signing_alg_values_supported: names("RS256"),
        token_endpoint_auth_methods_supported: names("client_secret_basic client_secret_post none"),
        revocation_endpoint_auth_methods_supported: names("client_secret_basic client_secret_post none"),
        introspection_endpoint_auth_methods_supported: names("client_secret_basic client_secret_post"),
        authorization_response_iss_parameter_supported: true,
        request_uri_parameter_supported: false,
    }))
}
