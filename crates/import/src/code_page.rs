//! Chooses the legacy code page of a file that does not name one, or says why it cannot.
//!
//! The detector always answers, and a short list of names gives it little to go on. So its guess is
//! held against the other common code pages and stands only where the spelling bears it out.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{self as pages, Encoding};

use super::{
    decode::{Failure, SAVE_AS_UTF8, value_at},
    dos,
    spelling::{self, Verdict},
};

/// Outside the Latin script most bytes are letters in any code page, so only the detector's
/// statistics can choose, and they need a few names' worth of bytes.
const ENOUGH_EVIDENCE: usize = 16;

const COMMON: [&Encoding; 15] = [
    pages::WINDOWS_1252,
    pages::WINDOWS_1250,
    pages::WINDOWS_1254,
    pages::WINDOWS_1257,
    pages::MACINTOSH,
    pages::WINDOWS_1251,
    pages::WINDOWS_1253,
    pages::WINDOWS_1255,
    pages::WINDOWS_1256,
    pages::WINDOWS_874,
    pages::SHIFT_JIS,
    pages::EUC_JP,
    pages::EUC_KR,
    pages::GBK,
    pages::BIG5,
];

struct Reading {
    encoding: &'static Encoding,
    text: String,
    verdict: Verdict,
}

pub(super) fn detect(bytes: &[u8]) -> Result<String, Failure> {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    let guess = detector.guess(None, Utf8Detection::Deny);
    let guessed = guess.decode_without_bom_handling(bytes).0;

    let mut readings = possible_readings(bytes, guess);
    match readings.as_slice() {
        [] => Err(unreadable(bytes, guessed.into_owned())),
        [best, rivals @ ..] => {
            let agreed = best.text == guessed;
            let settled = if best.verdict.latin {
                let fits = best.verdict.unusual == 0;
                let leads = rivals.iter().all(|rival| rival.verdict.unusual > best.verdict.unusual);
                // Spelling overrules the detector only in favour of a far more common code page.
                let likelier = best.encoding == pages::WINDOWS_1252
                    || best.encoding == pages::WINDOWS_1250 && guess == pages::ISO_8859_2;
                leads && (agreed || fits && (rivals.is_empty() || likelier))
            } else {
                let evidence = bytes.len() - best.text.bytes().filter(u8::is_ascii).count();
                agreed
                    && (rivals.is_empty()
                        || evidence >= ENOUGH_EVIDENCE && is_most_everyday(bytes, best, rivals))
            };
            if settled { Ok(readings.swap_remove(0).text) } else { Err(ambiguous(bytes, best, rivals)) }
        }
    }
}

/// The distinct readings that spell words, best first; among equals the guess leads.
fn possible_readings(bytes: &[u8], guess: &'static Encoding) -> Vec<Reading> {
    let mut readings: Vec<Reading> = Vec::new();
    for encoding in [guess].into_iter().chain(COMMON) {
        let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(bytes) else {
            continue;
        };
        let verdict = spelling::judge(&text);
        if verdict.is_possible() && readings.iter().all(|reading| reading.text != text) {
            readings.push(Reading { encoding, text: text.into_owned(), verdict });
        }
    }
    readings.sort_by_key(|reading| reading.verdict.unusual);
    readings
}

/// East Asian encodings overlap, and the detector confuses them on names. The right one has few
/// rare characters, and fewer than the others.
fn is_most_everyday(bytes: &[u8], best: &Reading, rivals: &[Reading]) -> bool {
    let Some(rare) = rare_characters(bytes, best.encoding) else { return true };
    if rare * 8 > best.text.chars().filter(|c| !c.is_ascii()).count() {
        return false;
    }
    // All everyday Hangul is everyday Chinese too, so Korean can do no better than a tie.
    best.encoding == pages::EUC_KR && rare == 0
        || rivals.iter().filter_map(|rival| rare_characters(bytes, rival.encoding)).all(|other| other > rare)
}

