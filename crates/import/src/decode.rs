//! Turns the bytes of a file into text, or says why they are not text.

use encoding_rs::{Encoding, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE};

use super::{code_page, dos, quote, spelling};

pub(super) const SAVE_AS_UTF8: &str = "save the file as \"CSV UTF-8\"";

pub(super) struct Failure {
    pub message: String,
    /// The best reading there is and the offset of the trouble in it, from which the row is counted.
    pub place: Option<(String, usize)>,
}

impl Failure {
    fn of_file(message: String) -> Self {
        Self { message, place: None }
    }
}

const SIGNATURES: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "a workbook (.xlsx, .ods, .numbers) or a zip archive"),
    (b"\xd0\xcf\x11\xe0", "an Excel workbook (.xls)"),
    (b"%PDF-", "a PDF document"),
    (b"{\\rtf", "a rich text document"),
    (b"\x1f\x8b", "a gzip archive"),
];

pub(super) fn decode(bytes: &[u8], label: Option<&str>) -> Result<String, Failure> {
    let not_csv = |kind| Failure::of_file(format!("this is {kind}, not CSV: {SAVE_AS_UTF8}"));
    if let Some((_, kind)) = SIGNATURES.iter().find(|(start, _)| bytes.starts_with(start)) {
        return Err(not_csv(*kind));
    }
    let wide = decode_wide(bytes);
    if is_binary(wide.as_ref().map_or(bytes, |(text, _)| text.as_bytes())) {
        return Err(not_csv("a binary file"));
    }
    match wide {
        Some((text, name)) if text.contains('\u{fffd}') => Err(undecodable(text, name)),
        Some((text, _)) => Ok(text),
        None => decode_narrow(bytes, label),
    }
}

fn decode_narrow(bytes: &[u8], label: Option<&str>) -> Result<String, Failure> {
    if let Some(rest) = bytes.strip_prefix(b"\xef\xbb\xbf") {
        return strictly(UTF_8, rest);
    }
    let label = label.map(str::trim).filter(|label| !label.is_empty());
    if let Some(text) = label.and_then(|label| dos::decode(bytes, label)) {
        return Ok(str::from_utf8(bytes).map_or(text, str::to_owned));
    }
    let named = label.map(by_label).transpose()?;
    match (str::from_utf8(bytes), named) {
        (Ok(text), _) if text.is_ascii() && text.contains("\x1b$B") => strictly(ISO_2022_JP, bytes),
        // A few legacy bytes can be valid UTF-8 by chance, but then they spell nothing.
        (Ok(text), Some(named)) if !spelling::judge(text).is_possible() => Ok(strictly(named, bytes)
            .ok()
            .filter(|other| spelling::judge(other).is_possible())
            .unwrap_or_else(|| text.to_owned())),
        (Ok(text), _) => Ok(text.to_owned()),
        (Err(_), Some(named)) => strictly(named, bytes),
        (Err(_), None) if is_mostly_utf8(bytes) => strictly(UTF_8, bytes),
        (Err(_), None) => code_page::detect(bytes),
    }
}

fn by_label(label: &str) -> Result<&'static Encoding, Failure> {
    // UTF-16 has been ruled out by now, so such a label is as wrong as an unknown one.
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| ![UTF_16LE, UTF_16BE].contains(encoding))
        .ok_or_else(|| {
            Failure::of_file(format!(
                "this file cannot be read as {}: name an encoding such as utf-8, windows-1252 or \
                 shift_jis, or leave the encoding out",
                quote(label)
            ))
        })
}

fn strictly(encoding: &'static Encoding, bytes: &[u8]) -> Result<String, Failure> {
    match encoding.decode_without_bom_handling(bytes) {
        (text, false) => Ok(text.into_owned()),
        (text, true) => Err(undecodable(text.into_owned(), encoding.name())),
    }
}

fn undecodable(text: String, encoding: &str) -> Failure {
    let offset = text.find('\u{fffd}').unwrap_or(0);
    let message = format!(
        "{} is not valid {encoding}, so the file is damaged or uses another encoding here: retype the \
         value and {SAVE_AS_UTF8}",
        value_at(&text, offset)
    );
    Failure { message, place: Some((text, offset)) }
}

/// The quoted value around `offset`, found without knowing the separator.
pub(super) fn value_at(text: &str, offset: usize) -> String {
    const EDGES: [char; 7] = [',', ';', '\t', '|', '"', '\r', '\n'];
    let (before, after) = text.split_at_checked(offset).unwrap_or((text, ""));
    let before = before.rsplit(EDGES).next();
    let after = after.split(EDGES).next();
    quote([before.unwrap_or(""), after.unwrap_or("")].concat().trim())
}

/// Reading UTF-8 with a stray byte as a code page would garble every other accent in it.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let mut good = 0;
    let mut bad = 0;
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += chunk.invalid().len();
    }
    good >= bad
}

/// A few control characters are a fault of their rows; many mean that this is not text.
fn is_binary(bytes: &[u8]) -> bool {
    let end = bytes.iter().rposition(|byte| *byte != 0).unwrap_or(0);
    let controls = bytes.iter().take(end).filter(|byte| matches!(byte, 0..=8 | 0x0e..=0x19)).count();
    controls * 25 > end
}

/// UTF-32 and UTF-16, known by the byte-order mark or by the ASCII that every email address brings.
fn decode_wide(bytes: &[u8]) -> Option<(String, &'static str)> {
    // UTF-32 goes first because its little-endian mark begins with that of UTF-16.
    let forms = [(4, false), (4, true), (2, false), (2, true)];
    let marked = forms.into_iter().find(|&(width, big)| units(bytes, width, big).next() == Some(0xfeff));
    let (width, big) = marked.or_else(|| {
        forms.into_iter().find(|&(width, big)| {
            let ascii = units(bytes, width, big).filter(|unit| (9..127).contains(unit)).count();
            ascii * 4 > bytes.len() / width
        })
    })?;
    let mut text: String = if width == 4 {
        units(bytes, width, big).map(|unit| char::from_u32(unit).unwrap_or('\u{fffd}')).collect()
    } else {
        char::decode_utf16(units(bytes, width, big).map(|unit| unit as u16))
            .map(|c| c.unwrap_or('\u{fffd}'))
            .collect()
    };
    // Half a character means a cut-off file, unless a byte-minded tool merely appended an ending.
    if bytes.chunks_exact(width).remainder().iter().any(|byte| !b"\x1a\r\n\0".contains(byte)) {
        text.push('\u{fffd}');
    }
    Some((text, if width == 4 { "UTF-32" } else { "UTF-16" }))
}

fn units(bytes: &[u8], width: usize, big_endian: bool) -> impl Iterator<Item = u32> {
    let push = |unit: u32, byte: &u8| unit << 8 | u32::from(*byte);
    bytes
        .chunks_exact(width)
        .map(move |unit| if big_endian { unit.iter().fold(0, push) } else { unit.iter().rev().fold(0, push) })
}
