use super::*;

fn needing(min: u32) -> Value {
    json!({"criteria": {"a": {"evidence": {"min": min}}}})
}

fn environments(pack: &Pack) -> Value {
    pack.by.get(&pack.path("/binding")).ok()["environments"].clone()
}

fn step(pack: &Pack, path: &str) -> Reply {
    pack.by.post(&pack.path(&format!("/environments/{path}")), json!({}))
}

fn decide(by: &Actor, change: &Value, verdict: &str) -> Reply {
    by.post(&format!("/bindings/{}/{verdict}", change.id()), json!({}))
}

#[test]
fn two_tenants_on_one_pack_get_their_own_results_and_nothing_of_each_other() {
    let server = Server::start();
    let shared = Pack::define(&server.operator(), one_file());
    let acme = shared.by(&server.tenant("acme").admin);
    let globex = shared.by(&server.tenant("globex").admin);
    let sides = [(&acme, 1, "met"), (&globex, 2, "not_met")].map(|(pack, min, result)| {
        let binding = pack.bind(needing(min)).ok();
        let file = pack.upload("same.txt", format!("from {}", pack.by.email)).created();
        let mut paths =
            vec![format!("/bindings/{}", binding.id()), format!("/evidence/{}/content", file.id())];
        for environment in ["DEV", "STAGING", "PROD"] {
            pack.activate(environment, 1).ok();
            let run = pack.run(environment);
            assert_eq!(run["assessments"][0]["result"], result);
            paths.extend(["", "/snapshot", "/csv"].map(|rest| format!("/runs/{}{rest}", run.id())));
        }
        (pack, min, file, paths)
    });
    for ((pack, min, file, _), (other, _, _, paths)) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
        assert_eq!(pack.by.get(&pack.path("/binding")).ok()["overrides"], needing(*min));
        assert_eq!(pack.by.get(&pack.path("/binding/history")).ok().items().len(), 4);
        assert_eq!(pack.by.get(&format!("/evidence?packId={}", pack.id)).ok().column("id"), [file.id()]);
        for environment in ["DEV", "STAGING", "PROD"] {
            pack.by.patch("/session", json!({"environment": environment, "packId": pack.id})).ok();
            let runs = pack.by.get(&format!("/runs?packId={}&environment={environment}", pack.id)).ok();
            assert_eq!(runs.column("startedBy"), [pack.by.email.as_str()]);
            let progress = pack.by.get(&pack.path(&format!("/environments/{environment}")));
            assert_eq!(progress.ok()["requirements"][0]["criteria"], needing(*min)["criteria"]["a"]);
            assert!(!progress.body().contains(&other.by.email));
            for path in paths {
                other.by.get(path).ok();
                pack.by.get(path).refused("NOT_FOUND");
            }
        }
    }
}

#[test]
fn once_a_pack_is_in_prod_a_change_needs_a_compliance_manager() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let pack = Pack::define(&acme.admin, one_file());
    pack.add_version(definition("Pack", json!({"evidence": {"min": 0}})));
    assert_eq!(pack.bind(json!({"engine": {"maxAgeDays": 9}})).ok()["status"], "active");
    assert_eq!(pack.activate("PROD", 1).ok()["status"], "active");
    pack.activate("PROD", 2).refused("COMPLIANCE_MANAGER_REQUIRED");
    pack.bind(needing(0)).refused("COMPLIANCE_MANAGER_REQUIRED");
    assert_eq!(pack.activate("PROD", 1).ok()["status"], "active", "asking for what holds changes nothing");
}

#[test]
fn every_change_to_what_prod_requires_waits() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let pack = Pack::in_prod(&acme.admin, one_file());
    pack.add_version(definition("Pack", json!({"evidence": {"min": 0}})));
    let approver = acme.user(&["compliance_manager"]);
    pack.activate("DEV", 2).ok();
    assert_eq!(step(&pack, "STAGING/promote").ok()["status"], "active");
    let takes_approval = |change: Reply, before: &str, after: &str| {
        let change = change.ok();
        assert_eq!((change.text("status"), pack.result()), ("pending".into(), before.into()));
        let queue = approver.get("/compliance/pending-approvals").ok();
        assert_eq!(
            (queue.column("id"), queue.column("kind")),
            (vec![change["id"].clone()], vec![json!("binding")])
        );
        decide(&acme.admin, &change, "approve").refused("PERMISSION_DENIED");
        assert_eq!(decide(&approver, &change, "approve").ok()["status"], "active");
        assert_eq!(pack.result(), after);
        decide(&approver, &change, "approve").refused("INVALID_STATE");
    };
    takes_approval(step(&pack, "PROD/promote"), "not_met", "met");
    takes_approval(step(&pack, "PROD/rollback"), "met", "not_met");
    takes_approval(pack.bind(needing(0)), "not_met", "met");
    step(&pack, "PROD/rollback").refused("INVALID_STATE");
}

