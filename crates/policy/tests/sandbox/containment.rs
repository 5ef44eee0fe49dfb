//! A policy that loops, allocates or dawdles hurts only its own tenant.

use std::time::{Duration, Instant};

use partywall_policy::{Decision, Limits, Policy, SandboxError};
use serde_json::json;
use tokio::{task::JoinSet, time::sleep};

use crate::support::*;

tests![
    memory_is_capped,
    memory_that_a_neighbour_keeps_costs_no_answer,
    a_deep_input_is_refused_alone,
    a_runaway_is_suspended_and_a_mended_version_works_at_once,
    runaways_under_load_leave_a_neighbour_its_answers,
    a_slow_policy_sheds_its_own_backlog,
    compiling_is_not_mistaken_for_running_away,
    a_dry_run_does_not_suspend_the_policy,
    a_cancelled_call_leaves_no_stale_reply,
    a_missing_worker_denies,
];

/// Asks for half a gibibyte at once: twice the cap, and half of what mimalloc reserves by default.
const GREEDY: &str = "allow if bits.lsh(1, 4000000000) > 0";

fn looping(tenant: &str) -> Policy {
    policy(tenant, &format!("allow if input.sound\nallow if {{ not input.sound; endless }}\n{LOOP}"))
}

/// Holds eight megabytes as many times as the input says.
fn hoarding(tenant: &str, rule: &str) -> Policy {
    let hoard = r#"ten(s) := concat("", [s, s, s, s, s, s, s, s, s, s])
        big := ten(ten(ten(ten(ten(ten("12345678"))))))
        hoard := [concat("", [big, "!"]) | some _ in numbers.range(1, input)]"#;
    policy(tenant, &format!("{rule}\n{hoard}"))
}

fn strict() -> Limits {
    Limits { decision: Limits::default().decision, ..roomy() }
}

async fn memory_is_capped() {
    let sandbox = sandbox(Limits { task: Duration::from_secs(60), memory_bytes: 128 << 20, ..roomy() });
    let gradual = hoarding("a", "allow := count(hoard)");
    assert_eq!(sandbox.evaluate(&gradual, &raw(json!(2)), 0).await, Ok(Some(json!(2))));
    assert_eq!(sandbox.evaluate(&gradual, &raw(json!(50)), 0).await, Err(SandboxError::OutOfMemory));
    assert_eq!(
        sandbox.evaluate(&policy("b", GREEDY), &raw(json!(0)), 0).await,
        Err(SandboxError::OutOfMemory)
    );
}

async fn memory_that_a_neighbour_keeps_costs_no_answer() {
    let sandbox = sandbox(Limits { decision: Duration::from_secs(30), ..roomy() });
    // Each fits in a worker, and stays in its engine afterwards; together they do not fit.
    for tenant in ["a", "b", "c", "d"] {
        let policy = hoarding(tenant, "allow if count(hoard) == input");
        assert_eq!(sandbox.decide(&policy, raw(json!(10))).await, Decision::Allow);
    }
}

async fn a_deep_input_is_refused_alone() {
    let deep = format!("{}{}", "[".repeat(100_000), "]".repeat(100_000));
    let inputs = vec![serde_json::value::RawValue::from_string(deep).unwrap(), raw(json!([]))];
    let decisions = sandbox(roomy()).decide_batch(&policy("a", "allow := is_array(input)"), inputs).await;
    assert!(matches!(decisions[..], [Decision::Error(_), Decision::Allow]), "{decisions:?}");
}

async fn a_runaway_is_suspended_and_a_mended_version_works_at_once() {
    let sandbox = sandbox(strict());
    let runaway = looping("a");
    let sound = || raw(json!({"sound": true}));
    assert_eq!(sandbox.decide(&runaway, raw(json!({}))).await, Decision::TimedOut);
    assert_eq!(sandbox.decide(&runaway, sound()).await, Decision::TimedOut);
    let mended = Policy::new("a", 2, &bundle("allow := true", None));
    assert_eq!(sandbox.decide(&mended, sound()).await, Decision::Allow);
    let started = Instant::now();
    while !sandbox.decide(&runaway, sound()).await.is_allow() {
        assert!(started.elapsed() < Duration::from_secs(30), "the suspension never ends");
        sleep(Duration::from_millis(50)).await;
    }
}

