//! A file's type, told from how it starts. What the uploader claims is not evidence of anything, so
//! the name only chooses between types that start alike, such as a ZIP archive and a spreadsheet.

use crate::{Error, Result, text};

pub const UNKNOWN: &str = "application/octet-stream";
/// How much of a file [`detect`] wants.
pub const HEAD_BYTES: usize = 1024;

#[derive(Clone, Copy, PartialEq)]
enum Form {
    Pdf,
    Png,
    Jpeg,
    Gif,
    Webp,
    Gzip,
    Zip,
    Text,
}

/// The first of each form is what a file is when its name says nothing more.
const TYPES: &[(Form, &[&str], &str)] = &[
    (Form::Pdf, &["pdf"], "application/pdf"),
    (Form::Png, &["png"], "image/png"),
    (Form::Jpeg, &["jpg", "jpeg"], "image/jpeg"),
    (Form::Gif, &["gif"], "image/gif"),
    (Form::Webp, &["webp"], "image/webp"),
    (Form::Gzip, &["gz"], "application/gzip"),
    (Form::Zip, &["zip"], "application/zip"),
    (Form::Zip, &["docx"], "application/vnd.openxmlformats-officedocument.wordprocessingml.document"),
    (Form::Zip, &["xlsx"], "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
    (Form::Zip, &["pptx"], "application/vnd.openxmlformats-officedocument.presentationml.presentation"),
    (Form::Zip, &["odt"], "application/vnd.oasis.opendocument.text"),
    (Form::Zip, &["ods"], "application/vnd.oasis.opendocument.spreadsheet"),
    (Form::Text, &["txt", "log"], "text/plain"),
    (Form::Text, &["csv"], "text/csv"),
    (Form::Text, &["md"], "text/markdown"),
    (Form::Text, &["html", "htm"], "text/html"),
    (Form::Text, &["json", "sarif"], "application/json"),
    (Form::Text, &["yaml", "yml"], "application/yaml"),
    (Form::Text, &["xml"], "application/xml"),
];

fn form(head: &[u8]) -> Option<Form> {
    let binary = |byte: &u8| *byte < b' ' && !b"\t\n\x0c\r\x1a\x1b".contains(byte);
    let unmarked = head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(head);
    Some(match head {
        _ if unmarked.trim_ascii_start().starts_with(b"%PDF-") => Form::Pdf,
        [0x89, b'P', b'N', b'G', ..] => Form::Png,
        [0xff, 0xd8, 0xff, ..] => Form::Jpeg,
        [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Form::Gif,
        [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Form::Webp,
        [0x1f, 0x8b, ..] => Form::Gzip,
        [b'P', b'K', 3, 4, ..] => Form::Zip,
        // UTF-16, which Windows writes.
        [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => Form::Text,
        _ if !head.iter().any(binary) => Form::Text,
        _ => return None,
    })
}

/// The media type of a file with this name and these first bytes.
pub fn detect(name: &str, head: &[u8]) -> &'static str {
    let extension = text::fold(name.rsplit_once('.').map_or("", |(_, extension)| extension));
    let form = form(head);
    let mut alike = TYPES.iter().filter(|(each, ..)| Some(*each) == form);
    let named = alike.clone().find(|(_, extensions, _)| extensions.contains(&extension.as_str()));
    named.or_else(|| alike.next()).map_or(UNKNOWN, |(.., media_type)| media_type)
}

/// Whether an extension, a media type or a family like `image/*` covers `media_type`.
pub fn matches(pattern: &str, media_type: &str) -> bool {
    let pattern = text::fold(pattern);
    let extension = pattern.trim_start_matches('.');
    pattern == media_type
        || pattern.strip_suffix("/*").is_some_and(|family| media_type.split('/').next() == Some(family))
        || TYPES.iter().any(|(_, extensions, each)| *each == media_type && extensions.contains(&extension))
}

/// Refuses a pattern that no file could ever match.
pub(super) fn check_pattern(pattern: &str) -> Result<()> {
    if TYPES.iter().any(|(.., media_type)| matches(pattern, media_type)) {
        return Ok(());
    }
    let known: Vec<&str> = TYPES.iter().map(|(_, extensions, _)| extensions[0]).collect();
    Err(Error::invalid(format!(
        "types: `{}` is not a type that can be recognized; use one of {}",
        text::clip(pattern, 80),
        known.join(", ")
    )))
}
