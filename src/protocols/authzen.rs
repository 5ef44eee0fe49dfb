//! The HTTPS binding of the OpenID AuthZEN Authorization API 1.0.

use std::{marker::PhantomData, sync::Arc};

use axum::response::Response;
use bytes::Bytes;
use futures_util::future::BoxFuture;
use partywall_model::{Error, Result};
use partywall_ops::{
    Ctx, RequestInfo,
    policies::{
        authzen,
        authzen::{
            ACTION_SEARCH_PATH, EVALUATION_PATH, EVALUATIONS_PATH, RESOURCE_SEARCH_PATH, SUBJECT_SEARCH_PATH,
            schema::{
                AuthzenActionSearch, AuthzenBatch, AuthzenEvaluation, AuthzenResourceSearch,
                AuthzenSubjectSearch,
            },
            search,
            search::Sought,
        },
    },
};
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::http::{openapi::Operation, *};

const CONFIGURATION_PATH: &str = "/.well-known/authzen-configuration";

pub fn routes(table: &mut Table) {
    table.territories.extend(["/access/", CONFIGURATION_PATH].map(|start| (start, &Authzen as &dyn Surface)));
    let mut routes = table.group("", Some("AuthZEN"), &Authzen);
    routes.post(
        EVALUATION_PATH,
        "evaluate",
        "Decide one request",
        async |ctx: Ctx, body: Unparsed<AuthzenEvaluation>| {
            authzen::evaluate(&ctx, body.json()?).await.map(Json)
        },
    );
    routes.post(
        EVALUATIONS_PATH,
        "evaluateBatch",
        "Decide several requests",
        async |ctx: Ctx, body: Unparsed<AuthzenBatch>| {
            authzen::evaluate_batch(&ctx, body.json()?).await.map(Json)
        },
    );
    routes.post(
        SUBJECT_SEARCH_PATH,
        "searchSubjects",
        "List the users who may act on a resource",
        async |ctx: Ctx, body: Unparsed<AuthzenSubjectSearch>| {
            search::entities(&ctx, Sought::Subjects, body.json()?).await.map(Json)
        },
    );
    routes.post(
        RESOURCE_SEARCH_PATH,
        "searchResources",
        "List the records or projects that a subject may act on",
        async |ctx: Ctx, body: Unparsed<AuthzenResourceSearch>| {
            search::entities(&ctx, Sought::Resources, body.json()?).await.map(Json)
        },
    );
    routes.post(
        ACTION_SEARCH_PATH,
        "searchActions",
        "List what a subject may do with a resource",
        async |ctx: Ctx, body: Unparsed<AuthzenActionSearch>| {
            search::actions(&ctx, body.json()?).await.map(Json)
        },
    );
    routes.get(
        CONFIGURATION_PATH,
        "getAuthzenConfiguration",
        "Where the AuthZEN endpoints are",
        async |request: Arc<RequestInfo>| Ok(Json(authzen::metadata(&request.pw))),
    );
}

/// Like the API, but a caller's own `X-Request-ID` comes back, as the specification requires.
struct Authzen;

impl Surface for Authzen {
    fn error<'a>(&'a self, incoming: &'a Incoming, error: Error) -> BoxFuture<'a, Response> {
        Api.error(incoming, error)
    }

    fn finish(&self, incoming: &Incoming, response: &mut Response) {
        if let Some(id) = incoming.parts.headers.get("x-request-id") {
            response.headers_mut().insert("x-request-id", id.clone());
        }
    }
}

/// A JSON body that is described as `T` and handed on as text, since a policy sees it whole.
struct Unparsed<T>(Bytes, PhantomData<fn() -> T>);

impl<T> Unparsed<T> {
    fn json(&self) -> Result<&RawValue> {
        serde_json::from_slice(&self.0).map_err(|_| Error::invalid("The body is not JSON"))
    }
}

impl<T: ToSchema> Extract for Unparsed<T> {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        if !incoming.is_sent_as("application/json") {
            return Err(Error::invalid("Send the header Content-Type: application/json"));
        }
        Ok(Self(incoming.body.clone(), PhantomData))
    }

    fn needs(needs: &mut Needs) {
        needs.body = BodyKind::Json;
    }

    fn describe(operation: &mut Operation<'_>) {
        operation.body::<T>("application/json");
    }
}
