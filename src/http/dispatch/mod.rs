//! What happens around every handler.

mod upload;

use std::{
    collections::VecDeque,
    net::SocketAddr,
    panic::AssertUnwindSafe,
    sync::Arc,
    time::{Duration, Instant},
};

use axum::{
    Router,
    body::Body,
    extract::{FromRequestParts, RawPathParams, Request},
    http::{HeaderValue, Method, header, request::Parts},
    response::Response,
    routing::{MethodFilter, on},
};
use bytes::Bytes;
use futures_util::FutureExt;
use partywall_model::{Code, Error, Result, json, security::Network};
use partywall_ops::{Ctx, Partywall, RequestInfo, access::Presented};
pub use upload::UploadedFile;

use super::{
    Api, Auth, BodyKind, Needs, Route, Surface, Table, body, credentials, exact::Exact, idempotency,
    metrics::RouteMetrics, openapi,
};

/// The form field that stands in for `X-CSRF-Token`.
pub const CSRF_FIELD: &str = "csrf";
/// A body that took longer than this to arrive has its credential checked again.
const SLOW_BODY_MILLIS: u128 = 100;
/// A client that sends again at once would otherwise keep every core busy with its refusals.
const PAUSE_WHEN_LIMITED: Duration = Duration::from_millis(50);

pub struct Shared {
    pub pw: Partywall,
    pub trusted_proxies: Vec<Network>,
}

/// A request on its way to a handler.
pub struct Incoming {
    pub request_info: Arc<RequestInfo>,
    pub ctx: Option<Ctx>,
    pub parts: Parts,
    /// Decoded, without the pairs whose value is empty.
    pub query: Vec<(String, String)>,
    /// The path's parameters that no extractor has taken yet.
    pub(super) params: VecDeque<String>,
    pub body: Bytes,
    /// Where each member of a JSON body starts.
    pub(super) members: Vec<(String, usize)>,
    pub form: Vec<(String, String)>,
    pub files: Vec<UploadedFile>,
    pub(super) stream: std::sync::Mutex<Body>,
}

impl Incoming {
    /// Whether `Content-Type` is this, with or without parameters.
    pub fn is_sent_as(&self, media_type: &str) -> bool {
        let declared = credentials::header_text(&self.parts.headers, "content-type").unwrap_or_default();
        declared.split(';').next().is_some_and(|name| name.trim().eq_ignore_ascii_case(media_type))
    }

    /// By its type, or by its first bytes, which no JSON starts with.
    pub fn has_gzip_body(&self) -> bool {
        self.is_sent_as("application/gzip") || self.body.starts_with(&[0x1f, 0x8b])
    }

