//! What a page's function returns.

use std::time::Duration;

use axum::{
    body::Body,
    http::{HeaderValue, StatusCode, header},
    response::Response,
};
use data_encoding::BASE64URL_NOPAD;
use partywall_model::{Error, Result, text, time::MINUTE};

use super::{NavGroup, Request};
use crate::{
    http::{self, Download, Reply as _, cookies},
    pages::ui::{Html, paragraph, primary_link},
};

pub(super) const FLASH_COOKIE: &str = "notice";
pub(super) const HTML: &str = "text/html; charset=utf-8";

/// The content of a page, which the frame puts into a layout.
#[derive(Default)]
#[must_use]
pub struct View {
    pub(super) title: String,
    pub(super) lead: Html,
    pub(super) actions: Html,
    pub(super) body: Html,
    pub(super) crumbs: Vec<(String, String)>,
    pub(super) navigation: Option<Vec<NavGroup>>,
    pub(super) roomy: bool,
    pub(super) onward: Option<String>,
    pub(super) status: Option<StatusCode>,
}

impl View {
    pub fn new(title: &str) -> Self {
        Self { title: title.to_owned(), ..Self::default() }
    }

    /// A sentence below the title.
    pub fn lead(self, lead: impl Into<Html>) -> Self {
        Self { lead: lead.into(), ..self }
    }

    /// A button beside the title.
    pub fn action(mut self, action: impl Into<Html>) -> Self {
        self.actions.push(action);
        self
    }

    pub fn with(mut self, block: impl Into<Html>) -> Self {
        self.body.push(block);
        self
    }

    /// A step in the breadcrumb, between the navigation's entry and the title.
    pub fn crumb(mut self, label: &str, href: &str) -> Self {
        self.crumbs.push((label.to_owned(), href.to_owned()));
        self
    }

    /// In place of the console's or the portal's.
    pub fn navigation(self, navigation: Vec<NavGroup>) -> Self {
        Self { navigation: Some(navigation), ..self }
    }

    /// A wider card, for a page that is a card by itself.
    pub fn roomy(self) -> Self {
        Self { roomy: true, ..self }
    }

    /// For a page that explains a refusal in its own way.
    pub fn status(self, status: StatusCode) -> Self {
        Self { status: Some(status), ..self }
    }

    pub fn reply(self) -> Result<Reply> {
        Ok(Reply { content: Content::View(Box::new(self)), cookies: Vec::new() })
    }
}

pub(super) enum Content {
    View(Box<View>),
    Ready(Response),
}

pub struct Reply {
    pub(super) content: Content,
    pub(super) cookies: Vec<HeaderValue>,
}

impl From<Response> for Reply {
    fn from(response: Response) -> Self {
        Self { content: Content::Ready(response), cookies: Vec::new() }
    }
}

impl Reply {
    pub fn redirect(url: &str) -> Result<Self> {
        let response = Response::builder().status(StatusCode::SEE_OTHER).header(header::LOCATION, url);
        response.body(Body::empty()).map(Self::from).map_err(Error::internal)
    }

    /// Leads on from a form to what may end on another site. A redirect would be stopped, since
    /// `form-action` covers every hop that follows a form; this page ends the form's navigation first.
    pub fn onward(url: &str) -> Result<Self> {
        let view = View::new("One moment").with(paragraph(primary_link(url, "Continue")));
        View { onward: Some(url.to_owned()), ..view }.reply()
    }

    pub fn download(name: &str, media_type: &str, body: Body) -> Result<Self> {
        Download { media_type: media_type.to_owned(), name: Some(name.to_owned()), body }
            .respond()
            .map(Self::from)
    }

    /// Markup for the script to put into a page.
    pub fn fragment(markup: Html) -> Result<Self> {
        Ok(http::response(StatusCode::OK, HTML, markup.into_string()).into())
    }

    /// An empty value removes the cookie.
    pub fn cookie(mut self, req: &Request, name: &str, value: &str, lifetime: Duration) -> Result<Self> {
        let value = (!value.is_empty()).then_some((value, req.request_info.now + lifetime));
        self.cookies.push(cookies::set(&req.request_info, name, value)?);
        Ok(self)
    }

    /// Adds `Set-Cookie` values.
    pub fn with_cookies(mut self, cookies: Vec<HeaderValue>) -> Self {
        self.cookies.extend(cookies);
        self
    }

    /// A line for the next page to show.
    pub fn flash(self, req: &Request, message: &str) -> Result<Self> {
        self.cookie(req, FLASH_COOKIE, &BASE64URL_NOPAD.encode(text::clip(message, 400).as_bytes()), MINUTE)
    }
}
