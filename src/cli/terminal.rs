//! Users' text on a terminal. A control character could move the cursor, rewrite a row or set the
//! clipboard, and a direction mark could reorder a line, so each is shown as an escape instead.

fn steers(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The escape is JSON's, so a JSON document stays the same document.
fn escape(text: &str, kept: &[char]) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if steers(c) && !kept.contains(&c) {
            shown.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            shown.push(c);
        }
    }
    shown
}

/// For text that must stay on one line.
pub fn line(text: &str) -> String {
    escape(text, &[])
}

/// Keeps line ends and tabs.
pub fn lines(text: &str) -> String {
    escape(&text.replace("\r\n", "\n"), &['\n', '\t'])
}
