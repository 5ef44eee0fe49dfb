//! What a page's function is given.

use std::sync::{
    Arc,
    atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed},
};

use axum::http::HeaderMap;
use partywall_model::{Error, Result, permissions::Permission, sessions::Environment};
use partywall_ops::{
    Ctx, RequestInfo,
    runtime::{etag::IfMatch, paging::PageQuery},
};

use super::{Page, Reply, Values, Viewer};
use crate::{
    http::{Extract, Incoming, Path, UploadedFile, cookies},
    pages::ui::{Html, button_link, html},
};

pub struct Request {
    pub request_info: Arc<RequestInfo>,
    pub headers: HeaderMap,
    pub query: Values,
    /// The fields of the form that was sent.
    pub posted: Values,
    /// The reader and the organization, for someone who is signed in.
    pub viewer: Option<Viewer>,
    pub(super) page: Option<&'static Page>,
    pub(super) ctx: Option<Ctx>,
    pub(super) path: String,
    /// Why the form that was sent failed.
    pub(super) refusal: Option<Error>,
    refusal_shown: AtomicBool,
    params: Vec<(&'static str, String)>,
    files: Vec<UploadedFile>,
    ids: AtomicUsize,
}

/// `url` with more in its query. Empty values are left out.
pub fn with_query(url: &str, pairs: &[(&str, &str)]) -> String {
    let filled = pairs.iter().filter(|(_, value)| !value.is_empty());
    let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(filled).finish();
    match (query.is_empty(), url.contains('?')) {
        (true, _) => url.to_owned(),
        (false, true) => format!("{url}&{query}"),
        (false, false) => format!("{url}?{query}"),
    }
}

/// `target`, if no browser could take it for another site. Browsers read a backslash as a slash, and
/// drop tabs and line breaks.
pub fn local_path(target: &str) -> Option<&str> {
    let plain = target.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'\\');
    (plain && target.starts_with('/') && !target.starts_with("//")).then_some(target)
}

impl Request {
    pub(super) fn new(incoming: &Incoming) -> Self {
        let query = form_urlencoded::parse(incoming.parts.uri.query().unwrap_or_default().as_bytes());
        Self {
            request_info: incoming.request_info.clone(),
            headers: incoming.parts.headers.clone(),
            query: Values(query.into_owned().collect()),
            posted: Values(incoming.form.clone()),
            ctx: incoming.ctx.clone(),
            path: incoming.parts.uri.path().to_owned(),
            files: incoming.files.clone(),
            viewer: None,
            page: None,
            refusal: None,
            refusal_shown: false.into(),
            params: Vec::new(),
            ids: 0.into(),
        }
    }

    pub(super) fn at(page: &'static Page, incoming: &mut Incoming) -> Result<Self> {
        let mut params = Vec::new();
        for name in page.path.split('/').filter(|part| part.starts_with('{')) {
            params.push((name.trim_matches(['{', '*', '}']), Path::extract(incoming)?.0));
        }
        Ok(Self { page: Some(page), params, ..Self::new(incoming) })
    }

    /// The caller, naming the organization that the page is for.
    pub fn ctx(&self) -> Result<&Ctx> {
        self.ctx.as_ref().ok_or_else(Error::unauthenticated)
    }

    pub fn viewer(&self) -> Result<&Viewer> {
        self.viewer.as_ref().ok_or_else(Error::unauthenticated)
    }

    /// Whether to offer a control. It is the operation that decides.
    pub fn can(&self, permission: Permission) -> bool {
        self.viewer.as_ref().is_some_and(|viewer| viewer.me.permissions.has(permission))
    }

    /// The environment in the header's badge.
    pub fn environment(&self) -> Environment {
        self.session().map_or(Environment::Prod, |session| session.environment)
    }

    pub fn session(&self) -> Option<&partywall_model::sessions::Session> {
        self.ctx.as_ref()?.principal().session.as_ref()
    }

    pub(in crate::pages) fn csrf_token(&self) -> &str {
        self.session().map_or("", |session| &session.csrf_token)
    }

    /// A `{name}` of the page's path.
    pub fn param(&self, name: &str) -> &str {
        self.params.iter().find(|(each, _)| *each == name).map_or("", |(_, value)| value)
    }

    /// The file that was chosen in this field, on a page that `uploads`.
    pub fn file(&self, field: &str) -> Result<&UploadedFile> {
        self.files.iter().find(|file| file.field == field).ok_or_else(|| Error::invalid("Choose a file"))
    }

    pub fn cookie(&self, name: &str) -> Option<&str> {
        cookies::get(&self.request_info, &self.headers, name)
    }

    pub fn if_match(&self) -> IfMatch {
        IfMatch(self.posted.optional("version"))
    }

    pub fn path(&self) -> &str {
        &self.path
    }

    /// A page's address in the same organization.
    pub fn url(&self, path: &str) -> String {
        with_query(path, &[("tenantId", self.viewer.as_ref().map_or("", |viewer| &viewer.selector))])
    }

    /// This page's address, with some of its query changed. An empty value removes one.
    pub fn here(&self, changes: &[(&str, &str)]) -> String {
        let kept = self.query.iter().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
        with_query(&self.path, &kept.chain(changes.iter().copied()).collect::<Vec<_>>())
    }

    /// Where to go after this step, if the query names a place on this site.
    pub fn next(&self) -> Option<&str> {
        local_path(self.query.get("next"))
    }

    pub fn paging(&self) -> PageQuery {
        PageQuery { limit: None, cursor: self.query.optional("cursor") }
    }

    /// The links below a list that `paging` asked for.
    pub fn pager(&self, next_cursor: &Option<String>) -> Html {
        let first =
            self.query.has("cursor").then(|| button_link(&self.here(&[("cursor", "")]), "First page"));
        let next =
            next_cursor.as_ref().map(|cursor| button_link(&self.here(&[("cursor", cursor)]), "Next page"));
        if first.is_none() && next.is_none() {
            return Html::default();
        }
        html!(r#"<nav class="row pager" aria-label="Pages">{}{}</nav>"#, first, next)
    }

    /// Ends an action: back to this page, which says what happened.
    pub fn done(&self, message: &str) -> Result<Reply> {
        Reply::redirect(&self.here(&[]))?.flash(self, message)
    }

    /// Like `done`, on another page of the same organization.
    pub fn done_at(&self, path: &str, message: &str) -> Result<Reply> {
        Reply::redirect(&self.url(path))?.flash(self, message)
    }

    /// Why the form was refused, for the first who asks, so that it shows once.
    pub(in crate::pages) fn take_refusal(&self) -> Option<&Error> {
        self.refusal.as_ref().filter(|_| !self.refusal_shown.swap(true, Relaxed))
    }

    pub(in crate::pages) fn fresh_id(&self) -> String {
        format!("e{}", self.ids.fetch_add(1, Relaxed))
    }
}
