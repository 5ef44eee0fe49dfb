//! What a handler can take.

use std::sync::Arc;

use axum::http::HeaderMap;
use bytes::Bytes;
use partywall_model::{Error, Result, text};
use partywall_ops::{Ctx, RequestInfo, runtime::etag::IfMatch};
use serde::de::{self, DeserializeOwned, IntoDeserializer};
use serde_json::json;
use utoipa::ToSchema;

use super::{Auth, BodyKind, Incoming, Needs, openapi::Operation};

pub trait Extract: Sized {
    fn extract(incoming: &mut Incoming) -> Result<Self>;
    fn needs(_needs: &mut Needs) {}
    fn describe(_operation: &mut Operation<'_>) {}
}

impl Extract for Ctx {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        incoming.ctx.clone().ok_or_else(Error::unauthenticated)
    }

    fn needs(needs: &mut Needs) {
        needs.auth = Auth::Required;
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.parameter(
            "query",
            "tenantId",
            "The organization. It selects, and never grants.",
            json!({"type": "string"}),
        );
    }
}

impl Extract for Option<Ctx> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        Ok(incoming.ctx.clone())
    }

    fn needs(needs: &mut Needs) {
        needs.auth = Auth::Optional;
    }
}

/// A caller at a route that also reads `projectId`.
pub struct InProject(pub Ctx);

impl Extract for InProject {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        Ctx::extract(incoming).map(Self)
    }

    fn needs(needs: &mut Needs) {
        Ctx::needs(needs);
    }

    fn describe(operation: &mut Operation<'_>) {
        Ctx::describe(operation);
        operation.parameter(
            "query",
            "projectId",
            "A project's id or ref, or on lists `all`.",
            json!({"type": "string"}),
        );
    }
}

impl Extract for Arc<RequestInfo> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        Ok(incoming.request_info.clone())
    }
}

impl Extract for HeaderMap {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        Ok(incoming.parts.headers.clone())
    }
}

impl Extract for IfMatch {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        Ok(Self(
            incoming
                .parts
                .headers
                .get("if-match")
                .map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned()),
        ))
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.parameter("header", "If-Match", "The `ETag` that was read.", json!({"type": "string"}));
    }
}

/// The next parameter of the path.
pub struct Path<T>(pub T);

impl<T: DeserializeOwned + ToSchema> Extract for Path<T> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        let text =
            incoming.params.pop_front().ok_or_else(|| Error::internal("the path has too few parameters"))?;
        // As a JSON string, since ids are newtypes, which a bare string does not deserialize into.
        T::deserialize(serde_json::Value::String(text).into_deserializer())
            .map(Self)
            .map_err(|error| malformed("The path", &error))
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.path_parameter::<T>();
    }
}

fn malformed(place: &str, cause: &dyn std::fmt::Display) -> Error {
    Error::invalid(format!("{place}: {}", text::clip(&cause.to_string(), 400)))
}

/// Reads `T` from decoded pairs, such as a query or a form.
pub fn from_pairs<T: DeserializeOwned>(pairs: &[(String, String)]) -> Result<T> {
    let encoded = form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
    let deserializer = serde_urlencoded::Deserializer::new(form_urlencoded::parse(encoded.as_bytes()));
    serde_path_to_error::deserialize(deserializer).map_err(|error| match error.path().iter().next() {
        Some(name) => malformed(&name.to_string(), error.inner()),
        None => malformed("The request", error.inner()),
    })
}

/// The query's parameters that `T` knows. Several of these can read one query.
pub struct Query<T>(pub T);

impl<T: DeserializeOwned + ToSchema> Extract for Query<T> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        from_pairs(&incoming.query).map(Self)
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.query_parameters::<T>();
    }
}

/// A JSON body. An unknown field is an error, since a misspelt `projectIds` would grant everything.
pub struct Body<T>(pub T);

/// A JSON body whose unknown fields are ignored, so that a client can send back what it read.
pub struct LenientBody<T>(pub T);

impl<T: DeserializeOwned + ToSchema> Extract for LenientBody<T> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        serde_json::from_slice(&incoming.body).map(Self).map_err(|error| in_member(incoming, &error))
    }

    fn needs(needs: &mut Needs) {
        needs.body = BodyKind::Json;
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.body::<T>("application/json");
    }
}