#[test]
fn retiring_a_pack_from_prod_waits_too() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let pack = Pack::in_prod(&acme.admin, one_file());
    pack.add_version(definition("Pack", json!({"evidence": {"min": 0}})));
    let approver = acme.user(&["compliance_manager"]);
    pack.activate("DEV", 2).ok();
    let retirement = acme.admin.put(&pack.path("/environments/PROD"), json!({"version": null})).ok();
    assert_eq!(environments(&pack)["PROD"], 1);
    decide(&approver, &retirement, "approve").ok();
    assert_eq!(environments(&pack), json!({"DEV": 2}));
    assert_eq!(pack.activate("PROD", 2).ok()["status"], "pending", "retiring is no way round approval");
}

#[test]
fn a_waiting_change_is_overtaken_by_a_later_one_and_undoes_no_other() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let approver = acme.user(&["compliance_manager"]);
    let pack = Pack::in_prod(&acme.admin, one_file());
    pack.add_version(one_file());
    let first = pack.bind(needing(2)).ok();
    let promotion = pack.activate("PROD", 2).ok();
    assert_eq!(pack.bind(needing(2)).ok().id(), first.id());
    let second = pack.bind(needing(3)).ok();
    assert_eq!((&first["version"], &second["version"]), (&json!(2), &json!(3)));
    decide(&approver, &first, "approve").refused("INVALID_STATE");

    pack.activate("DEV", 2).ok();
    decide(&approver, &promotion, "approve").ok();
    assert_eq!(decide(&approver, &second, "reject").ok()["status"], "rejected");
    let binding = acme.admin.get(&pack.path("/binding")).ok();
    assert_eq!(
        (&binding["environments"], &binding["overrides"]),
        (&json!({"DEV": 2, "PROD": 2}), &json!({}))
    );
    assert_eq!(approver.get("/compliance/pending-approvals").ok().items().len(), 0);
    let statuses = acme.admin.get(&pack.path("/binding/history")).ok().column("status");
    assert_eq!(statuses, ["active", "rejected", "active", "withdrawn", "superseded", "active"]);
}

#[test]
fn a_compliance_managers_own_change_is_at_once_and_nobody_approves_their_own() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let both = acme.user(&["compliance_manager", "engineer"]);
    let pack = Pack::in_prod(&both, one_file());
    assert_eq!(pack.bind(needing(0)).ok()["status"], "active");
    assert_eq!(pack.result(), "met");

    let operator = server.operator().naming(&acme.id);
    let change = pack.by(&operator).bind(needing(5)).ok();
    decide(&operator, &change, "approve").refused("PERMISSION_DENIED");
    let outcomes = at_once(4, |_| decide(&both, &change, "approve").status);
    assert_eq!(outcomes.iter().filter(|status| **status == 200).count(), 1, "{outcomes:?}");
}

#[test]
fn the_session_shows_the_pack_it_chose_or_the_first_that_is_active() {
    let server = Server::start();
    let admin = server.tenant("acme").admin;
    let other = server.tenant("globex").admin;
    let shown_after = |choice: Value| {
        admin.patch("/session", choice).ok();
        admin.get("^/api/admin/session").ok()["packId"].clone()
    };
    assert_eq!(shown_after(json!({})), Value::Null);
    let [first, second, foreign] = [&admin, &admin, &other].map(|by| Pack::in_prod(by, one_file()).id);
    assert_eq!(shown_after(json!({})), first);
    assert_eq!(shown_after(json!({"packId": second})), second);
    assert_eq!(shown_after(json!({"packId": foreign})), first);
    assert_eq!(shown_after(json!({"environment": "DEV"})), Value::Null);
}
