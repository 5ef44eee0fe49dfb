//! `object.*`.

use std::collections::BTreeSet;

use super::{Builtin, Call, Outcome, builtin, call::fail, signature::*};
use crate::{Value, value::Members};

pub(super) static ALL: &[Builtin] = &[
    builtin("object.get", &[OBJECT, ANY, ANY], ANY, get),
    builtin("object.keys", &[OBJECT], SET, |call| Ok(Value::set(call.object(0)?.keys()))),
    builtin("object.filter", &[OBJECT, COLLECTION], ANY, |call| keep(&call, |is_named| is_named)),
    builtin("object.remove", &[OBJECT, COLLECTION], ANY, |call| keep(&call, |is_named| !is_named)),
    builtin("object.union", &[OBJECT, OBJECT], ANY, |call| {
        Ok(merged(call.object(0)?, call.object(1)?).into())
    }),
    builtin("object.union_n", &[List(&OBJECT)], ANY, union_of_all),
    builtin("object.subset", &[COLLECTION, COLLECTION], ANY, subset),
];

/// An array as the key is a path.
fn get(call: Call) -> Outcome {
    let members = call.object(0)?;
    let found = match call.value(1) {
        Value::Array(path) => path.iter().try_fold(call.value(0), Value::get),
        key => members.get(key),
    };
    Ok(found.unwrap_or(call.value(2)).clone())
}

fn keep(call: &Call, stays: fn(bool) -> bool) -> Outcome {
    let members = call.object(0)?;
    let named: BTreeSet<_> = match call.value(1) {
        Value::Object(others) => others.keys().collect(),
        _ => call.items(1)?.into_iter().collect(),
    };
    Ok(Value::object(members.iter().filter(|(key, _)| stays(named.contains(key)))))
}

fn merged(earlier: &Members, later: &Members) -> Members {
    let mut members = earlier.clone();
    for (key, value) in later {
        let value = match (earlier.get(key), value) {
            (Some(Value::Object(a)), Value::Object(b)) => merged(a, b).into(),
            _ => value.clone(),
        };
        members.insert(key.clone(), value);
    }
    members
}

fn union_of_all(call: Call) -> Outcome {
    let mut all = Members::new();
    for item in call.array(0)? {
        let Value::Object(members) = item else { return call.wrong(0, "an array of objects") };
        all = merged(&all, members);
    }
    Ok(all.into())
}

fn subset(call: Call) -> Outcome {
    match (call.value(0), call.value(1)) {
        (Value::Array(whole), Value::Set(part)) => {
            let hits = whole.iter().filter(|item| part.contains(item)).count();
            let holds = part.iter().all(|item| whole.contains(item));
            if holds != (hits >= part.len()) || (holds && whole.is_empty()) {
                return fail("OPA miscounts this array against this set; make the array a set first");
            }
            Ok(holds.into())
        }
        (whole, part) if whole.is_collection() && whole.type_name() == part.type_name() => {
            Ok(includes(whole, part)?.into())
        }
        _ => fail("needs two objects, two sets, two arrays, or an array and a set"),
    }
}

fn includes(whole: &Value, part: &Value) -> Outcome<bool> {
    match (whole, part) {
        (Value::Set(whole), Value::Set(part)) => Ok(part.is_subset(whole)),
        (Value::Array(_), Value::Array(part)) if part.is_empty() => Ok(true),
        (Value::Array(whole), Value::Array(items)) => {
            for window in whole.windows(items.len()) {
                if Value::array(window).equals(part)? {
                    return Ok(true);
                }
            }
            Ok(false)
        }
        (Value::Object(whole), Value::Object(part)) => {
            for (key, inner) in part.iter() {
                if !whole.get(key).map_or(Ok(false), |outer| includes(outer, inner))? {
                    return Ok(false);
                }
            }
            Ok(true)
        }
        _ => Ok(whole.equals(part)?),
    }
}
