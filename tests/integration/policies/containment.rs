//! One tenant's runaway policy, under load, beside another's sound one.

use std::time::Duration;

use super::*;

const LOOPING: &str = "xs := numbers.range(1, 3000)\nallow if {\n some a in xs\n some b in xs\n some c in xs\n a + b + c < 0\n}";
const ALLOCATING: &str = r#"grow(s) := replace(s, "a", s)
allow if count(grow(grow(grow(grow(grow("aaaaaaaa")))))) > 0"#;

/// `bench/run --only containment` times the denials.
fn assert_contained(runaway: &str) {
    let server = Server::with(&[("PARTYWALL_RATE_LIMIT", "0")]);
    let wild = Governed::new(&server, "wild");
    let sound = Governed::new(&server, "sound");
    let records =
        [wild.record(json!({})), sound.record(json!({})), sound.record(json!({"confidential": true}))];
    let staff = sound.user(&["staff"]);
    // It asks the clock, so that each of its answers needs a worker.
    sound.enforce("allow := count([1 | time.now_ns() > 0; not input.resource.properties.confidential]) == 1");
    wild.enforce(runaway);
    let runaway_callers = &std::sync::atomic::AtomicUsize::new(8);
    at_once(12, |n| {
        while n >= 8 && runaway_callers.load(std::sync::atomic::Ordering::Relaxed) > 0 {
            staff.get(&records[1]).ok();
            assert!(staff.get(&records[2]).refused("POLICY_DENIED").contains("does not allow"));
            assert_eq!(staff.get("/records/people").ok().items().len(), 1);
        }
        if n < 8 {
            let ask = |round: usize| {
                std::thread::sleep(Duration::from_millis(20));
                wild.admin.get(if round.is_multiple_of(2) { &records[0] } else { "/records/people" })
            };
            let replies: Vec<_> = (0..30).map(ask).collect();
            runaway_callers.fetch_sub(1, std::sync::atomic::Ordering::Relaxed);
            for message in replies.iter().map(|reply| reply.refused("POLICY_DENIED")) {
                assert!(message.contains("timed out") || message.contains("out of memory"), "{message}");
            }
        }
    });
    assert!(!decides(&wild.admin, question(&wild.admin.id, "edm.read")));
    let told = wild.admin.post("/policies/explain", question(&wild.admin.id, "edm.read")).ok();
    assert_eq!(told["refusedBy"], "tenant_policy");
    wild.enforce("allow := true");
    wild.admin.get(&records[0]).ok();
}

#[test]
fn a_looping_policy_is_denied_and_disturbs_no_other_tenant() {
    assert_contained(LOOPING);
}

#[test]
fn an_allocating_policy_is_denied_and_disturbs_no_other_tenant() {
    assert_contained(ALLOCATING);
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