async fn runaways_under_load_leave_a_neighbour_its_answers() {
    let sandbox = sandbox(strict());
    let until = Instant::now() + Duration::from_secs(2);
    let mut flood = JoinSet::new();
    // More of them than there are workers.
    for runaway in [looping("a"), looping("b"), policy("c", GREEDY)] {
        for _ in 0..16 {
            let sandbox = sandbox.clone();
            let runaway = runaway.clone();
            flood.spawn(async move {
                let mut waits = Vec::new();
                while waits.is_empty() || Instant::now() < until {
                    let started = Instant::now();
                    let decision = sandbox.decide(&runaway, raw(json!({}))).await;
                    assert!(matches!(decision, Decision::TimedOut | Decision::OutOfMemory), "{decision:?}");
                    waits.push(started.elapsed());
                    sleep(Duration::from_millis(10)).await;
                }
                waits
            });
        }
    }
    let sound = policy("sound", "allow := input % 2 == 0");
    for n in (0..).take_while(|n| *n < 100 || Instant::now() < until) {
        let expected = if n % 2 == 0 { Decision::Allow } else { Decision::Deny };
        assert_eq!(sandbox.decide(&sound, raw(json!(n))).await, expected);
    }
    let mut waits = flood.join_all().await.concat();
    waits.sort();
    // The slowest depends on what else the machine is doing; the bulk must not.
    let median = waits[waits.len() / 2];
    let slowest = waits[waits.len() - 1];
    assert!(
        median < Duration::from_millis(250) && slowest < Duration::from_secs(5),
        "{median:?}, {slowest:?}"
    );
    println!("slowest of {} denials: {slowest:?}", waits.len());
}

async fn a_slow_policy_sheds_its_own_backlog() {
    let decision = Duration::from_millis(300);
    let sandbox = sandbox(Limits { decision, sustained: Duration::from_micros(100), ..roomy() });
    let slow = policy("a", "allow if count([x | some x in numbers.range(1, 5000)]) > 0");
    let decisions = sandbox.decide_batch(&slow, vec![raw(json!({})); 5000]).await;
    assert_eq!((&decisions[0], &decisions[4999]), (&Decision::Allow, &Decision::TimedOut));
    assert_eq!(sandbox.decide(&slow, raw(json!({}))).await, Decision::Allow);
}

async fn compiling_is_not_mistaken_for_running_away() {
    let members: Vec<_> = (0..90_000).map(|n| format!("usr-{n}")).collect();
    let large = bundle(r#"allow if data.members[input] == "usr-7""#, Some(json!({"members": members})));
    let large = Policy::new("a", 1, &large);
    let decision = Duration::from_millis(30);
    assert_eq!(sandbox(Limits { decision, ..roomy() }).decide(&large, raw(json!(7))).await, Decision::Allow);
    let hurried = sandbox(Limits { compile: Duration::from_millis(1), ..roomy() });
    assert_eq!(hurried.decide(&large, raw(json!(7))).await, Decision::TimedOut);
}

async fn a_dry_run_does_not_suspend_the_policy() {
    let sandbox = sandbox(strict());
    assert_eq!(sandbox.dry_run(&looping("a"), &[raw(json!({}))]).await.unwrap(), [Decision::TimedOut]);
    assert_eq!(sandbox.decide(&looping("a"), raw(json!({"sound": true}))).await, Decision::Allow);
}

async fn a_cancelled_call_leaves_no_stale_reply() {
    let sandbox = sandbox(roomy());
    let runaway = looping("a");
    let input = raw(json!({}));
    assert!(
        tokio::time::timeout(Duration::from_millis(200), sandbox.evaluate(&runaway, &input, 0))
            .await
            .is_err()
    );
    assert_eq!(sandbox.evaluate(&policy("a", "allow := 7"), &input, 0).await, Ok(Some(json!(7))));
}

async fn a_missing_worker_denies() {
    let empty = tempfile::tempdir().unwrap();
    let sandbox = partywall_policy::Sandbox::new(empty.path().join("absent"), [WORKER], roomy());
    let policy = policy("a", "allow := true");
    let input = raw(json!({}));
    assert!(matches!(sandbox.explain(&policy, &input).await, Err(SandboxError::Unavailable(_))));
    assert!(matches!(sandbox.decide(&policy, input).await, Decision::Unavailable(_)));
}
