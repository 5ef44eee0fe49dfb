//! The token endpoint (RFC 6749).

use std::sync::Arc;

use axum::{
    http::{HeaderMap, HeaderValue, StatusCode, header},
    response::Response,
};
use futures_util::future::BoxFuture;
use partywall_model::{Code, Error, Result};
use partywall_ops::{
    Visit, apps,
    tokens::{self, TokenReply},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::http::*;

pub struct OAuth;

#[derive(Serialize, ToSchema)]
struct OAuthError {
    error: String,
    error_description: String,
}

impl Surface for OAuth {
    fn error<'a>(&'a self, _: &'a Incoming, error: Error) -> BoxFuture<'a, Response> {
        let (status, name) = match error.code {
            Code::Unauthenticated | Code::TenantInactive => (StatusCode::UNAUTHORIZED, "invalid_client"),
            Code::PermissionDenied => (StatusCode::BAD_REQUEST, "invalid_scope"),
            Code::RateLimited | Code::Unavailable => (status_of(&error), "temporarily_unavailable"),
            Code::Internal => (status_of(&error), "server_error"),
            code if code.status() == 403 => (StatusCode::BAD_REQUEST, "unauthorized_client"),
            _ => (status_of(&error), "invalid_request"),
        };
        let name = error.details.as_ref().and_then(|name| name.as_str()).unwrap_or(name).to_owned();
        let body = OAuthError { error: name, error_description: error.public_message().to_owned() };
        let mut response = json_response(status, &body).unwrap_or_else(error_response);
        if status == StatusCode::UNAUTHORIZED {
            response
                .headers_mut()
                .insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Basic realm=\"partywall\""));
        }
        Box::pin(async { response })
    }

    fn admits_other_sites(&self) -> bool {
        true
    }

    fn describe_errors(&self, operation: &mut openapi::Operation<'_>) {
        operation.json_reply::<OAuthError>("default", "An error");
    }
}

#[derive(Deserialize, ToSchema)]
pub struct TokenRequest {
    grant_type: String,
    scope: Option<String>,
    client_id: Option<String>,
    client_secret: Option<String>,
    #[serde(rename = "tenantId", alias = "tenant_id")]
    tenant_id: Option<String>,
}

fn basic(headers: &HeaderMap) -> Option<(String, String)> {
    let (_, encoded) = credentials::header_text(headers, "authorization")?
        .split_once(' ')
        .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic"))?;
    let pair = String::from_utf8(data_encoding::BASE64.decode(encoded.trim().as_bytes()).ok()?).ok()?;
    let decode =
        |part| percent_encoding::percent_decode_str(part).decode_utf8_lossy().replace('\0', "\u{fffd}");
    pair.split_once(':').map(|(id, secret)| (decode(id), decode(secret)))
}

pub async fn token(
    visit: Arc<Visit>,
    headers: HeaderMap,
    Form(request): Form<TokenRequest>,
) -> Result<Json<TokenReply>> {
    let (id, secret) = match (basic(&headers), request.client_secret) {
        (Some(_), Some(_)) => {
            return Err(Error::invalid("Send the client's secret in the header or in the form, not both"));
        }
        (Some(pair), None) => pair,
        (None, secret) => (request.client_id.unwrap_or_default(), secret.unwrap_or_default()),
    };
    let (mut ctx, client) = apps::authenticate(&visit, &id.as_str().into(), &secret).await?;
    if request.grant_type != "client_credentials" {
        return Err(
            Error::invalid("This grant_type is not supported").with_details("unsupported_grant_type".into())
        );
    }
    request.tenant_id.iter().try_for_each(|tenant| ctx.tenant.and("tenantId", tenant))?;
    ctx.logging_refusals(tokens::client_credentials(&ctx, &client, request.scope.as_deref()).await)
        .await
        .map(Json)
}
