//! What differs between kinds of route: how an error looks, and which headers every reply gets.

use axum::{
    http::{HeaderValue, StatusCode, header},
    response::Response,
};
use futures_util::future::BoxFuture;
use partywall_model::{Code, Error};
use serde::Serialize;
use utoipa::ToSchema;

use super::{Incoming, json_response, openapi::Operation};

pub trait Surface: Sync {
    /// `incoming.ctx` is there if the caller was authenticated.
    fn error<'a>(&'a self, incoming: &'a Incoming, error: Error) -> BoxFuture<'a, Response>;

    /// Adds headers to every reply, errors included.
    fn finish(&self, _incoming: &Incoming, _response: &mut Response) {}

    /// Whether a browser may post here from another site. Only for routes that use no cookie.
    fn admits_other_sites(&self) -> bool {
        false
    }

    fn describe_errors(&self, operation: &mut Operation<'_>) {
        operation.json_reply::<ErrorBody>("default", "An error");
    }
}

#[derive(Serialize, ToSchema)]
#[schema(as = Error)]
pub struct ErrorBody {
    error: Code,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Value>)]
    details: Option<Box<serde_json::Value>>,
}

pub fn status_of(error: &Error) -> StatusCode {
    StatusCode::from_u16(error.code.status()).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
}

pub fn error_response(error: Error) -> Response {
    let status = status_of(&error);
    let message = error.public_message().to_owned();
    let body = ErrorBody { error: error.code, message, details: error.details };
    let mut response = json_response(status, &body).unwrap_or_default();
    *response.status_mut() = status;
    if status == StatusCode::UNAUTHORIZED {
        response.headers_mut().insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
    }
    response
}

/// JSON, with the errors of the wire contract.
pub struct Api;

impl Surface for Api {
    fn error<'a>(&'a self, _: &'a Incoming, error: Error) -> BoxFuture<'a, Response> {
        Box::pin(async { error_response(error) })
    }

    fn finish(&self, incoming: &Incoming, response: &mut Response) {
        super::cors::finish(incoming, response);
    }
}