/// Names the member of the body in which `error` lies.
fn in_member(incoming: &Incoming, error: &serde_json::Error) -> Error {
    let earlier_lines = incoming.body.split(|byte| *byte == b'\n').take(error.line().saturating_sub(1));
    let offset = earlier_lines.map(|line| line.len() + 1).sum::<usize>() + error.column();
    let cause = error.to_string();
    let cause = cause.rsplit_once(" at line ").map_or(cause.as_str(), |(cause, _)| cause);
    let at_the_end = offset >= incoming.body.trim_ascii_end().len() && cause.starts_with("missing field");
    let member = incoming.members.iter().rfind(|(_, start)| *start <= offset && !at_the_end);
    malformed(member.map_or("The body", |(name, _)| name), &cause)
}

impl<T: DeserializeOwned + ToSchema> Extract for Body<T> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        let mut body = serde_json::Deserializer::from_slice(&incoming.body);
        let is_unknown = |name: &&String| !["tenantId", "projectId"].contains(&name.as_str());
        if let Some(name) = ignored_names::<T>(&mut body).iter().find(is_unknown) {
            let name = text::clip(name, 80);
            return Err(Error::invalid(format!(
                "Unknown field `{name}`; the fields are {}",
                field_names::<T>()
            )));
        }
        LenientBody::extract(incoming).map(|LenientBody(value)| Self(value))
    }

    fn needs(needs: &mut Needs) {
        LenientBody::<T>::needs(needs);
    }

    fn describe(operation: &mut Operation<'_>) {
        LenientBody::<T>::describe(operation);
    }
}

/// The names at the top of `source` that `T` has no use for.
fn ignored_names<'de, T: DeserializeOwned>(source: impl de::Deserializer<'de>) -> Vec<String> {
    let mut names = Vec::new();
    let note = |path: serde_ignored::Path<'_>| {
        if let serde_ignored::Path::Map { parent: serde_ignored::Path::Root, key } = path {
            names.push(key);
        }
    };
    // Any other fault is for the reading that follows to report.
    serde_ignored::deserialize::<_, _, T>(source, note).ok();
    names
}

fn field_names<T: ToSchema>() -> String {
    let schema = json!(T::schema());
    let names = schema["properties"].as_object().into_iter().flat_map(|fields| fields.keys());
    names.map(String::as_str).collect::<Vec<_>>().join(", ")
}

/// A URL-encoded body. As in the query, a field that is empty counts as left out.
pub struct Form<T>(pub T);

impl<T: DeserializeOwned + ToSchema> Extract for Form<T> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        let filled: Vec<_> = incoming.form.iter().filter(|(_, value)| !value.is_empty()).cloned().collect();
        from_pairs(&filled).map(Self)
    }

    fn needs(needs: &mut Needs) {
        needs.body = BodyKind::Form;
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.body::<T>("application/x-www-form-urlencoded");
    }
}

/// A file as the body, of at most `LIMIT` bytes.
pub struct File<const LIMIT: usize>(pub Bytes);

impl<const LIMIT: usize> Extract for File<LIMIT> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        Ok(Self(incoming.body.clone()))
    }

    fn needs(needs: &mut Needs) {
        needs.body = BodyKind::File(LIMIT);
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.file_body();
    }
}

/// The body unread. The handler must bound its size and the time that it takes.
pub struct Stream(pub axum::body::Body);

impl Extract for Stream {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        Ok(Self(std::mem::take(incoming.stream())))
    }

    fn needs(needs: &mut Needs) {
        needs.body = BodyKind::Stream;
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.file_body();
    }
}

/// A query in which an unknown or empty parameter is an error, where leaving one out does more and not
/// less: a mistyped `dryRun` would be a real run, and a mistyped `permission` no check.
pub struct ExactQuery<T>(pub T);

impl<T: DeserializeOwned + ToSchema> Extract for ExactQuery<T> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        let pairs = form_urlencoded::parse(incoming.parts.uri.query().unwrap_or_default().as_bytes());
        let ignored = ignored_names::<T>(serde_urlencoded::Deserializer::new(pairs));
        for (name, value) in pairs {
            let is_common = ["tenantId", "limit", "cursor"].contains(&&*name);
            let fault = match ignored.iter().any(|ignored| *ignored == name) {
                false if value.is_empty() => "give it a value".to_owned(),
                true if !is_common => format!("unknown parameter; there are {}", field_names::<T>()),
                _ => continue,
            };
            return Err(malformed(&text::clip(&name, 80), &fault));
        }
        Query::extract(incoming).map(|Query(query)| Self(query))
    }

    fn describe(operation: &mut Operation<'_>) {
        Query::<T>::describe(operation);
    }
}
