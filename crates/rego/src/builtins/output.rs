//! What shows values as text: `print`, `trace` and template strings.
//!
//! `print` and templates get an array with a set for each part, which is empty if the part is undefined.

use super::{Builtin, Call, Outcome, builtin, signature::*};
use crate::Value;

const MAX_PRINTED_LINES: usize = 20;

pub(crate) static PRINT: Builtin = builtin("print", &[ANY], BOOLEAN, print);
pub(crate) static TEMPLATE: Builtin =
    builtin("internal.template_string", &[ANY], STRING, |call| Ok(parts(&call)?.concat().into()));

pub(super) static ALL: &[Builtin] =
    &[builtin("trace", &[STRING], BOOLEAN, |call| call.text(0).map(|_| true.into()))];

fn parts(call: &Call) -> Outcome<Vec<String>> {
    let shown = |set: &Value| set.entries().next().map_or("<undefined>".into(), |(_, part)| part.unquoted());
    Ok(call.array(0)?.iter().map(shown).collect())
}

fn print(call: Call) -> Outcome {
    if call.host.printed.as_ref().is_some_and(|lines| lines.len() < MAX_PRINTED_LINES) {
        let file = call.host.program.file_of(call.place);
        let line = format!("{file}:{}: {}", call.place.line, parts(&call)?.join(" "));
        call.host.printed.get_or_insert_default().push(line);
    }
    Ok(true.into())
}
