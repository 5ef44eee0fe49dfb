//! Every page of the documentation, rendered once.

use std::sync::LazyLock;

use partywall_model::Result;

use super::{canonical, contents::place_of, is_admin, markdown, reference};
use crate::pages::ui::Html;

/// Each file's path under `docs/`, and its content.
pub static FILES: &[(&str, &[u8])] = include!(concat!(env!("OUT_DIR"), "/docs.rs"));

pub struct Doc {
    pub path: String,
    pub title: String,
    pub summary: String,
    /// Its heading in the navigation.
    pub shelf: &'static str,
    pub admin: bool,
    /// For the search: the title and then a line for each block, as written and in lower case.
    pub text: String,
    pub folded: String,
    /// For an admin, and for anyone else, who gets no links to admin pages.
    bodies: [Html; 2],
}

impl Doc {
    pub fn new(path: String, shelf: &'static str, text: String, bodies: [Html; 2]) -> Self {
        let line = |index| text.lines().nth(index).unwrap_or_default().to_owned();
        let title = line(0);
        let summary = line(1);
        let folded = text.to_lowercase();
        Self { admin: is_admin(&path), path, title, summary, shelf, text, folded, bodies }
    }

    pub fn body(&self, admin: bool) -> Html {
        self.bodies[usize::from(!admin)].clone()
    }
}

static LIBRARY: LazyLock<Result<Vec<Doc>>> = LazyLock::new(|| {
    let mut pages: Vec<_> = FILES.iter().filter(|(name, _)| name.ends_with(".md")).collect();
    pages.sort_by_key(|(name, _)| place_of(name).position);
    let mut docs = Vec::new();
    for (name, bytes) in pages {
        let path = canonical(&format!("docs/{name}"));
        let source = String::from_utf8_lossy(bytes);
        let bodies = [true, false].map(|admin| markdown::render(name, &source, admin));
        docs.push(Doc::new(path, place_of(name).shelf, markdown::plain_text(&source), bodies));
    }
    docs.extend(reference::docs()?);
    Ok(docs)
});

pub fn library() -> Result<&'static [Doc]> {
    LIBRARY.as_deref().map_err(Clone::clone)
}
