//! Markdown that reads the same in the repository and on these pages.

use pulldown_cmark::{
    Alignment, CodeBlockKind, Event, HeadingLevel, Options, Parser, Tag, TagEnd, html::push_html,
};

use super::{FILES, canonical, is_admin};
use crate::pages::ui::*;

fn events(source: &str) -> Vec<Event<'_>> {
    Parser::new_ext(source, Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH).collect()
}

fn text_of<'a, 'b: 'a>(events: impl Iterator<Item = &'a Event<'b>>) -> String {
    let text = events.map(|event| match event {
        Event::Text(text) | Event::Code(text) => &**text,
        Event::SoftBreak | Event::End(TagEnd::TableCell) => " ",
        Event::End(
            TagEnd::Paragraph | TagEnd::Heading(_) | TagEnd::Item | TagEnd::TableRow | TagEnd::TableHead,
        ) => "\n",
        _ => "",
    });
    text.collect()
}

/// A line for each block.
pub fn plain_text(source: &str) -> String {
    text_of(events(source).iter())
}

/// As GitHub makes them, so that one link works in both places.
fn anchor(heading: &str) -> String {
    let kept = heading.trim().chars().filter(|letter| letter.is_alphanumeric() || " -_".contains(*letter));
    kept.collect::<String>().to_lowercase().replace(' ', "-")
}

/// Where a link in `file` leads here. There is nowhere for the rest of the repository, nor for an admin
/// page unless the reader may open it.
fn destination(file: &str, written: &str, admin: bool) -> Option<String> {
    if written.starts_with(['#', '/']) || written.contains(':') {
        return Some(written.to_owned());
    }
    let (target, fragment) = written.split_at(written.find('#').unwrap_or(written.len()));
    let path = canonical(&format!("docs/{file}/../{target}"));
    if path == "/docs/openapi.json" {
        return Some("/api/v1/openapi.json".to_owned());
    }
    let exists =
        path == "/docs/admin" || FILES.iter().any(|(name, _)| canonical(&format!("docs/{name}")) == path);
    (exists && (admin || !is_admin(&path))).then(|| path + fragment)
}

/// A listing has a button that copies it. The word after a fence's language is shown above it: the name
/// of a file, or `reply` for the output of the listing before, which nobody needs to copy.
fn listing(kind: &CodeBlockKind, source: &str) -> Html {
    let label = match kind {
        CodeBlockKind::Fenced(info) => info.split_whitespace().nth(1),
        CodeBlockKind::Indented => None,
    };
    // What scrolls must be reachable by keyboard.
    let text = html!(r#"<pre tabindex="0"><code>{}</code></pre>"#, source);
    if label == Some("reply") {
        return html!(r#"<figure class="listing reply"><figcaption>Reply</figcaption>{}</figure>"#, text);
    }
    html!(
        r#"<figure class="listing">{}{}<button type="button" class="button" data-copy>Copy</button></figure>"#,
        label.map(|name| html!("<figcaption>{}</figcaption>", name)),
        text
    )
}

/// Without the title, which the frame shows.
pub fn render(file: &str, source: &str, admin: bool) -> Html {
    let all = events(source);
    let title_end = all.iter().position(|event| *event == Event::End(TagEnd::Heading(HeadingLevel::H1)));
    let mut shown = Vec::new();
    let mut unlinked = false;
    let mut in_listing = false;
    let mut headings = Vec::new();
    let mut in_head = false;
    let mut column = 0;
    for (index, event) in all.iter().enumerate().skip(title_end.map_or(0, |end| end + 1)) {
        let mut event = event.clone();
        match &mut event {
            Event::Start(Tag::CodeBlock(kind)) => {
                let inside = all[index..].iter().take_while(|event| **event != Event::End(TagEnd::CodeBlock));
                event = Event::Html(listing(kind, &text_of(inside)).to_string().into());
                in_listing = true;
            }
            _ if in_listing => {
                in_listing = event != Event::End(TagEnd::CodeBlock);
                continue;
            }
            Event::Start(Tag::Heading { id, .. }) => {
                let inside =
                    all[index..].iter().take_while(|event| !matches!(event, Event::End(TagEnd::Heading(_))));
                *id = Some(anchor(&text_of(inside)).into());
            }
            Event::Start(Tag::Link { dest_url, .. }) => {
                let found = destination(file, dest_url, admin);
                unlinked = found.is_none();
                let Some(found) = found else { continue };
                *dest_url = found.into();
            }
            Event::End(TagEnd::Link) if unlinked => continue,
            Event::Start(Tag::Image { dest_url, .. }) => {
                *dest_url = destination(file, dest_url, admin).unwrap_or_default().into()
            }
            // Alignment would be an inline style, which the Content-Security-Policy refuses.
            Event::Start(Tag::Table(alignments)) => alignments.fill(Alignment::None),
            Event::Start(Tag::TableHead) => (headings, in_head) = (Vec::new(), true),
            Event::Start(Tag::TableRow) => (in_head, column) = (false, 0),
            Event::Start(Tag::TableCell) if in_head => {
                headings.push(text_of(
                    all[index..].iter().take_while(|event| **event != Event::End(TagEnd::TableCell)),
                ));
            }
            // On a phone each value stands beside its column's name.
            Event::Start(Tag::TableCell) => {
                event =
                    Event::Html(html!(r#"<td data-label="{}">"#, headings.get(column)).to_string().into());
                column += 1;
            }
            Event::Html(markup) | Event::InlineHtml(markup) if markup.starts_with("<!--") => continue,
            Event::Html(markup) | Event::InlineHtml(markup) => event = Event::Text(markup.clone()),
            _ => {}
        }
        shown.push(event);
    }
    let mut markup = String::new();
    push_html(&mut markup, shown.into_iter());
    let markup = markup
        .replace("<table>", r#"<div class="table" tabindex="0"><table class="rows">"#)
        .replace("</table>", "</table></div>");
    Html::trusted(format!(r#"<article class="prose">{markup}</article>"#))
}
