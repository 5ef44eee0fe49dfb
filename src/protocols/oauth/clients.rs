//! The endpoints that a client calls itself, with the error format of RFC 6749.

use std::{collections::HashMap, sync::Arc};

use axum::{
    http::{HeaderMap, HeaderValue, StatusCode, header},
    response::Response,
};
use futures_util::future::BoxFuture;
use partywall_model::{Code, Error, Result};
use partywall_ops::{
    Ctx, RequestInfo,
    access::{clients, clients::Client},
    clients::registry,
    oauth::{Failure, exchange, identity, introspection, introspection::TokenInQuestion},
};
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::http::{cors, *};

pub fn routes(table: &mut Table) {
    let mut routes = table.group("/oauth", Some("OAuth"), &OAuth);
    routes.post("/token", "token", "Get an access token", async |caller: Caller, Form(request)| {
        caller.answer(async |ctx, client| exchange::token(&ctx, &client, &request).await.map(Json)).await
    });
    routes.post("/introspect", "introspect", "Ask whether a token is active", introspect);
    routes.post("/revoke", "revoke", "End a token", revoke);
    routes.get(
        "/tenants",
        "listOwnTenants",
        "As a service, list its tenants or map one to or from its external id",
        async |caller: Caller, ExactQuery(filter), Query(page)| {
            let list = async |ctx, client: Arc<Client>| {
                registry::own(&ctx, &client, &filter, &page).await.map(Json).map_err(Failure::from)
            };
            caller.answer(list).await
        },
    );
    let userinfo = async |ctx: Ctx| identity::userinfo(&ctx).await.map(Json);
    let mut routes = table.root("OAuth");
    routes.get("/oauth/userinfo", "getUserInfo", "Read the token's user", userinfo);
    routes.post("/oauth/userinfo", "postUserInfo", "Read the token's user", userinfo);
}

/// RFC 7662, section 2.2. An active token also has its claims.
#[derive(Serialize, Deserialize, ToSchema)]
struct Introspection {
    active: bool,
    #[serde(flatten)]
    claims: HashMap<String, serde_json::Value>,
}

async fn introspect(
    caller: Caller,
    Form(asked): Form<TokenInQuestion>,
) -> Result<Answer<Json<Introspection>>> {
    caller
        .answer(async |ctx, client| {
            let found = introspection::introspect(&ctx, &client, &asked.token).await?;
            Ok(Json(serde_json::from_value(found).map_err(Error::internal)?))
        })
        .await
}

async fn revoke(caller: Caller, Form(asked): Form<TokenInQuestion>) -> Result<Answer<Response>> {
    let known = clients::identify(&caller.request_info, &caller.id.as_str().into(), &caller.secret).await?;
    caller
        .answer_as(known, async |ctx, client| {
            introspection::revoke(&ctx, &client, &asked.token).await?;
            // RFC 7009 wants a 200, not the API's 204.
            Ok(Response::default())
        })
        .await
}

/// A client's credentials, yet to be checked.
struct Caller {
    request_info: Arc<RequestInfo>,
    headers: HeaderMap,
    id: String,
    secret: String,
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

#[derive(Deserialize, ToSchema)]
struct InForm {
    client_id: Option<String>,
    client_secret: Option<String>,
}

impl Extract for Caller {
    fn extract(incoming: &mut Incoming) -> Result<Self> {
        let Form(InForm { client_id, client_secret }) = Form::extract(incoming)?;
        let (id, secret) = match (basic(&incoming.parts.headers), client_secret) {
            (Some(_), Some(_)) => {
                return Err(Error::invalid(
                    "Send the client's secret in the header or in the form, not both",
                ));
            }
            (Some((id, _)), None) if client_id.as_ref().is_some_and(|named| *named != id) => {
                return Err(Error::invalid("client_id is not the client in the header"));
            }
            (Some(pair), None) => pair,
            (None, secret) => (client_id.unwrap_or_default(), secret.unwrap_or_default()),
        };
        let headers =
            incoming.parts.headers.get(header::ORIGIN).map(|origin| (header::ORIGIN, origin.clone()));
        Ok(Self {
            request_info: incoming.request_info.clone(),
            headers: headers.into_iter().collect(),
            id,
            secret,
        })
    }

    fn describe(operation: &mut openapi::Operation<'_>) {
        let about =
            "Basic, with the client's id and secret. A form may hold client_id and client_secret instead.";
        operation.parameter("header", "Authorization", about, serde_json::json!({"type": "string"}));
    }
}

/// A reply or a refusal, either of which the client's own site may read.
struct Answer<R> {
    outcome: Result<R, Failure>,
    origin: Option<HeaderValue>,
}

impl Caller {
    async fn answer<R, Work: Future<Output = Result<R, Failure>>>(
        self,
        work: impl FnOnce(Ctx, Arc<Client>) -> Work,
    ) -> Result<Answer<R>> {
        let known = clients::authenticate(&self.request_info, &self.id.as_str().into(), &self.secret).await?;
        self.answer_as(known, work).await
    }

    async fn answer_as<R, Work: Future<Output = Result<R, Failure>>>(
        self,
        (ctx, client): (Ctx, Arc<Client>),
        work: impl FnOnce(Ctx, Arc<Client>) -> Work,
    ) -> Result<Answer<R>> {
        let origin = self
            .headers
            .contains_key(header::ORIGIN)
            .then(|| cors::registered(&self.headers, &client.app.origins()));
        match work(ctx, client).await {
            // The dispatcher logs these, and says when to try again.
            Err(failure) if !failure.cause.code.is_final() => Err(failure.cause),
            outcome => Ok(Answer { outcome, origin: origin.flatten() }),
        }
    }
}

impl<R: Reply> Reply for Answer<R> {
    fn respond(self) -> Result<Response> {
        let mut response = match self.outcome {
            Ok(reply) => reply.respond()?,
            Err(failure) if failure.name == "invalid_request" => refusal(failure.cause),
            Err(failure) => rendered(StatusCode::BAD_REQUEST, &failure),
        };
        cors::allow(&mut response, self.origin);
        Ok(response)
    }

    fn describe(operation: &mut openapi::Operation<'_>) {
        R::describe(operation);
    }
}

#[derive(Serialize, ToSchema)]
struct OAuthError {
    error: &'static str,
    error_description: String,
}

fn rendered(status: StatusCode, failure: &Failure) -> Response {
    let body = OAuthError { error: failure.name, error_description: failure.description() };
    let mut response = json_response(status, &body).unwrap_or_else(error_response);
    if status == StatusCode::UNAUTHORIZED {
        response
            .headers_mut()
            .insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Basic realm=\"partywall\""));
    }
    response
}

/// For an error that no grant has given a name of its own.
fn refusal(error: Error) -> Response {
    let (status, name) = match error.code {
        Code::Unauthenticated | Code::TenantInactive => (StatusCode::UNAUTHORIZED, "invalid_client"),
        code if code.status() == 403 => (StatusCode::BAD_REQUEST, "unauthorized_client"),
        _ => (status_of(&error), "invalid_request"),
    };
    rendered(status, &Failure::named(name)(error))
}

struct OAuth;

impl Surface for OAuth {
    fn error<'a>(&'a self, _: &'a Incoming, error: Error) -> BoxFuture<'a, Response> {
        Box::pin(async { refusal(error) })
    }

    fn admits_other_sites(&self) -> bool {
        true
    }

    fn describe_errors(&self, operation: &mut openapi::Operation<'_>) {
        operation.json_reply::<OAuthError>("default", "An error");
    }
}
