//! One tenant's runaway policy, under load, beside another's sound one.

use std::time::{Duration, Instant};

use super::*;

const LOOPING: &str = "xs := numbers.range(1, 3000)\nallow if {\n some a in xs\n some b in xs\n some c in xs\n a + b + c < 0\n}";
const ALLOCATING: &str = r#"grow(s) := replace(s, "a", s)
allow if count(grow(grow(grow(grow(grow("aaaaaaaa")))))) > 0"#;

/// Returns how long each of the runaway tenant's denials took, shortest first.
fn beside_a_sound_tenant(runaway: &str, rounds: usize) -> Vec<Duration> {
    let server = Server::with(&[("PARTYWALL_RATE_LIMIT", "0")]);
    let (wild, sound) = (Governed::new(&server, "wild"), Governed::new(&server, "sound"));
    let records =
        [wild.record(json!({})), sound.record(json!({})), sound.record(json!({"confidential": true}))];
    let staff = sound.user(&["staff"]);
    sound.approver.post("/policies", example("confidential")).created();
    wild.enforce(runaway);
    let runaway_callers = &std::sync::atomic::AtomicUsize::new(8);
    let timings = at_once(12, |n| {
        let mut timings = Vec::new();
        while n >= 8 && runaway_callers.load(std::sync::atomic::Ordering::Relaxed) > 0 {
            staff.get(&records[1]).ok();
            assert!(staff.get(&records[2]).refused("POLICY_DENIED").contains("does not allow"));
            assert_eq!(staff.get("/records/people").ok().items().len(), 1);
        }
        if n < 8 {
            let timed = |round: usize| {
                let started = Instant::now();
                let reply =
                    wild.admin.get(if round.is_multiple_of(2) { &records[0] } else { "/records/people" });
                timings.push(started.elapsed());
                std::thread::sleep(Duration::from_millis(20));
                reply
            };
            let replies: Vec<_> = (0..rounds).map(timed).collect();
            runaway_callers.fetch_sub(1, std::sync::atomic::Ordering::Relaxed);
            for message in replies.iter().map(|reply| reply.refused("POLICY_DENIED")) {
                assert!(message.contains("timed out") || message.contains("out of memory"), "{message}");
            }
        }
        timings
    });
    assert!(!decides(&wild.admin, question(&wild.admin.id, "edm.read")));
    let told = wild.admin.post("/policies/explain", question(&wild.admin.id, "edm.read")).ok();
    assert_eq!(told["refusedBy"], "tenant_policy");
    wild.enforce("allow := true");
    wild.admin.get(&records[0]).ok();
    let mut timings = timings.concat();
    timings.sort();
    timings
}

#[test]
fn a_looping_policy_is_denied_and_disturbs_no_other_tenant() {
    assert_eq!(beside_a_sound_tenant(LOOPING, 30).len(), 240);
}

#[test]
fn an_allocating_policy_is_denied_and_disturbs_no_other_tenant() {
    assert_eq!(beside_a_sound_tenant(ALLOCATING, 30).len(), 240);
}

#[test]
#[ignore = "a measurement: run it with --ignored --nocapture on a quiet machine"]
fn how_long_a_runaway_policys_denials_take() {
    for (name, policy) in [("looping", LOOPING), ("allocating", ALLOCATING)] {
        let timings = beside_a_sound_tenant(policy, 250);
        let at = |percent: usize| timings[(timings.len() - 1) * percent / 100];
        println!(
            "{name}: {} denials, p50 {:?}, p99 {:?}, slowest {:?}",
            timings.len(),
            at(50),
            at(99),
            at(100)
        );
    }
}

#[test]
fn a_runaway_test_refuses_the_upload() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let message = acme
        .approver
        .post("/policies", policy(&format!("{ALLOCATING}\ntest_it if allow")))
        .refused("POLICY_INVALID");
    assert!(message.contains("test_it"), "{message}");
    acme.enforce("allow := true");
}

#[test]
fn the_pages_that_mend_a_bad_policy_still_open() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    acme.project();
    for rules in ["allow := false", LOOPING] {
        let version = format!("/policies/{}", acme.enforce(rules));
        let user = format!("/users/{}", acme.approver.id);
        let pages = [
            "",
            "/policies",
            "/policies/new",
            &version,
            "/approvals",
            "/why",
            "/users",
            &user,
            "/roles",
            "/audit",
        ];
        let replies = pages.map(|page| (page, acme.admin.get(&format!("^/admin{page}")).status));
        assert_eq!(replies, pages.map(|page| (page, 200)));
    }
}
