//! Rewrites a pattern in Go's RE2 syntax as one for the `regex` crates.
//!
//! The two look alike and differ: there `\w`, `\d`, `\s` and `\b` take all of Unicode, `[a&&b]` is an
//! intersection, `\<` is a boundary and a lone `{` is an error. So nothing passes through unread.

const MAX_REPEAT: u32 = 1000;
const POSIX_CLASSES: [&str; 14] = [
    "alnum", "alpha", "ascii", "blank", "cntrl", "digit", "graph", "lower", "print", "punct", "space",
    "upper", "word", "xdigit",
];

/// The reason completes "the pattern …".
type Translated<T = String> = Result<T, &'static str>;

/// The character, meaning itself in either syntax and within a class.
pub(super) fn literal(c: char) -> String {
    if c.is_ascii_alphanumeric() { c.to_string() } else { format!("\\x{{{:x}}}", u32::from(c)) }
}

pub(super) fn translate(pattern: &str) -> Translated {
    let mut reader = Reader { rest: pattern, names: Vec::new() };
    let (regex, _) = reader.alternatives(0)?;
    if reader.rest.is_empty() { Ok(regex) } else { Err("has a `)` too many") }
}

struct Reader<'a> {
    rest: &'a str,
    names: Vec<&'a str>,
}

/// What a repetition would apply to.
struct Atom {
    /// Where it starts in the output.
    start: usize,
    /// How many copies of its innermost part counted repetitions make.
    copies: u32,
}

impl<'a> Reader<'a> {
    fn takes(&mut self, text: &str) -> bool {
        self.rest.strip_prefix(text).map(|rest| self.rest = rest).is_some()
    }

    fn next(&mut self) -> Option<char> {
        let c = self.rest.chars().next()?;
        self.rest = &self.rest[c.len_utf8()..];
        Some(c)
    }