/// Counts what lies outside the block in which a two-byte standard keeps its everyday characters.
fn rare_characters(bytes: &[u8], encoding: &'static Encoding) -> Option<usize> {
    let everyday: fn(u8, u8) -> bool = match encoding.name() {
        "Shift_JIS" => |lead, _| matches!(lead, 0x81..=0x83 | 0x88..=0x98),
        "EUC-JP" => |lead, _| matches!(lead, 0xa1 | 0xa4 | 0xa5 | 0xb0..=0xcf),
        "EUC-KR" => |lead, trail| matches!((lead, trail), (0xa1 | 0xaa..=0xac | 0xb0..=0xc8, 0xa1..)),
        "GBK" => |lead, trail| matches!((lead, trail), (0xa1 | 0xa3..=0xa7 | 0xb0..=0xd7, 0xa1..)),
        "Big5" => |lead, _| matches!(lead, 0xa1 | 0xa4..=0xc6),
        _ => return None,
    };
    let mut bytes = bytes.iter().copied();
    let mut rare = 0;
    while let Some(lead) = bytes.find(|byte| !byte.is_ascii()) {
        rare += usize::from(!bytes.next().is_some_and(|trail| everyday(lead, trail)));
    }
    Some(rare)
}

fn ambiguous(bytes: &[u8], best: &Reading, rivals: &[Reading]) -> Failure {
    let parting = |rival: &Reading| best.text.chars().zip(rival.text.chars()).position(|(a, b)| a != b);
    let position = rivals.first().and_then(parting).or_else(|| best.text.chars().position(|c| !c.is_ascii()));
    let position = position.unwrap_or(0);
    // Where a character is one byte, a position means the same in every reading.
    let comparable = |rival: &&Reading| {
        parting(rival) == Some(position) || best.encoding.is_single_byte() && rival.encoding.is_single_byte()
    };
    let readings = [best].into_iter().chain(rivals.iter().filter(comparable).take(4));
    let in_dos = best.encoding.is_single_byte().then(|| dos_choices(bytes, position));
    let choices: Vec<String> = readings
        .map(|reading| choice(&reading.text, position, reading.encoding.name()))
        .chain(in_dos.into_iter().flatten())
        .collect();
    let message = format!(
        "the encoding is ambiguous: the file does not name one, and this value could be {}. Name the \
         right one with ?encoding=, or {SAVE_AS_UTF8}",
        choices.join(" or "),
    );
    Failure { message, place: Some((best.text.clone(), offset_of(&best.text, position))) }
}

fn unreadable(bytes: &[u8], text: String) -> Failure {
    let offset = spelling::judge(&text).impossible_at.or_else(|| text.find('\u{fffd}')).unwrap_or(0);
    let choices = dos_choices(bytes, bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0));
    let hint =
        if choices.is_empty() { String::new() } else { format!(" It may hold {}.", choices.join(" or ")) };
    let message = format!(
        "the encoding is unclear: the file is not UTF-8, and {} looks wrong in the common code pages.{hint} \
         Name the encoding with ?encoding=, or {SAVE_AS_UTF8}",
        value_at(&text, offset)
    );
    Failure { message, place: Some((text, offset)) }
}

/// How the DOS code pages that spell words read the value at the character `position`.
fn dos_choices(bytes: &[u8], position: usize) -> Vec<String> {
    let mut readings: Vec<(String, &str)> = Vec::new();
    for (text, label) in dos::LABELS.into_iter().filter_map(|label| Some((dos::decode(bytes, label)?, label)))
    {
        if spelling::judge(&text).is_possible() && readings.iter().all(|(other, _)| *other != text) {
            readings.push((text, label));
        }
    }
    readings.iter().map(|(text, label)| choice(text, position, label)).collect()
}

fn choice(text: &str, position: usize, encoding: &str) -> String {
    format!("{} in {encoding}", value_at(text, offset_of(text, position)))
}

fn offset_of(text: &str, position: usize) -> usize {
    text.char_indices().nth(position).map_or(0, |(offset, _)| offset)
}
