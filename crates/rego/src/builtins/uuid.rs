//! `uuid.*`.

use uuid::{Builder, Uuid, Variant};

use super::{Builtin, Call, Failure, Outcome, builtin, signature::*};
use crate::Value;

/// From 1582 to 1970, in the tenths of a microsecond that a UUID counts.
const TICKS_BEFORE_1970: i64 = 122_192_928_000_000_000;

pub(super) static ALL: &[Builtin] = &[
    builtin("uuid.rfc4122", &[STRING], STRING, random),
    builtin("uuid.parse", &[STRING], Map(&STRING, &ANY), parse),
];

fn random(mut call: Call) -> Outcome {
    Ok(Builder::from_random_bytes(call.draw()?.to_be_bytes()).into_uuid().to_string().into())
}

fn parse(call: Call) -> Outcome {
    let text = call.text(0)?;
    let uuid = match Uuid::try_parse(text) {
        Ok(uuid) => uuid,
        // At these lengths OPA overlooks what stands around the UUID.
        Err(error) if [38, 45].contains(&text.len()) => return Err(error.into()),
        Err(_) => return Err(Failure::Undefined),
    };
    let variant = match uuid.get_variant() {
        Variant::NCS => "Reserved",
        Variant::RFC4122 => "RFC4122",
        Variant::Microsoft => "Microsoft",
        _ => "Future",
    };
    let version = uuid.get_version_num();
    let mut fields: Vec<(&str, Value)> = vec![("version", version.into()), ("variant", variant.into())];
    let (low, middle, high, rest) = uuid.as_fields();
    if let 1 | 2 = version {
        let ticks = i64::from(low) | i64::from(middle) << 32 | i64::from(high & 0xfff) << 48;
        let node: Vec<_> = rest[2..].iter().map(|byte| format!("{byte:02x}")).collect();
        let kind = ["global:unicast", "global:multicast", "local:unicast", "local:multicast"]
            [usize::from(rest[2] & 3)];
        fields.extend([
            ("time", (ticks - TICKS_BEFORE_1970).wrapping_mul(100).into()),
            ("nodeid", node.join("-").into()),
            ("macvariables", kind.into()),
            ("clocksequence", i64::from(u16::from_be_bytes([rest[0] & 0x3f, rest[1]])).into()),
        ]);
    }
    if version == 2 {
        let domain = ["Person", "Group", "Org"].get(usize::from(rest[1]));
        let domain = domain.map_or_else(|| format!("Domain{}", rest[1]), |name| (*name).to_owned());
        fields.extend([("id", i64::from(low).into()), ("domain", domain.into())]);
    }
    Ok(Value::object(fields))
}
