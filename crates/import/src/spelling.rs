//! Judges whether decoded text is spelled like names, to tell a right code page from a wrong one.
//!
//! Nothing here rejects a name: at worst, the user is asked to say which encoding the file has.

pub(super) struct Verdict {
    /// The offset of the first word that no language writes, such as `£ukasz` or `MŸller`.
    pub impossible_at: Option<usize>,
    /// How many words fit no single language, such as `Jiøí`.
    pub unusual: usize,
    pub latin: bool,
}

impl Verdict {
    pub fn is_possible(&self) -> bool {
        self.impossible_at.is_none()
    }
}

/// The letters beyond ASCII that one word may combine.
const ALPHABETS: [&str; 17] = [
    "àâæçéèêëîïôœùûüÿ",   // French, Dutch
    "áéíóúüñ",            // Spanish, Irish
    "áâãàçéêíóôõú",       // Portuguese
    "àèéìíïòóùúç",        // Italian, Catalan
    "äöüßé",              // German
    "åäöé",               // Swedish, Finnish
    "åæøé",               // Danish, Norwegian
    "áðéíóúýþæö",         // Icelandic
    "äöõüšž",             // Estonian
    "ąćęłńóśźż",          // Polish
    "áäčďéěíľňóôřšťúůýž", // Czech, Slovak
    "áéíóöőúüű",          // Hungarian
    "čćđšž",              // Croatian, Slovene
    "ăâîşţ",              // Romanian
    "âçğıîöşü",           // Turkish
    "ąčęėįšųūž",          // Lithuanian
    "āčēģīķļņšūž",        // Latvian
];

pub(super) fn judge(text: &str) -> Verdict {
    let mut verdict = Verdict { impossible_at: None, unusual: 0, latin: true };
    let mut offset = 0;
    for piece in text.split_inclusive(is_gap) {
        let word = piece.trim_end_matches(is_gap);
        // In `J”rg`, the quote stands for a letter of another code page.
        let goes_on = text[offset + piece.len()..].starts_with(|c: char| c.is_ascii_lowercase());
        if !word.is_empty() && goes_on && piece.ends_with(['“', '”', '«', '»']) {
            verdict.impossible_at = Some(offset);
            break;
        }
        if !word.is_ascii() {
            let letters: Vec<char> = word.chars().collect();
            if !is_word(&letters) {
                verdict.impossible_at = Some(offset);
                break;
            }
            if letters.iter().any(|c| script(*c).is_some_and(|script| script != Script::Latin)) {
                verdict.latin = false;
            } else if !fits_a_language(&letters) {
                verdict.unusual += 1;
            }
        }
        offset += piece.len();
    }
    verdict
}

fn is_gap(c: char) -> bool {
    if c.is_ascii() {
        !c.is_ascii_alphabetic()
    } else {
        "\u{a0}\u{3000}’–—“”«»、。・（），".contains(c)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Script {
    Latin,
    Greek,
    Cyrillic,
    Hebrew,
    Arabic,
    Thai,
    Hangul,
    HanOrKana,
    HalfWidthKana,
}

fn script(c: char) -> Option<Script> {
    Some(match c {
        'A'..='Z' | 'a'..='z' | 'À'..='ž' if c.is_alphabetic() => Script::Latin,
        'Ά'..='ώ' => Script::Greek,
        'Ѐ'..='ӿ' => Script::Cyrillic,
        'א'..='״' => Script::Hebrew,
        '\u{621}'..='\u{6d5}' => Script::Arabic,
        '\u{e01}'..='\u{e4e}' => Script::Thai,
        '가'..='힣' => Script::Hangul,
        '々' | '\u{3041}'..='\u{9fff}' | '\u{f900}'..='\u{faff}' => Script::HanOrKana,
        '\u{ff66}'..='\u{ff9f}' => Script::HalfWidthKana,
        _ => return None,
    })
}

fn is_word(letters: &[char]) -> bool {
    let Some(kind) = letters.first().copied().and_then(script) else {
        return matches!(letters, ['€' | '£' | '©' | '°' | '§' | '•' | '…']);
    };
    let shouted = letters.iter().all(|c| !c.is_lowercase() || *c == 'ß');
    // `McDonald` is fine, but a change of case beside a decoded letter betrays the wrong code page.
    let odd_case = letters
        .windows(2)
        .any(|pair| matches!(pair, [a, b] if b.is_uppercase() && !(a.is_ascii() && b.is_ascii())));
    let only_accents = kind == Script::Latin && letters.len() > 3 && !letters.iter().any(char::is_ascii);
    let early_final_form = letters.iter().rev().skip(1).any(|c| "ςךםןףץ".contains(*c));
    letters.iter().all(|c| script(*c) == Some(kind))
        && (shouted || !odd_case)
        && !only_accents
        && !early_final_form
}

fn fits_a_language(letters: &[char]) -> bool {
    // Only the first character counts, because `İ` lowers to `i` and a combining dot.
    let word: Vec<char> = letters.iter().filter_map(|c| c.to_lowercase().next()).collect();
    ALPHABETS.iter().any(|alphabet| word.iter().all(|c| c.is_ascii() || alphabet.contains(*c)))
        && word.iter().enumerate().all(|(index, letter)| {
            let before = index.checked_sub(1).and_then(|index| word.get(index));
            may_stand(before.copied(), *letter, word.get(index + 1).copied())
        })
}

/// Where letters that share a byte with a more common one occur. Without this, every `Muñoz`
/// could be a `Muńoz` and every `Søren` a `Sřren`.
fn may_stand(before: Option<char>, letter: char, after: Option<char>) -> bool {
    let vowel = |c: Option<char>| c.is_some_and(|c| "aeiouyáéěíóúůýāēīū".contains(c));
    match letter {
        'ñ' => vowel(after),
        'ń' | 'ē' => !vowel(after),
        'ř' => after != Some('r') && (vowel(before) || vowel(after)),
        'š' => vowel(before) || vowel(after) || matches!(before, None | Some('r' | 'l' | 'n')),
        'ă' => after != Some('o'),
        'ć' => !matches!(after, Some('o' | 'e')),
        'ė' => !vowel(before),
        'į' => before.is_none(),
        'ų' => after.is_none(),
        'ķ' => matches!(after, Some('i' | 'e' | 'ī' | 'ē')),
        _ => true,
    }
}
