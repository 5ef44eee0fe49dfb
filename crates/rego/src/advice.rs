//! What to write in place of what is refused, where the bare cause would not tell.

/// By the start of a builtin's name.
const BUILTINS: &[(&[&str], &str)] = &[
    (
        &["http.send", "net.lookup_ip_addr", "opa.runtime", "providers."],
        "put the facts in `data`, or in the request",
    ),
    (&["io.jwt.", "crypto."], "verify before you ask; `io.jwt.decode`, hashes and `crypto.hmac.*` are here"),
    (&["yaml."], "use `json.*`, or a data.yaml file"),
    (&["json.match_schema", "json.verify_schema"], "check the fields in rules"),
    (&["graphql.", "rego.", "uri."], "work this out before you ask, and put it in the request"),
    (&["strings.render_template"], "use `sprintf`, or `$\"{…}\"`"),
    (&["re_match", "regex.globs_match"], "use `regex.match`"),
    (&["net.cidr_overlap"], "use `net.cidr_contains`"),
    (&["set_diff"], "write `a - b`"),
    (&["cast_"], "test the type with `is_array` and its like"),
];

/// By what stands in a line that cannot be read.
const SYNTAX: &[(&[&str], &str)] = &[
    (&["&&", " and "], "for \"and\", put each condition on a line of its own"),
    (&["||", " or "], "for \"or\", write the rule once for each condition"),
    (&[" not in "], "write `not x in xs`"),
    (&[" !", "\t!"], "negate with `not`"),
    (&["'"], "a string takes double quotes"),
];

pub(crate) fn on_builtin(name: &str) -> Option<&'static str> {
    match name {
        "any" => Some("write `true in xs`"),
        "all" => Some("write `every x in xs { x == true }`"),
        _ => first(BUILTINS, |start| name.starts_with(start)),
    }
}

pub(crate) fn on_line(line: &str) -> Option<&'static str> {
    let outside_strings: String = line.split(['"', '`']).step_by(2).collect();
    let code = outside_strings.split('#').next().unwrap_or_default().replace("!=", "");
    first(SYNTAX, |sign| code.contains(sign))
}

fn first(table: &[(&[&str], &'static str)], applies: impl Fn(&str) -> bool) -> Option<&'static str> {
    table.iter().find(|(signs, _)| signs.iter().any(|sign| applies(sign))).map(|(_, advice)| *advice)
}