    pub(super) fn stream(&mut self) -> &mut Body {
        self.stream.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

/// A route, with what its description says about serving it.
struct Mounted {
    route: Route,
    /// It takes an `Idempotency-Key`.
    creates: bool,
    exact: Option<Exact>,
}

impl Mounted {
    fn new(mut route: Route) -> Self {
        let exact = Exact::of(&route);
        if exact.is_some() && route.needs.body == BodyKind::None {
            // Read only to refuse what is in it.
            route.needs.body = BodyKind::File(json::MAX_BYTES);
        }
        Self { creates: openapi::creates(&route), exact, route }
    }
}

enum Target {
    Route(Arc<Mounted>),
    Missing(&'static dyn Surface, Error),
}

pub fn router(table: Table, shared: Shared) -> Result<Router> {
    let shared = Arc::new(shared);
    let mut router = Router::new();
    for route in table.routes {
        let path = route.path.clone();
        let filter = MethodFilter::try_from(route.method.clone()).map_err(Error::internal)?;
        let shared = shared.clone();
        let metrics = RouteMetrics::new(route.method.as_str(), &path);
        let mounted = Arc::new(Mounted::new(route));
        router = router.route(
            &path,
            on(filter, move |request| dispatch(shared, Target::Route(mounted), metrics, request)),
        );
    }
    let for_methods = shared.clone();
    let unmatched = RouteMetrics::new("", "unmatched");
    let wrong_method = Code::MethodNotAllowed.with_message("This address does not take this method");
    let territories: Arc<[_]> = table.territories.into();
    let owner = move |request: &Request| {
        let found = territories.iter().find(|(start, _)| request.uri().path().starts_with(start));
        found.map_or(&Api as &dyn Surface, |(_, surface)| *surface)
    };
    let owner_for_methods = owner.clone();
    let missing = move |request: Request| {
        let for_programs = ["/api/", "/v1/", "/oauth/", "/access/", "/auth/", "/.well-known/"];
        let is_page = request.method() == Method::GET
            && !for_programs.iter().any(|start| request.uri().path().starts_with(start));
        dispatch(
            shared,
            Target::Missing(if is_page { table.fallback } else { owner(&request) }, Error::not_found()),
            unmatched,
            request,
        )
    };
    Ok(router
        .method_not_allowed_fallback(move |request: Request| {
            dispatch(
                for_methods,
                Target::Missing(owner_for_methods(&request), wrong_method),
                unmatched,
                request,
            )
        })
        .fallback(missing))
}

async fn dispatch(shared: Arc<Shared>, target: Target, metrics: RouteMetrics, request: Request) -> Response {
    let started = Instant::now();
    let (parts, stream) = request.into_parts();
    let peer =
        parts.extensions.get::<SocketAddr>().map_or(std::net::Ipv4Addr::UNSPECIFIED.into(), SocketAddr::ip);
    let address = credentials::client_address(peer, &parts.headers, &shared.trusted_proxies);
    let request_info = RequestInfo::new(
        &shared.pw,
        *address.as_ref().unwrap_or(&peer),
        parts.method.as_str(),
        parts.uri.path(),
    );
    let mut incoming = Incoming {
        request_info,
        ctx: None,
        parts,
        query: Vec::new(),
        params: VecDeque::new(),
        body: Bytes::new(),
        members: Vec::new(),
        form: Vec::new(),
        files: Vec::new(),
        stream: stream.into(),
    };
    let (surface, result) = match target {
        Target::Missing(surface, error) => {
            authenticate(&mut incoming, Needs { auth: Auth::Optional, ..Needs::default() }).await.ok();
            (surface, Err(error))
        }
        Target::Route(mounted) => {
            let Mounted { route, creates, exact } = &*mounted;
            let work = async {
                address?;
                prepare(&mut incoming, route.needs, route.surface).await?;
                exact.iter().try_for_each(|exact| exact.refuse_the_rest(&incoming))?;
                let work = (route.run)(&mut incoming)?;
                if *creates { idempotency::guard(&incoming, work) } else { work }.await
            };
            let caught = AssertUnwindSafe(work).catch_unwind().await;
            (route.surface, caught.unwrap_or_else(|_| Err(Error::internal("the handler panicked"))))
        }
    };
    let mut response = match result {
        Ok(response) => response,
        Err(error) => Box::pin(refuse(&mut incoming, surface, error)).await,
    };
    let request_info = &incoming.request_info;
    let headers = response.headers_mut();
    headers.extend(
        HeaderValue::try_from(request_info.request_id.as_str())
            .map(|id| (header::HeaderName::from_static("x-request-id"), id)),
    );
    headers.entry(header::CACHE_CONTROL).or_insert(HeaderValue::from_static("no-store"));
    headers.insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    surface.finish(&incoming, &mut response);
    let status = response.status().as_u16();
    let took = started.elapsed();
    metrics.observe(status, took);
    tracing::debug!(request = %request_info.request_id, method = request_info.method, path = request_info.path, status, micros = took.as_micros(), ip = %request_info.ip);
    response
}

async fn refuse(incoming: &mut Incoming, surface: &dyn Surface, error: Error) -> Response {
    if !incoming.parts.headers.contains_key(header::EXPECT) {
        body::drain(std::mem::take(incoming.stream()));
    }
    let request_info = &incoming.request_info;
    if error.code.status() >= 500 {
        tracing::error!(request = %request_info.request_id, method = request_info.method, path = request_info.path, cause = %error, "request failed");
    }
    if let Some(ctx) = &incoming.ctx {
        ctx.log_refusal(&error).await;
    }
    if error.code == Code::RateLimited {
        tokio::time::sleep(PAUSE_WHEN_LIMITED).await;
    }
    let retry_after = error.retry_after.or((error.code == Code::Unavailable).then_some(1));
    let challenge = credentials::bearer_challenge(&incoming.parts.headers, &error);
    let mut response = surface.error(incoming, error).await;
    if let Some(challenge) = challenge {
        credentials::set_challenge(&mut response, challenge);
    }
    response.headers_mut().extend(retry_after.map(|seconds| (header::RETRY_AFTER, seconds.into())));
    response
}

fn pairs(encoded: &[u8]) -> Result<Vec<(String, String)>> {
    let pairs: Vec<(String, String)> = form_urlencoded::parse(encoded).into_owned().collect();
    pairs.iter().try_for_each(|(name, value)| json::check_text(name).and(json::check_text(value)))?;
    Ok(pairs)
}

async fn prepare(incoming: &mut Incoming, needs: Needs, surface: &dyn Surface) -> Result<()> {
    if needs.auth != Auth::Required && !incoming.parts.method.is_safe() && !surface.admits_other_sites() {
        credentials::require_same_site(&incoming.parts.headers, incoming.request_info.pw.public_url())?;
    }
    // A form carries its CSRF token. Any other body is read only from a caller that is known.
    if needs.body == BodyKind::Form {
        read_body(incoming, json::MAX_BYTES).await?;
        incoming.form = pairs(&incoming.body)?;
    }
    if let BodyKind::Upload(limit) = needs.body {
        Box::pin(read_upload(incoming, limit)).await?;
    }
    authenticate(incoming, needs).await?;
    let limit = match needs.body {
        BodyKind::Json | BodyKind::JsonOrGzip => Some(json::MAX_BYTES),
        BodyKind::File(limit) => Some(limit),
        BodyKind::None | BodyKind::Form | BodyKind::Upload(_) | BodyKind::Stream => None,
    };
    if let Some(limit) = limit
        && read_body(incoming, limit).await?
    {
        Box::pin(authenticate(incoming, needs)).await?;
    }
    let params = RawPathParams::from_request_parts(&mut incoming.parts, &()).await;
    for (_, value) in &params.map_err(|_| Error::invalid("The path is not valid UTF-8"))? {
        json::check_text(value)?;
        incoming.params.push_back(value.to_owned());
    }
    incoming.query = pairs(incoming.parts.uri.query().unwrap_or_default().as_bytes())?;
    incoming.query.retain(|(_, value)| !value.is_empty());
    let is_json =
        needs.body == BodyKind::Json || (needs.body == BodyKind::JsonOrGzip && !incoming.has_gzip_body());
    let mut named = if is_json { read_json(incoming)? } else { Vec::new() };
    named.retain(|(_, value)| !value.is_empty());
    let Some(ctx) = &mut incoming.ctx else { return Ok(()) };
    for (name, value) in
        incoming.query.iter().chain(&named).chain(incoming.form.iter().filter(|(_, value)| !value.is_empty()))
    {
        match name.as_str() {
            "tenantId" => ctx.tenant.and(name, value)?,
            "projectId" => ctx.project.and(name, value)?,
            _ => {}
        }
    }
    Ok(())
}

/// Its CSRF token is inside it, so only the credential can be checked before so much is read.
async fn read_upload(incoming: &mut Incoming, limit: usize) -> Result<()> {
    let credential = credentials::credential(&incoming.request_info, &incoming.parts.headers)?
        .ok_or_else(Error::unauthenticated)?;
    let presented = Presented { credential, is_write: false, csrf_token: None };
    Ctx::authenticate(&incoming.request_info, presented).await?;
    read_body(incoming, limit).await?;
    if incoming.is_sent_as("multipart/form-data") {
        return upload::split(incoming).await;
    }
    incoming.form = pairs(&incoming.body)?;
    Ok(())
}

/// Whether the body was slow. The visit then starts anew, so that holding a request open cannot
/// carry it past a revocation or an expiry.
async fn read_body(incoming: &mut Incoming, limit: usize) -> Result<bool> {
    let started = Instant::now();
    incoming.body = body::read(incoming.stream(), limit).await?;
    let slow = started.elapsed().as_millis() > SLOW_BODY_MILLIS;
    if slow {
        incoming.request_info = incoming.request_info.renewed();
        incoming.ctx = None;
    }
    Ok(slow)
}

async fn authenticate(incoming: &mut Incoming, needs: Needs) -> Result<()> {
    if needs.auth == Auth::None {
        return Ok(());
    }
    let Incoming { parts, request_info, form, .. } = &*incoming;
    let identified = async {
        let credential =
            credentials::credential(request_info, &parts.headers)?.ok_or_else(Error::unauthenticated)?;
        let in_form = || form.iter().find(|(name, _)| name == CSRF_FIELD).map(|(_, value)| value.as_str());
        let csrf_token = credentials::header_text(&parts.headers, "x-csrf-token").or_else(in_form);
        let presented = Presented { credential, is_write: !parts.method.is_safe(), csrf_token };
        if needs.signs_out {
            return Box::pin(Ctx::authenticate_to_leave(request_info, presented)).await;
        }
        Ctx::authenticate(request_info, presented).await
    };
    match identified.await {
        Ok(ctx) => incoming.ctx = Some(ctx),
        Err(error) if needs.auth == Auth::Optional && error.code.status() < 500 => {}
        Err(error) => return Err(error),
    }
    Ok(())
}

/// Checks the body, notes where its members are, and returns the selectors at its top.
fn read_json(incoming: &mut Incoming) -> Result<Vec<(String, String)>> {
    if incoming.body.starts_with("\u{feff}".as_bytes()) {
        incoming.body = incoming.body.slice(3..);
    }
    if incoming.body.is_empty() {
        incoming.body = Bytes::from_static(b"{}");
    }
    let mut selectors = Vec::new();
    for (name, value) in json::check_object(&incoming.body)?.0 {
        if name == "tenantId" || name == "projectId" {
            let named: Option<String> = serde_json::from_str(value.get())
                .map_err(|_| Error::invalid(format!("{name} must be a string")))?;
            selectors.extend(named.map(|named| (name.to_string(), named)));
        }
        incoming
            .members
            .push((name.into_owned(), value.get().as_ptr().addr() - incoming.body.as_ptr().addr()));
    }
    Ok(selectors)
}
