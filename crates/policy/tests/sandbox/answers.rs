//! A policy is shown only what it reads, and its answers are remembered by that. Neither changes one.

use std::time::Duration;

use partywall_policy::{Decision, Limits, Policy, Sandbox};
use serde_json::{Value, json};

use crate::support::*;

tests![
    each_way_of_reading_the_input_is_seen,
    an_answer_is_remembered_for_its_own_version_and_tenant,
    the_clock_and_chance_are_asked_every_time,
];

fn remembering(decision: Duration) -> Sandbox {
    sandbox(Limits { decision, answer_bytes: Limits::default().answer_bytes, ..roomy() })
}

async fn each_way_of_reading_the_input_is_seen() {
    let many: String = (0..900).map(|n| format!("allow if input.other_{n}\n")).collect();
    let ways = [
        "allow if input.a.b == 1",
        r#"allow if input["a"]["b"] == 1"#,
        "allow if input[`a`].b == 1",
        "allow if not input.a.b != 1",
        r#"allow if { name := "a"; input[name].b == 1 }"#,
        "allow if input[_].b == 1",
        "allow if input[input.name].b == 1",
        "allow if { whole := input; whole.a.b == 1 }",
        r#"allow if { {"b": 1} = input.a }"#,
        "allow if 1 in input.a",
        "allow if { some value in input.a; value == 1 }",
        "allow if every value in input.a { value == 1 }",
        "allow if [value | value := input.a.b] == [1]",
        "allow if {key: value | value := input.a[key]}.b == 1",
        r#"allow if object.get(input, ["a", "b"], 0) == 1"#,
        r#"allow if { walk(input, [["a", "b"], 1]) }"#,
        "import input.a\nallow if a.b == 1",
        "import input.a.b as c\nallow if c == 1",
        "import input as given\nallow if given.a.b == 1",
        "f(x) := x + input.a.b\nallow if f(1) == 2",
        "found contains input.a.b\nallow if 1 in found",
        "found[input.a.b] := true\nallow if found[1]",
        "one := 0 if false\nelse := input.a.b\nallow if one == 1",
        "inner if input.x == 1\nallow if inner with input.x as input.a.b",
        "inner if input.b == 1\nallow if inner with input as input.a",
        "inner if input.a == {\"b\": 1, \"c\": 2}\nallow if inner with input.a.c as 2",
        "allow if input.deep.c.d.e.f.g == 1",
        &format!("{many}allow if input.a.b == 1"),
    ];
    let input = |n| json!({"name": "a", "a": {"b": n}, "deep": {"c": {"d": {"e": {"f": {"g": n}}}}}});
    let sandbox = remembering(roomy().decision);
    for (version, rules) in ways.iter().enumerate() {
        let policy = Policy::new("a", version, &bundle(rules, None));
        for n in [1, 2, 1, 2, 1] {
            let expected = if n == 1 { Decision::Allow } else { Decision::Undefined };
            assert_eq!(sandbox.decide(&policy, raw(input(n))).await, expected, "{rules:.200}");
        }
    }
}

/// Runs away on `{"n": 0}`. While it is suspended for that, only what is remembered gets an answer.
fn suspendable(tenant: &str, version: u32, rules: &str) -> Policy {
    Policy::new(
        tenant,
        version,
        &bundle(&format!("{rules}\nallow if {{ input.n == 0; endless }}\n{LOOP}"), None),
    )
}

async fn is_remembered(policy: &Policy, sandbox: &Sandbox, again: Value) -> bool {
    for _ in 0..3 {
        assert_eq!(sandbox.decide(policy, raw(json!({"n": 1}))).await, Decision::Allow);
    }
    // In one batch, so that the second is not asked after the suspension has ended.
    let decisions = sandbox.decide_batch(policy, vec![raw(json!({"n": 0})), raw(again)]).await;
    assert_eq!(decisions[0], Decision::TimedOut);
    decisions[1].is_allow()
}

async fn an_answer_is_remembered_for_its_own_version_and_tenant() {
    let sandbox = remembering(Duration::from_millis(200));
    let tested = "allow if input.n == 1\ntest_it if allow with input as {\"n\": 1}";
    assert!(is_remembered(&suspendable("a", 1, tested), &sandbox, json!({"n": 1, "unread": 7})).await);
    for (tenant, version) in [("a", 2), ("b", 1)] {
        let other = Policy::new(tenant, version, &bundle("allow := input.n == 2", None));
        for _ in 0..3 {
            assert_eq!(sandbox.decide(&other, raw(json!({"n": 1}))).await, Decision::Deny);
        }
    }
}

async fn the_clock_and_chance_are_asked_every_time() {
    let sandbox = remembering(Duration::from_millis(200));
    let conditions = [
        "time.now_ns() > 0",
        r#"time["now_ns"]() > 0"#,
        r#"rand.intn("x", 5) < 5"#,
        r#"uuid.rfc4122("x")"#,
        r#"count(f("x")) == 36 with f as uuid.rfc4122"#,
    ];
    for (tenant, condition) in conditions.iter().enumerate() {
        let rules = format!("f(x) := x\nallow if {{ input.n == 1; {condition} }}");
        let policy = suspendable(&tenant.to_string(), 1, &rules);
        assert!(!is_remembered(&policy, &sandbox, json!({"n": 1})).await, "{condition}");
    }
}
