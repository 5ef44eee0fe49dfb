//! Comparisons, types, and what works on arrays and sets.

use std::{cmp::Ordering, collections::BTreeSet};

use super::{Builtin, Call, Failure, Outcome, builtin, call::fail, signature::*};
use crate::Value;

const ONE: &[Signature] = &[ANY];
const TWO: &[Signature] = &[ANY, ANY];

pub(super) static ALL: &[Builtin] = &[
    builtin("equal", TWO, BOOLEAN, |call| compare(&call, Ordering::is_eq)),
    builtin("neq", TWO, BOOLEAN, |call| compare(&call, Ordering::is_ne)),
    builtin("lt", TWO, BOOLEAN, |call| compare(&call, Ordering::is_lt)),
    builtin("lte", TWO, BOOLEAN, |call| compare(&call, Ordering::is_le)),
    builtin("gt", TWO, BOOLEAN, |call| compare(&call, Ordering::is_gt)),
    builtin("gte", TWO, BOOLEAN, |call| compare(&call, Ordering::is_ge)),
    builtin("internal.member_2", TWO, BOOLEAN, is_member),
    builtin("internal.member_3", &[ANY, ANY, ANY], BOOLEAN, is_member_at_key),
    builtin("type_name", ONE, STRING, |call| Ok(call.value(0).type_name().into())),
    builtin("is_null", ONE, BOOLEAN, |call| has_type(&call, "null")),
    builtin("is_boolean", ONE, BOOLEAN, |call| has_type(&call, "boolean")),
    builtin("is_number", ONE, BOOLEAN, |call| has_type(&call, "number")),
    builtin("is_string", ONE, BOOLEAN, |call| has_type(&call, "string")),
    builtin("is_array", ONE, BOOLEAN, |call| has_type(&call, "array")),
    builtin("is_object", ONE, BOOLEAN, |call| has_type(&call, "object")),
    builtin("is_set", ONE, BOOLEAN, |call| has_type(&call, "set")),
    builtin("count", &[OneOf(&[STRING, ARRAY, OBJECT, SET])], NUMBER, count),
    builtin("max", &[ARRAY_OR_SET], ANY, |call| extreme(&call, Ordering::is_ge)),
    builtin("min", &[ARRAY_OR_SET], ANY, |call| extreme(&call, Ordering::is_le)),
    builtin("sort", &[ARRAY_OR_SET], ARRAY, sort),
    builtin("and", &[SET, SET], SET, |call| Ok((call.set(0)? & call.set(1)?).into())),
    builtin("or", &[SET, SET], SET, |call| Ok((call.set(0)? | call.set(1)?).into())),
    builtin("intersection", &[Set(&SET)], SET, intersection),
    builtin("union", &[Set(&SET)], SET, |call| Ok(Value::set(sets(&call)?.into_iter().flatten()))),
    builtin("array.concat", &[ARRAY, ARRAY], ARRAY, |call| {
        Ok([call.array(0)?, call.array(1)?].concat().into())
    }),
    builtin("array.flatten", &[ARRAY], ARRAY, flatten),
    builtin("array.reverse", &[ARRAY], ARRAY, |call| Ok(Value::array(call.array(0)?.iter().rev()))),
    builtin("array.slice", &[ARRAY, NUMBER, NUMBER], ARRAY, slice),
];

fn compare(call: &Call, holds: fn(Ordering) -> bool) -> Outcome {
    if let (Value::Number(a), Value::Number(b)) = (call.value(0), call.value(1))
        && holds(a.cmp(b)) == holds(Ordering::Equal)
    {
        // Even if OPA takes the two for equal, its answer is this.
        return Ok(holds(Ordering::Equal).into());
    }
    Ok(holds(call.value(0).compare(call.value(1))?).into())
}

fn is_member(call: Call) -> Outcome {
    let wanted = call.value(0);
    if let Value::Set(items) = call.value(1) {
        return Ok(items.contains(wanted).into());
    }
    let mut answer = Ok(false);
    for (_, item) in call.value(1).entries() {
        match item.equals(wanted) {
            Ok(true) => return Ok(true.into()),
            Ok(false) => {}
            disputed => answer = disputed,
        }
    }
    Ok(answer?.into())
}

/// A set has no keys here.
fn is_member_at_key(call: Call) -> Outcome {
    match (call.value(2), call.value(2).get(call.value(0))) {
        (Value::Set(_), _) | (_, None) => Ok(false.into()),
        (_, Some(item)) => Ok(item.equals(call.value(1))?.into()),
    }
}

fn has_type(call: &Call, name: &str) -> Outcome {
    Ok((call.value(0).type_name() == name).into())
}

fn count(call: Call) -> Outcome {
    Ok(Value::from(match call.value(0) {
        Value::String(text) => text.chars().count(),
        Value::Array(items) => items.len(),
        Value::Object(members) => members.len(),
        Value::Set(items) => items.len(),
        _ => return call.wrong(0, "a string or a collection"),
    }))
}

fn extreme(call: &Call, replaces: fn(Ordering) -> bool) -> Outcome {
    let items = call.items(0)?;
    let mut best = *items.first().ok_or(Failure::Undefined)?;
    for item in items {
        if replaces(item.compare(best)?) {
            best = item;
        }
    }
    Ok(best.clone())
}

fn sort(call: Call) -> Outcome {
    let mut items = call.items(0)?;
    let mut dispute = None;
    items.sort_by(|a, b| {
        a.compare(b).unwrap_or_else(|why| {
            dispute = Some(why);
            a.cmp(b)
        })
    });
    dispute.map_or_else(|| Ok(Value::array(items)), fail)
}

fn sets<'a>(call: &Call<'a, '_>) -> Outcome<Vec<&'a BTreeSet<Value>>> {
    let as_set = |item: &'a Value| match item {
        Value::Set(items) => Ok(&**items),
        _ => call.wrong(0, "a set of sets"),
    };
    call.set(0)?.iter().map(as_set).collect()
}

fn intersection(call: Call) -> Outcome {
    let sets = sets(&call)?;
    let in_first = sets.first().into_iter().copied().flatten();
    Ok(Value::set(in_first.filter(|item| sets.iter().all(|set| set.contains(item)))))
}

fn flatten(call: Call) -> Outcome {
    Ok(Value::array(call.array(0)?.iter().flat_map(|item| match item {
        Value::Array(inner) => &inner[..],
        other => std::slice::from_ref(other),
    })))
}

fn slice(call: Call) -> Outcome {
    let items = call.array(0)?;
    let end = call.int(2)?.clamp(0, items.len() as i64);
    let start = call.int(1)?.clamp(0, end);
    Ok(Value::array(&items[start as usize..end as usize]))
}
