//! What pages do on the wire. `tests/browser` has what they do in a browser.

mod docs;
pub mod forms;
mod front_ends;
mod open_forms;
mod safety;

/// The media type and body of a form with one file.
pub fn multipart(fields: &[(&str, &str)], field: &str, content: &[u8]) -> (&'static str, Vec<u8>) {
    let part = |name: &str, rest: &str| {
        format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"{rest}\r\n\r\n")
    };
    let fields: String =
        fields.iter().map(|(name, value)| format!("{}{value}\r\n", part(name, ""))).collect();
    let head = fields + &part(field, "; filename=\"file\"");
    ("multipart/form-data; boundary=edge", [head.as_bytes(), content, b"\r\n--edge--\r\n"].concat())
}
