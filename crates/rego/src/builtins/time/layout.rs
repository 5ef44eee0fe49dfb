//! Go's layouts, which show how one moment is written: `Mon Jan 2 15:04:05 MST 2006`.

pub(super) const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub(super) const WEEKDAYS: [&str; 7] =
    ["Sunday", "Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday"];

/// Where two start alike, the longer stands first.
const FIELDS: [&str; 33] = [
    "January",
    "Jan",
    "Monday",
    "Mon",
    "MST",
    "002",
    "01",
    "02",
    "03",
    "04",
    "05",
    "06",
    "15",
    "1",
    "2006",
    "2",
    "_2",
    "__2",
    "3",
    "4",
    "5",
    "PM",
    "pm",
    "-070000",
    "-07:00:00",
    "-0700",
    "-07:00",
    "-07",
    "Z070000",
    "Z07:00:00",
    "Z0700",
    "Z07:00",
    "Z07",
];

#[derive(Clone, Copy)]
pub(super) enum Piece<'a> {
    Text(&'a str),
    /// One of [`FIELDS`].
    Field(&'a str),
    /// A point or a comma, then zeros, or nines if zeros at the end may be left out.
    Fraction(&'a str),
}

/// The layout that OPA knows by this name, or else the name itself.
pub(super) fn named(layout: &str) -> &str {
    match layout {
        "ANSIC" => "Mon Jan _2 15:04:05 2006",
        "UnixDate" => "Mon Jan _2 15:04:05 MST 2006",
        "RubyDate" => "Mon Jan 02 15:04:05 -0700 2006",
        "RFC822" => "02 Jan 06 15:04 MST",
        "RFC822Z" => "02 Jan 06 15:04 -0700",
        "RFC850" => "Monday, 02-Jan-06 15:04:05 MST",
        "RFC1123" => "Mon, 02 Jan 2006 15:04:05 MST",
        "RFC1123Z" => "Mon, 02 Jan 2006 15:04:05 -0700",
        "RFC3339" => "2006-01-02T15:04:05Z07:00",
        "RFC3339Nano" => "2006-01-02T15:04:05.999999999Z07:00",
        other => other,
    }
}

pub(super) fn pieces(mut layout: &str) -> Vec<Piece<'_>> {
    let mut pieces = Vec::new();
    while let Some(first) = layout.chars().next() {
        let piece = field_at(layout).or_else(|| fraction_at(layout));
        let piece = piece.unwrap_or(Piece::Text(&layout[..first.len_utf8()]));
        let (Piece::Text(written) | Piece::Field(written) | Piece::Fraction(written)) = piece;
        layout = &layout[written.len()..];
        pieces.push(piece);
    }
    pieces
}

fn field_at(layout: &str) -> Option<Piece<'_>> {
    let field = FIELDS.into_iter().find(|field| layout.starts_with(field))?;
    let rest = &layout[field.len()..];
    let is_text = match field {
        "Jan" | "Mon" => rest.starts_with(|c: char| c.is_ascii_lowercase()),
        "_2" => rest.starts_with("006"),
        _ => false,
    };
    (!is_text).then_some(Piece::Field(field))
}

fn fraction_at(layout: &str) -> Option<Piece<'_>> {
    let digits = layout.strip_prefix(['.', ','])?;
    let digit = digits.chars().next().filter(|digit| matches!(digit, '0' | '9'))?;
    let rest = digits.trim_start_matches(digit);
    (!rest.starts_with(|c: char| c.is_ascii_digit()))
        .then(|| Piece::Fraction(&layout[..layout.len() - rest.len()]))
}
