//! `response_mode=form_post`: a page whose form carries the answer to the client.

use askama::Template;
use axum::{
    http::{HeaderValue, StatusCode, header},
    response::Response,
};
use partywall_model::{Error, Result};
use partywall_ops::oauth::authorize::Answer;

use crate::{http, pages::assets};

/// That of every page without `form-action`, which would also stop wherever the client redirects next.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; frame-ancestors 'none'; base-uri 'none'";

#[derive(Template)]
#[template(path = "form_post.html")]
struct FormPost<'a> {
    answer: &'a Answer,
    assets: u64,
}

pub fn form_post(answer: &Answer) -> Result<Response> {
    let page = FormPost { answer, assets: *assets::VERSION }.render().map_err(Error::internal)?;
    let mut response = http::response(StatusCode::OK, "text/html; charset=utf-8", page);
    let headers = response.headers_mut();
    headers.insert(header::CONTENT_SECURITY_POLICY, HeaderValue::from_static(POLICY));
    // So that the client sees an `Origin`, and not `null`.
    headers.insert(header::REFERRER_POLICY, HeaderValue::from_static("strict-origin"));
    Ok(response)
}
