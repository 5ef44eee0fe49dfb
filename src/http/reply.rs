//! What a handler can return. `()` is 204.

use axum::{
    http::{HeaderName, HeaderValue, StatusCode, header},
    response::Response,
};
use partywall_model::{Error, Result};
use partywall_ops::runtime::etag::{Versioned, WithVersion};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use serde::Serialize;
use utoipa::ToSchema;

use super::openapi::Operation;

pub trait Reply {
    fn respond(self) -> Result<Response>;
    fn describe(operation: &mut Operation<'_>);
}

pub fn response(status: StatusCode, media_type: &'static str, body: impl Into<axum::body::Body>) -> Response {
    let mut response = Response::new(body.into());
    *response.status_mut() = status;
    response.headers_mut().insert(header::CONTENT_TYPE, HeaderValue::from_static(media_type));
    response
}

pub fn json_response(status: StatusCode, value: &impl Serialize) -> Result<Response> {
    let mut bytes = Vec::with_capacity(1024);
    serde_json::to_writer(&mut bytes, value).map_err(Error::internal)?;
    Ok(response(status, "application/json", bytes))
}

pub struct Json<T>(pub T);

impl<T: Serialize + ToSchema> Reply for Json<T> {
    fn respond(self) -> Result<Response> {
        json_response(StatusCode::OK, &self.0)
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.json_reply::<T>("200", "OK");
    }
}

pub struct Created<T>(pub T);

impl<T: Serialize + ToSchema> Reply for Created<T> {
    fn respond(self) -> Result<Response> {
        json_response(StatusCode::CREATED, &self.0)
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.json_reply::<T>("201", "Created");
    }
}

impl Reply for () {
    fn respond(self) -> Result<Response> {
        Response::builder()
            .status(StatusCode::NO_CONTENT)
            .body(axum::body::Body::empty())
            .map_err(Error::internal)
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.reply("204", "Done", None);
    }
}

/// For pages and redirects, which the OpenAPI document does not describe further.
impl Reply for Response {
    fn respond(self) -> Result<Response> {
        Ok(self)
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.reply("2XX", "Done", None);
    }
}

/// A reply with one more header.
pub struct WithHeader<R>(pub R, pub HeaderName, pub HeaderValue);

impl<R> WithHeader<R> {
    pub fn etag(version: i64, reply: R) -> Result<Self> {
        Ok(Self(
            reply,
            header::ETAG,
            partywall_ops::runtime::etag::etag(version).try_into().map_err(Error::internal)?,
        ))
    }
}

/// `value` as JSON, with its version as the `ETag`.
pub fn with_etag<T: Versioned>(value: T) -> Result<WithHeader<Json<T>>> {
    WithHeader::etag(value.version(), Json(value))
}

pub fn created_with_etag<T: Versioned>(value: T) -> Result<WithHeader<Created<T>>> {
    WithHeader::etag(value.version(), Created(value))
}

pub fn with_given_etag<T>(reply: WithVersion<T>) -> Result<WithHeader<Json<T>>> {
    WithHeader::etag(reply.version, Json(reply.value))
}

impl<R: Reply> Reply for WithHeader<R> {
    fn respond(self) -> Result<Response> {
        let mut response = self.0.respond()?;
        response.headers_mut().append(self.1, self.2);
        Ok(response)
    }

    fn describe(operation: &mut Operation<'_>) {
        R::describe(operation);
    }
}

/// A reply with these `Set-Cookie` values.
pub struct WithCookies<R>(pub R, pub Vec<HeaderValue>);

impl<R: Reply> Reply for WithCookies<R> {
    fn respond(self) -> Result<Response> {
        let mut response = self.0.respond()?;
        for cookie in self.1 {
            response.headers_mut().append(header::SET_COOKIE, cookie);
        }
        Ok(response)
    }

    fn describe(operation: &mut Operation<'_>) {
        R::describe(operation);
    }
}

/// Bytes that a user supplied. With a name they are an attachment; either way they run no script.
pub struct Download {
    pub media_type: String,
    pub name: Option<String>,
    pub body: axum::body::Body,
}

impl Reply for Download {
    fn respond(self) -> Result<Response> {
        let mut response = Response::builder()
            .header(header::CONTENT_TYPE, self.media_type)
            .header(header::CONTENT_SECURITY_POLICY, "default-src 'none'; sandbox");
        if let Some(name) = self.name {
            let plain = name.replace(|c: char| !c.is_ascii_alphanumeric() && !"-_.".contains(c), "_");
            let encoded = utf8_percent_encode(&name, NON_ALPHANUMERIC).to_string().replace("%2E", ".");
            response = response.header(
                header::CONTENT_DISPOSITION,
                format!("attachment; filename=\"{plain}\"; filename*=UTF-8''{encoded}"),
            );
        }
        response.body(self.body).map_err(Error::internal)
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.reply(
            "200",
            "The file",
            Some(("*/*", serde_json::json!({"type": "string", "format": "binary"}))),
        );
    }
}
