//! `Idempotency-Key` on the routes that answer 201.

use axum::{
    http::{HeaderName, HeaderValue, StatusCode, header},
    response::Response,
};
use http_body_util::BodyExt;
use partywall_model::Error;
use partywall_ops::access::{idempotency, idempotency::Outcome};

use super::{Incoming, Pending, response};

const KEY: HeaderName = HeaderName::from_static("idempotency-key");
const REPLAYED: HeaderName = HeaderName::from_static("idempotent-replayed");

/// A reply, and the form in which it is stored: its `ETag`, a line end, and its body.
struct Kept(axum::http::response::Parts, Vec<u8>);

impl AsRef<[u8]> for Kept {
    fn as_ref(&self) -> &[u8] {
        &self.1
    }
}

fn split(stored: &[u8]) -> (Option<HeaderValue>, Vec<u8>) {
    let mut parts = stored.splitn(2, |byte| *byte == b'\n');
    let etag =
        parts.next().filter(|etag| !etag.is_empty()).and_then(|etag| HeaderValue::from_bytes(etag).ok());
    (etag, parts.next().unwrap_or_default().to_vec())
}

/// `work` as it is, if the request has no key.
pub fn guard(incoming: &Incoming, work: Pending) -> Pending {
    let headers = &incoming.parts.headers;
    let (Some(key), Some(ctx)) = (headers.get(KEY).cloned(), incoming.ctx.clone()) else { return work };
    let address = incoming.parts.uri.to_string();
    let body = incoming.body.clone();
    // A streamed body has not been read yet, so its length stands in for it.
    let length = headers.get(header::CONTENT_LENGTH).filter(|_| body.is_empty()).cloned();
    let operation = async {
        let (parts, body) = work.await?.into_parts();
        let body = body.collect().await.map_err(Error::internal)?.to_bytes();
        let stored =
            [parts.headers.get(header::ETAG).map_or(&[][..], HeaderValue::as_bytes), b"\n", &body].concat();
        Ok(Kept(parts, stored))
    };
    // In a task of its own: a client that hangs up is the one that will ask again.
    let task = tokio::spawn(async move {
        let request = [address.as_bytes(), &body, length.as_ref().map_or(&[][..], HeaderValue::as_bytes)];
        idempotency::once(&ctx, key.as_bytes(), &request, operation).await
    });
    Box::pin(async { task.await.map_err(Error::internal)?.map(respond) })
}

fn respond(outcome: Outcome<Kept>) -> Response {
    match outcome {
        Outcome::First(Kept(parts, stored)) => Response::from_parts(parts, split(&stored).1.into()),
        Outcome::Replayed(stored) => {
            let (etag, body) = split(&stored);
            let mut reply = response(StatusCode::CREATED, "application/json", body);
            reply.headers_mut().extend(etag.map(|etag| (header::ETAG, etag)));
            reply.headers_mut().insert(REPLAYED, HeaderValue::from_static("true"));
            reply
        }
    }
}
