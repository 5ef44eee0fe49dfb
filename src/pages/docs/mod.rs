//! The manual, from the Markdown in `docs/`. What is under `docs/admin/` needs `docs.admin`.
//!
//! A path is first reduced to one spelling, and both the guard and the look-up use that one, so no
//! spelling finds a page without passing the guard.

mod contents;
mod library;
mod markdown;
mod reference;

use axum::http::StatusCode;
use library::{Doc, FILES, library};
use partywall_model::{
    Code,
    audit::{AuditAction, Event},
    error::Found,
    scope::Selector,
    text,
};
use percent_encoding::percent_decode_str;

use super::{
    frame::{NavGroup, NavLink},
    prelude::*,
};
use crate::http;

pub fn pages() -> Vec<Page> {
    vec![page!(Docs "/docs", show), page!(Docs "/docs/", show), page!(Docs "/docs/{*path}", show)]
}

/// Without its escapes, letter case, dots, doubled slashes, parameters and endings.
fn canonical(path: &str) -> String {
    let mut decoded = path.to_owned();
    for _ in 0..3 {
        decoded = percent_decode_str(&decoded).decode_utf8_lossy().to_lowercase();
    }
    let mut segments = Vec::new();
    for segment in decoded.split(['/', '\\']) {
        let segment = segment.split(';').next().unwrap_or_default().trim();
        match segment.trim_end_matches(".md").trim_end_matches(".html") {
            "" | "." | "index" => {}
            ".." => drop(segments.pop()),
            name => segments.push(name.trim_end_matches('.')),
        }
    }
    format!("/{}", segments.join("/"))
}

fn is_admin(canonical: &str) -> bool {
    canonical.strip_prefix("/docs/admin").is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

async fn require_admin(req: &Request) -> Result<()> {
    let mut ctx = req.ctx()?.clone();
    if !matches!(ctx.tenant, Selector::Named(_)) {
        let caller = &ctx.principal().caller;
        ctx = ctx.naming(caller.bound_to.as_ref().unwrap_or(&caller.home));
    }
    let roles = match ctx.admit().await {
        Ok(admitted) if admitted.grant.permissions.has(Permission::DocsAdmin) => return Ok(()),
        Ok(admitted) => admitted.grant.roles,
        // No role at home.
        Err(error) if error.code == Code::CrossTenantAccessDenied && !req.query.has("tenantId") => {
            Default::default()
        }
        Err(error) => return Err(error),
    };
    let event = Event::new(AuditAction::AccessDenied)
        .with("permission", Permission::DocsAdmin)
        .with("role", roles.first());
    Err(Error::denied("The admin documentation is for organization admins and super admins only")
        .audited_as(event))
}

/// Also for addresses that no route takes, such as `/DOCS/admin`.
pub async fn guard(req: &Request) -> Result<()> {
    if is_admin(&canonical(req.path())) { require_admin(req).await } else { Ok(()) }
}

async fn show(req: &Request) -> Result<Reply> {
    guard(req).await?;
    let path = canonical(req.path());
    let admin = require_admin(req).await.is_ok();
    let picture = FILES.iter().find(|(name, _)| path.strip_prefix("/docs/") == Some(name));
    if let Some((name, bytes)) = picture {
        let media_type = if name.ends_with(".svg") { "image/svg+xml" } else { "image/png" };
        return Ok(http::response(StatusCode::OK, media_type, *bytes).into());
    }
    let open: Vec<&Doc> = library()?.iter().filter(|doc| admin || !doc.admin).collect();
    let view = match &*path {
        "/docs" if req.query.has("q") => search(req, &open),
        "/docs" => index(req, View::new("Documentation"), &open),
        "/docs/admin" => {
            let for_admins: Vec<&Doc> = open.iter().copied().filter(|doc| doc.admin).collect();
            index(
                req,
                View::new("Admin documentation").crumb("Documentation", &req.url("/docs/")),
                &for_admins,
            )
        }
        _ => {
            let doc = open.iter().find(|doc| doc.path == path).found()?;
            let view = View::new(&doc.title).crumb("Documentation", &req.url("/docs/"));
            view.action(doc.admin.then(|| badge(Tone::Warn, "Admins only"))).with(doc.body(admin))
        }
    };
    view.navigation(navigation(req, &open, &path)).reply()
}

fn title(doc: &Doc) -> Html {
    html!("<span>{}</span> {}", &doc.title, doc.admin.then(|| badge(Tone::Warn, "Admin")))
}

fn navigation(req: &Request, open: &[&Doc], path: &str) -> Vec<NavGroup> {
    let start = NavLink {
        label: html!("{}Index and search", Icon::Book.html()),
        href: req.url("/docs/"),
        current: path == "/docs",
    };
    let link =
        |doc: &&Doc| NavLink { label: title(doc), href: req.url(&doc.path), current: doc.path == path };
    let shelves = open.chunk_by(|one, other| one.shelf == other.shelf);
    let shelves =
        shelves.map(|docs| NavGroup { title: docs[0].shelf, links: docs.iter().map(link).collect() });
    [NavGroup { title: "", links: vec![start] }].into_iter().chain(shelves).collect()
}

fn search_form(req: &Request) -> Html {
    let kept = req
        .query
        .optional("tenantId")
        .map(|id| html!(r#"<input type="hidden" name="tenantId" value="{}">"#, id));
    html!(
        r#"<form class="row filters" role="search" action="/docs/">{}<div class="field"><input type="search" name="q" value="{}" aria-label="Search the documentation" placeholder="Search the documentation"></div><button class="button">Search</button></form>"#,
        kept,
        req.query.get("q")
    )
}

fn entry(req: &Request, doc: &Doc, line: &str) -> Html {
    pair(link(&req.url(&doc.path), title(doc)), line)
}

fn index(req: &Request, view: View, docs: &[&Doc]) -> View {
    let shelves = docs.chunk_by(|one, other| one.shelf == other.shelf);
    shelves.fold(view.with(search_form(req)), |view, docs| {
        let entries: Html = docs.iter().map(|doc| entry(req, doc, &doc.summary)).collect();
        view.with(Card::new(docs[0].shelf).with(html!(r#"<div class="entries">{}</div>"#, entries)))
    })
}

/// Pages that hold every word, those with it in their title first.
fn search(req: &Request, open: &[&Doc]) -> View {
    let wanted = text::clip(req.query.get("q"), 200).to_lowercase();
    let words: Vec<&str> = wanted.split_whitespace().collect();
    let holds = |text: &str| words.iter().all(|word| text.contains(word));
    let mut found: Vec<&Doc> = open.iter().copied().filter(|doc| holds(&doc.folded)).collect();
    found.sort_by_key(|doc| !holds(&doc.title.to_lowercase()));
    let result = |doc: &&Doc| {
        let line =
            doc.text.lines().skip(1).find(|line| words.iter().any(|word| line.to_lowercase().contains(word)));
        entry(req, doc, &text::clip(line.unwrap_or(&doc.summary), 240))
    };
    let results = match found.len() {
        0 => empty("Nothing matches", "Try fewer words, or an error's code."),
        matching => {
            Card::new(&count(matching, "page")).with(found.iter().map(result).collect::<Html>()).into()
        }
    };
    View::new("Search").crumb("Documentation", &req.url("/docs/")).with(search_form(req)).with(results)
}
