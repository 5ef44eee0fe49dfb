//! `net.cidr_*`. As in Go, `::ffff:192.0.2.1` is the IPv4 address that it holds.

use std::net::{IpAddr, Ipv4Addr};

use ipnet::{IpAddrRange, IpNet, Ipv4AddrRange, Ipv6AddrRange};

use super::{Builtin, Call, Outcome, builtin, call::fail, signature::*};
use crate::Value;

const TWO: &[Signature] = &[STRING, STRING];
const ENTRY: Signature = OneOf(&[STRING, ARRAY]);
const ENTRIES: Signature = OneOf(&[STRING, List(&ENTRY), Map(&STRING, &ENTRY), Set(&ENTRY)]);

pub(super) static ALL: &[Builtin] = &[
    builtin("net.cidr_is_valid", &[STRING], BOOLEAN, is_valid),
    builtin("net.cidr_contains", TWO, BOOLEAN, |call| Ok(contains(call.text(0)?, call.text(1)?)?.into())),
    builtin("net.cidr_contains_matches", &[ENTRIES, ENTRIES], Set(&Tuple(&[ANY, ANY])), matches),
    builtin("net.cidr_intersects", TWO, BOOLEAN, intersects),
    builtin("net.cidr_expand", &[STRING], Set(&STRING), expand),
    builtin("net.cidr_merge", &[STRINGS], Set(&STRING), merge),
];

/// In the family that it is written in.
fn written_range(text: &str) -> Outcome<IpNet> {
    let parse = || {
        let (address, bits) = text.split_once('/').filter(|(_, bits)| !bits.starts_with('+'))?;
        IpNet::new(address.parse().ok()?, bits.parse().ok()?).ok()
    };
    Ok(parse().ok_or("this is not a range such as 192.0.2.0/24")?.trunc())
}

fn range(text: &str) -> Outcome<IpNet> {
    let written = written_range(text)?;
    match written.addr().to_canonical() {
        mapped if mapped != written.addr() => Ok(IpNet::new(mapped, written.prefix_len() - 96)?),
        _ => Ok(written),
    }
}

fn is_valid(call: Call) -> Outcome {
    Ok(call.value(0).as_str().is_some_and(|text| range(text).is_ok()).into())
}

fn contains(outer: &str, inner: &str) -> Outcome<bool> {
    let outer = range(outer)?;
    let holds = |address: IpAddr| outer.contains(&address.to_canonical());
    match inner.parse() {
        Ok(address) => Ok(holds(address)),
        Err(_) => range(inner).map(|inner| holds(inner.network()) && holds(inner.broadcast())),
    }
}

/// Each address or range with what names it: its key, or itself.
fn entries(value: &Value) -> Outcome<Vec<(Value, &str)>> {
    let named = if value.is_collection() { value.entries().collect() } else { vec![(value.clone(), value)] };
    let mut found = Vec::new();
    for (name, entry) in named {
        let first = if let Value::Array(items) = entry { items.first() } else { Some(entry) };
        found
            .push((name, first.and_then(Value::as_str).ok_or("each entry is a string, or starts with one")?));
    }
    Ok(found)
}

fn matches(call: Call) -> Outcome {
    let inners = entries(call.value(1))?;
    let mut pairs = Vec::new();
    for (outer_name, outer) in entries(call.value(0))? {
        for (inner_name, inner) in &inners {
            if contains(outer, inner)? {
                pairs.push(Value::array([&outer_name, inner_name]));
            }
        }
    }
    Ok(Value::set(pairs))
}

fn intersects(call: Call) -> Outcome {
    let a = range(call.text(0)?)?;
    let b = range(call.text(1)?)?;
    Ok((a.contains(&b.network()) || b.contains(&a.network())).into())
}

fn expand(call: Call) -> Outcome {
    let addresses: IpAddrRange = match range(call.text(0)?)? {
        IpNet::V4(net) => Ipv4AddrRange::new(net.network(), net.broadcast()).into(),
        IpNet::V6(net) => Ipv6AddrRange::new(net.network(), net.broadcast()).into(),
    };
    Ok(Value::set(addresses.map(|address| address.to_string())))
}

fn merge(call: Call) -> Outcome {
    let mut ranges = Vec::new();
    for text in call.texts(0)? {
        ranges.push(match text.parse() {
            Ok(IpAddr::V4(address)) => classful(address)?,
            _ => written_range(text)?,
        });
    }
    // OPA sorts both families in one list, with IPv4 in this block.
    let mapped = written_range("::ffff:0:0/96")?;
    if ranges.iter().any(|range| range.contains(&mapped) || mapped.contains(range)) {
        return fail("a range of IPv6 overlaps the block that holds IPv4");
    }
    Ok(Value::set(merged(&ranges).iter().map(IpNet::to_string)))
}

/// OPA leaves a bare address in a range that it merges with no other.
fn merged(ranges: &[IpNet]) -> Vec<IpNet> {
    let as_given =
        |whole: IpNet| match ranges.iter().filter(|part| whole.contains(*part)).collect::<Vec<_>>()[..] {
            [only] => *only,
            _ => whole,
        };
    IpNet::aggregate(&ranges.to_vec()).into_iter().map(as_given).collect()
}

/// A bare address stands for the network of its class.
fn classful(address: Ipv4Addr) -> Outcome<IpNet> {
    let bits = match address.octets()[0] {
        0..128 => 8,
        128..192 => 16,
        _ => 24,
    };
    Ok(IpNet::new(address.into(), bits)?)
}