    fn until(&mut self, end: &str) -> Option<&'a str> {
        let (inner, rest) = self.rest.split_once(end)?;
        self.rest = rest;
        Some(inner)
    }

    /// Up to a `)` or the end. Also gives the most copies that any part of it makes.
    fn alternatives(&mut self, depth: usize) -> Translated<(String, u32)> {
        let mut regex = String::new();
        let mut last: Option<Atom> = None;
        let mut most_copies = 1;
        while !self.rest.is_empty() && !self.rest.starts_with(')') {
            if let Some((operator, times)) = self.repetition()? {
                let atom = last.take().ok_or("repeats nothing, or repeats a repetition")?;
                most_copies = most_copies.max(atom.copies * times.max(1));
                if most_copies > MAX_REPEAT {
                    return Err("repeats something more than 1000 times");
                }
                // The engine would drop a group that is repeated no times, and so count one less.
                let is_never = matches!(&*operator, "{0}" | "{0,0}");
                let operator = if is_never { "?" } else { &operator };
                regex.insert_str(atom.start, if is_never { "(?:[a&&b]" } else { "(?:" });
                regex += &format!("){operator}{}", if self.takes("?") { "?" } else { "" });
            } else if self.takes("|") {
                regex.push('|');
                last = None;
            } else if self.takes(r"\Q") {
                let quoted = self.until(r"\E").unwrap_or_else(|| std::mem::take(&mut self.rest));
                for c in quoted.chars() {
                    last = Some(Atom { start: regex.len(), copies: 1 });
                    regex += &literal(c);
                }
            } else {
                let (text, copies) = self.atom(depth)?;
                last = copies.map(|copies| Atom { start: regex.len(), copies });
                most_copies = most_copies.max(copies.unwrap_or(1));
                regex += &text;
            }
        }
        Ok((regex, most_copies))
    }

    /// `*`, `+`, `?` or a count in braces, with how many copies it makes. Other braces are text.
    fn repetition(&mut self) -> Translated<Option<(String, u32)>> {
        if let Some(operator) = ["*", "+", "?"].into_iter().find(|operator| self.takes(operator)) {
            return Ok(Some((operator.to_owned(), 1)));
        }
        let Some((counts, rest)) = self.rest.strip_prefix('{').and_then(|inner| inner.split_once('}')) else {
            return Ok(None);
        };
        let (least, most) = counts.split_once(',').unwrap_or((counts, counts));
        let most = if most.is_empty() { least } else { most };
        let is_count = |text: &str| {
            !text.is_empty()
                && text.bytes().all(|byte| byte.is_ascii_digit())
                && (text == "0" || !text.starts_with('0'))
        };
        if !is_count(least) || !is_count(most) {
            return Ok(None);
        }
        self.rest = rest;
        match (least.parse::<u32>(), most.parse::<u32>()) {
            (Ok(least), Ok(most)) if least <= most && most <= MAX_REPEAT => {
                Ok(Some((format!("{{{counts}}}"), most)))
            }
            _ => Err("has a count that is backwards or above 1000"),
        }
    }

    /// Gives no number of copies for what cannot be repeated.
    fn atom(&mut self, depth: usize) -> Translated<(String, Option<u32>)> {
        if self.takes("(") {
            return self.group(depth + 1);
        }
        let anchors = [(r"\A", r"\A"), (r"\z", r"\z"), (r"\b", r"(?-u:\b)"), (r"\B", r"(?-u:\B)")];
        let mut fixed = anchors.into_iter().chain([".", "^", "$"].map(|same| (same, same)));
        let text = match fixed.find(|(written, _)| self.takes(written)) {
            Some((_, meant)) => meant.to_owned(),
            None if self.takes("[") => self.class()?,
            None => match self.named_class()? {
                Some(class) => class,
                None => literal(self.character()?),
            },
        };
        Ok((text, Some(1)))
    }

    fn group(&mut self, depth: usize) -> Translated<(String, Option<u32>)> {
        if depth > 100 {
            return Err("nests too deep");
        }
        let opening = if self.takes("?P<") || self.takes("?<") {
            self.named_opening()?
        } else if self.takes("?") {
            let flags = self.flags()?;
            if self.takes(")") {
                return Ok((if flags.is_empty() { flags } else { format!("(?{flags})") }, None));
            }
            self.takes(":").then(|| format!("(?{flags}:")).ok_or("has a kind of group that RE2 lacks")?
        } else {
            "(".to_owned()
        };
        let (inner, copies) = self.alternatives(depth)?;
        self.takes(")").then(|| (format!("{opening}{inner})"), Some(copies))).ok_or("lacks a `)`")
    }

    fn named_opening(&mut self) -> Translated {
        let is_name =
            |name: &&str| !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
        let name = self.until(">").filter(is_name).ok_or("has a bad group name, or looks behind")?;
        // The engine takes neither, and a replacement could not tell them from a number or each other.
        if self.names.contains(&name) || name.starts_with(|c: char| c.is_ascii_digit()) {
            return Ok("(".to_owned());
        }
        self.names.push(name);
        Ok(format!("(?P<{name}>"))
    }

    /// Each flag once, as it stands at the end.
    fn flags(&mut self) -> Translated {
        let (flags, rest) =
            self.rest.split_at(self.rest.find(|c| !"imsU-".contains(c)).unwrap_or(self.rest.len()));
        self.rest = rest;
        let (on, off) = flags.split_once('-').unwrap_or((flags, ""));
        if flags.ends_with('-') || off.contains('-') {
            return Err("has bad flags");
        }
        let on: String = "imsU".chars().filter(|flag| on.contains(*flag) && !off.contains(*flag)).collect();
        let off: String = "imsU".chars().filter(|flag| off.contains(*flag)).collect();
        Ok(if off.is_empty() { on } else { format!("{on}-{off}") })
    }

    /// After its `[`.
    fn class(&mut self) -> Translated {
        let mut class = String::from(if self.takes("^") { "[^" } else { "[" });
        let empty = class.len();
        while class.len() == empty || !self.takes("]") {
            if let Some((name, rest)) = self.rest.strip_prefix("[:").and_then(|inner| inner.split_once(":]"))
            {
                if !POSIX_CLASSES.contains(&name.strip_prefix('^').unwrap_or(name)) {
                    return Err("names an unknown class");
                }
                class += &format!("[[:{name}:]]");
                self.rest = rest;
            } else if let Some(named) = self.named_class()? {
                class += &named;
            } else {
                let low = self.character()?;
                let high =
                    if !self.rest.starts_with("-]") && self.takes("-") { self.character()? } else { low };
                if high < low {
                    return Err("has a range that is backwards");
                }
                class += &format!("{}-{}", literal(low), literal(high));
            }
        }
        Ok(class + "]")
    }

    /// `\d`, `\pL` and the like.
    fn named_class(&mut self) -> Translated<Option<String>> {
        for (plain, negated, members) in
            [(r"\d", r"\D", "0-9"), (r"\w", r"\W", "0-9A-Za-z_"), (r"\s", r"\S", r"\t\n\f\r ")]
        {
            if self.takes(plain) {
                return Ok(Some(format!("[{members}]")));
            }
            if self.takes(negated) {
                return Ok(Some(format!("[^{members}]")));
            }
        }
        let is_negated = self.rest.starts_with(r"\P");
        if !self.takes(r"\p") && !self.takes(r"\P") {
            return Ok(None);
        }
        let name =
            if self.takes("{") { self.until("}").map(str::to_owned) } else { self.next().map(String::from) };
        let name = name.ok_or("has a class without a name")?;
        let sign = if is_negated == name.starts_with('^') { "" } else { "^" };
        Ok(Some(format!("[{sign}{}]", unicode_class(name.strip_prefix('^').unwrap_or(&name)))))
    }

    fn character(&mut self) -> Translated<char> {
        const BAD: &str = "has an escape that RE2 lacks";
        let c = self.next().ok_or("lacks a `]`")?;
        if c != '\\' {
            return Ok(c);
        }
        let octal = self.rest.bytes().take(3).take_while(|byte| (b'0'..b'8').contains(byte)).count();
        let (digits, radix) = if octal > 1 || self.rest.starts_with('0') {
            let (digits, rest) = self.rest.split_at(octal);
            self.rest = rest;
            (digits.to_owned(), 8)
        } else if self.takes("x{") {
            (self.until("}").ok_or(BAD)?.to_owned(), 16)
        } else if self.takes("x") {
            ([self.next().ok_or(BAD)?, self.next().ok_or(BAD)?].iter().collect(), 16)
        } else {
            return match self.next().ok_or("ends in a backslash")? {
                c if c.is_ascii() && !c.is_ascii_alphanumeric() => Ok(c),
                c => "afnrtv".find(c).and_then(|at| "\x07\x0c\n\r\t\x0b".chars().nth(at)).ok_or(BAD),
            };
        };
        let code = u32::from_str_radix(&digits, radix).ok().filter(|_| !digits.starts_with('+'));
        code.and_then(char::from_u32).ok_or(BAD)
    }
}

/// RE2 knows categories by their short names and scripts by their long ones. The engine knows more, so
/// it is told which is meant. A name that is neither becomes one that the engine refuses.
fn unicode_class(name: &str) -> String {
    const SHORT_SCRIPTS: [&str; 9] = ["Ahom", "Cham", "Kawi", "Lisu", "Miao", "Modi", "Newa", "Thai", "Toto"];
    let is_plain = name.starts_with(|c: char| c.is_ascii_uppercase())
        && name.bytes().skip(1).all(|b| b.is_ascii_lowercase());
    match name.len() {
        _ if !is_plain => r"\p{unknown}".to_owned(),
        3 if name == "Any" => r"\p{Any}".to_owned(),
        1 | 2 if name != "Yi" => format!(r"\p{{gc={name}}}"),
        4 if !SHORT_SCRIPTS.contains(&name) => r"\p{unknown}".to_owned(),
        _ => format!(r"\p{{sc={name}}}"),
    }
}
