//! Small policies that mix the language's forms, and inputs with missing, null and wrongly typed values.

use super::Grammar;

pub const DATA: &str = r#"{"d": {"a": 1, "1": "one", "xs": [1, "a", null], "o": {"a": {"b": 2}}}}"#;

#[rustfmt::skip]
pub const GRAMMAR: Grammar = &[
    ("policy", &[
        "<p>\n<q>\n<s>\n<m>\n<f>", "<p>\n<q>\n<s>\n<m>\n<f>", "<p>\n<q>\n<s>\n<m>\n<f>", "<p>\n<q>\n<s>\n<m>\n<f>",
        "import future.keywords.not\n<p>\n<q>\n<s>\n<m>\n<f>",
        "p := [<leaf>, [x | <bind>]]\n<q>\n<s>\n<m>\n<f>",
        "p if <plain>", "p := <value>", "p contains x if { <bind>; <on_x> }",
    ]),
    ("p", &[
        "default p := false\np if { <body> }", "p if { <body> }\np if { <body> }", "p if not { <used> }",
        "p := <any> if { <body> }", "p := 1 if { <body> } else := <any>", "p contains <any> if { <body> }",
        "p := <helper>", "p := <helper>", "p if <used>", "p if not <used>", "p if { <used>; <plain> }",
        "p := [x | <bind>; <used>]", "p[x] := <helper> if { <bind> }",
    ]),
    ("q", &[
        "q if <plain>", "q := <ref>", "default q := 1\nq := <ref> if <plain>", "q := x if { <bind>; <on_x> }",
        "q := <ref> if <plain> else := <leaf>", "q := 1 if <plain>\nq := <ref> if <plain>", "q := <value>",
        "q.a := <ref>\nq.b if <plain>",
    ]),
    ("s", &[
        "s contains <ref>", "s contains input.xs[_]", "s contains x if { <bind> }\ns contains <leaf> if <plain>",
        "s contains [k, v] if some k, v in <ref>", "s := {x | <bind>}",
    ]),
    ("m", &[
        "m[k] := v if some k, v in <ref>", "m[x] := 1 if { <bind> }", "m[x] := <ref> if { <bind> }\nm.a := 1",
        "m[x] contains <leaf> if { <bind> }", "m[x].b := <leaf> if { <bind> }\nm.a.c := <ref>",
        "m := {k: v | some k, v in <ref>}", "m[input.a] := input.b", "m[x] if { <bind> }",
        "m[x] contains 1 if { <bind> }\nm.a contains <ref>", "m[x] := 1 if { <bind> }\nm.a := 2 if <plain> else := <ref>",
    ]),
    ("f", &[
        "f(x) := x", "f(x) if <on_x>", "f(1)\nf(\"a\")", "f([x, x]) := x\nf([x, _]) := 1 if <on_x>",
        "f(x) := input.o[x] if <on_x> else := <leaf>", "default f(_) := <constant>\nf(x) := x.a",
        "f({\"a\": x}) := x", "f(x) := 1 if <on_x>\nf(x) := 2 if <on_x>", "f(x) := x[_]", "f(_) := <ref>",
    ]),
    ("helper", &[
        "q", "f(<leaf>)", "q.a", "s", "m", "m.a", "m[<ref>]", "s[<ref>]", "count(s)", "f(q)", "[x | s[x]]",
        "[x | s[[x, 1]]]", "[[k, v] | m[k] = v]", "{x | x := m[_][_]}", "f([<ref>, <ref>])", "f(<ref>).a",
    ]),
    ("used", &[
        "<helper>", "<helper> <compare> <leaf>", "<leaf> in <helper>", "<helper> <with>", "<helper> = <leaf>",
        "<helper> == <leaf> <with>", "f(<ref>, <leaf>)",
    ]),
    ("with", &[
        "with input.a as <leaf>", "with input as {\"xs\": <leaf>}", "with q as <leaf>", "with f as <leaf>",
        "with data.d.a as <leaf>", "with input.o.a as <leaf> with input.b as 1", "with count as 1", "with s as <leaf>",
    ]),
    ("body", &[
        "<plain>", "<used>", "<bind>; <on_x>", "not <used>", "<plain>; <used>", "<on_x>; <late_bind>",
        "<bind>; not <on_x>", "<bind>; f(x)", "<bind>; <used>", "y := <helper>; <bind>; x <compare> y",
    ]),
    ("plain", &[
        "<ref>", "<ref> <compare> <leaf>", "not <ref>", "not <ref> <compare> <leaf>", "not <value> <compare> <leaf>",
        "<value> <compare> <value>", "<leaf> in <ref>", "not <leaf> in <ref>", "<leaf>, <leaf> in <ref>",
        "every x in <ref> { <on_x> }", "every k, x in <ref> { k != <leaf>; <on_x> }", "not <value>", "<value>",
        "input.xs[_] <compare> <leaf>", "not <leaf> = <ref>", "[<ref>, 1] = <ref>", "input.xs[i] == input.o[i]",
    ]),
    ("bind", &[
        "some x in <ref>", "x := <ref>", "some x, _ in <ref>", "x := input.xs[_]", "some {\"a\": x} in <ref>",
        "some [x, _] in <ref>", "[_, x] := <ref>", "{\"a\": x} := <ref>", "some x; input.o[x]", "x := <value>",
        "<late_bind>", "some x in [<leaf>, <leaf>]", "walk(<ref>, [_, x])", "some x in data.d[_]",
    ]),
    ("late_bind", &["x = <ref>", "<ref> = [x, _]", "input.xs[x]", "[x, y] = [y, <leaf>]", "data.d[x]", "count(<ref>, x)"]),
    ("on_x", &[
        "x", "x <compare> <leaf>", "x.a", "x in <ref>", "is_string(x)", "x + 1 > 1", "input.o[x]", "data.d[x]",
        "startswith(x, \"a\")", "[x] != <ref>", "count([y | some y in x]) > 0", "x[0] == x[1]",
    ]),
    ("compare", &["==", "!=", "==", "<", ">", "<=", ">="]),
    ("any", &["<leaf>", "<helper>", "<value>"]),
    ("value", &[
        "<ref>", "<constant>", "count(<ref>)", "<ref> + <number>", "<ref> * <ref>", "<ref> / <number>", "<ref> - <ref>",
        "[<leaf>, <leaf>]", "{<leaf>, <leaf>}", "{\"a\": <leaf>}", "{<ref>: <leaf>}", "[y | some y in <ref>]",
        "{y | y := <ref>[_]; y != <leaf>}", "{y: 1 | some y in <ref>}", "object.get(<ref>, \"a\", <leaf>)",
        "(<leaf> in <ref>)", "(<leaf> == <leaf>)", "sum(<ref>)", "max(<ref>)", "$\"{<ref>}!\"", "[<ref>, 2][<ref>]",
        "({<ref>} | {<leaf>})", "sort(<ref>)", "to_number(<ref>)", "{\"a\": 1, \"b\": <ref>}[<ref>]",
    ]),
    ("leaf", &["<ref>", "<constant>"]),
    ("ref", &[
        "input.a", "input.xs", "input.a", "input.b", "input.xs", "input.o", "input.o", "input.o.a", "input.xs[0]",
        "input.xs[input.a]", "input.o[input.b]", "input.missing", "data.d.a", "data.d.xs", "data.d[input.a]", "data.none",
    ]),
    ("constant", &["1", "\"a\"", "<number>", "null", "true", "false", "\"b\"", "[]", "[1, 2]", "{\"a\": 1}", "{1, \"a\"}", "set()"]),
    ("number", &["1", "2", "0", "1.0", "0.1", "-1", "2.5", "1e2", "18446744073709551617"]),
    ("json", &["null", "<scalar>", "<scalar>", "<xs>", "<o>"]),
    ("scalar", &["1", "\"a\"", "<number>", "\"b\"", "\"1\"", "\"\"", "null", "true", "false"]),
    ("a", &["<number>", "1"]),
    ("b", &["\"a\"", "<scalar>"]),
    ("xs", &["[1, 2]", "[]", "[<json>]", "[<json>, <json>]", "[<scalar>, <scalar>]", "[[1, 1], [2, 1]]", "[{\"a\": 1}, {\"a\": 2, \"b\": 1}]"]),
    ("o", &["{\"a\": 1}", "{}", "{\"a\": <json>}", "{\"a\": <json>, \"b\": <json>}", "{\"1\": <scalar>}"]),
];
