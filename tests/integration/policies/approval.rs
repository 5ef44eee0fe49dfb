//! Who proposes, who approves, and the life of a version.

use super::*;

#[test]
fn the_hr_policy_takes_effect_only_once_approved() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let in_hr = acme.user(&["staff"]);
    let outside_hr = acme.user(&["staff"]);
    acme.group("hr", &[&in_hr]);
    let path = acme.propose(with(example("hr"), "/description", json!("Only HR")));
    write(&outside_hr, "people").created();

    acme.admin.post(&format!("{path}/approve"), json!({})).refused("PERMISSION_DENIED");
    assert_eq!(
        acme.approver.post(&format!("{path}/approve"), json!({"comment": "Agreed"})).ok()["status"],
        "active"
    );
    write(&outside_hr, "people").refused("POLICY_DENIED");
    write(&in_hr, "people").created();
    write(&outside_hr, "assets").created();
    assert_eq!(outside_hr.get("/records/people").ok().items().len(), 2);
    write(&server.tenant("other").admin, "people").created();
    let refusal = &acme.audit(&format!("outcome=denied&actorId={}", outside_hr.id))[0]["details"];
    assert_eq!((&refusal["reason"], &refusal["policyVersion"]), (&json!("POLICY_DENIED"), &json!(1)));
}

#[test]
fn a_proposal_waits_in_the_queue_and_both_sides_are_told() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let path = acme.propose(with(example("hr"), "/description", json!("Only HR")));
    let waiting = acme.approver.get("/compliance/pending-approvals").ok().items();
    assert_eq!(format!("/policies/{}", waiting[0].id()), path);
    assert_eq!((&waiting[0]["kind"], &waiting[0]["requestedBy"]), (&json!("policy"), &json!(acme.admin.id)));
    assert_eq!(waiting[0]["summary"], "Policy version 1: Only HR");
    assert_eq!(acme.approver.get("/notifications").ok().column("kind"), ["approval.pending"]);

    acme.approver.post(&format!("{path}/approve"), json!({"comment": "Agreed"})).ok();
    acme.approver.post(&format!("{path}/approve"), json!({})).refused("INVALID_STATE");
    assert!(acme.approver.get("/compliance/pending-approvals").ok().items().is_empty());
    assert_eq!(acme.admin.get("/notifications").ok().column("kind"), ["approval.decided"]);
    assert_eq!(acme.audit("action=policy.approve&outcome=success")[0]["details"]["comment"], "Agreed");
}

#[test]
fn a_change_needs_an_active_compliance_manager() {
    let server = Server::start();
    let tenant = server.tenant("acme");
    let operator = server.operator().naming(&tenant.id);
    for proposer in [&tenant.admin, &operator] {
        proposer.post("/policies", example("hr")).refused("COMPLIANCE_MANAGER_REQUIRED");
    }
    assert!(tenant.admin.get("/policies").ok().items().is_empty());

    let account = format!("/users/{}", tenant.user(&["compliance_manager"]).id);
    let approve =
        format!("/policies/{}/approve", tenant.admin.post("/policies", example("hr")).created().id());
    tenant.admin.patch(&account, json!({"active": false})).ok();
    tenant.admin.post("/policies", example("hr")).refused("COMPLIANCE_MANAGER_REQUIRED");
    operator.post(&approve, json!({})).refused("COMPLIANCE_MANAGER_REQUIRED");
    tenant.admin.patch(&account, json!({"active": true})).ok();
    assert_eq!(operator.post(&approve, json!({})).ok()["status"], "active");
}

#[test]
fn nobody_approves_what_they_proposed() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let engineer = acme.user(&["engineer"]);
    let operator = server.operator().naming(&acme.id);
    let proposals =
        [&engineer, &operator].map(|actor| (actor, actor.post("/policies", example("hr")).created()));
    acme.admin.put(&format!("/users/{}/role", engineer.id), json!({"role": "compliance_manager"})).ok();
    for (proposer, proposed) in proposals {
        assert_eq!(proposed["status"], "pending");
        let refusal = proposer
            .post(&format!("/policies/{}/approve", proposed.id()), json!({}))
            .refused("PERMISSION_DENIED");
        assert!(refusal.contains("someone else"), "{refusal}");
    }
    assert_eq!(engineer.post("/policies", example("hr")).created()["status"], "active");
    assert_eq!(
        acme.api_key(&["policy.create"]).post("/policies", example("hr")).created()["status"],
        "pending"
    );
}

#[test]
fn a_version_that_is_rejected_or_withdrawn_stays_closed() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    acme.admin.post("/policies/clear", json!({})).refused("INVALID_STATE");
    let first = format!("/policies/{}", acme.enforce(r#"allow := input.resource.type != "people""#));
    let rejected = acme.propose(policy("allow := true"));
    let verdict = acme.approver.post(&format!("{rejected}/reject"), json!({"comment": "Too wide"})).ok();
    assert_eq!(
        (&verdict["status"], &verdict["approval"]["comment"]),
        (&json!("rejected"), &json!("Too wide"))
    );
    let withdrawn = acme.propose(policy("allow := true"));
    acme.approver.post(&format!("{withdrawn}/withdraw"), json!({})).refused("PERMISSION_DENIED");
    acme.admin.post(&format!("{withdrawn}/withdraw"), json!({})).ok();
    for closed in [&rejected, &withdrawn, &first] {
        acme.approver.post(&format!("{closed}/approve"), json!({})).refused("INVALID_STATE");
        acme.approver.post(&format!("{closed}/rollback"), json!({})).refused("INVALID_STATE");
    }
    write(&acme.admin, "people").refused("POLICY_DENIED");
    let statuses: Vec<_> =
        acme.admin.all("/policies?limit=2").iter().map(|each| each.text("status")).collect();
    assert_eq!(statuses, ["withdrawn", "rejected", "active"]);
    assert_eq!(acme.admin.get("/policies?status=rejected").ok().column("version"), [2]);
}

#[test]
fn a_rollback_is_a_new_version_that_waits_and_survives_a_restart() {
    let mut server = Server::start();
    let acme = Governed::new(&server, "acme");
    let first = format!("/policies/{}", acme.enforce(r#"allow := input.resource.type != "people""#));
    let second = acme.enforce(r#"allow := input.resource.type != "assets""#);
    let diff = acme.admin.get(&format!("/policies/{second}/diff")).ok();
    assert_eq!((&diff["fromVersion"], &diff["toVersion"]), (&json!(1), &json!(2)));
    assert!(diff.text("diff").contains(
        "-allow := input.resource.type != \"people\"\n+allow := input.resource.type != \"assets\""
    ));
    let rollback = acme.admin.post(&format!("{first}/rollback"), json!({})).created();
    assert_eq!((&rollback["status"], &rollback["restores"]), (&json!("pending"), &json!(1)));
    write(&acme.admin, "people").created();
    acme.approver.post(&format!("/policies/{}/approve", rollback.id()), json!({})).ok();
    assert_eq!(acme.admin.get(&format!("{first}/diff?against={}", rollback.id())).ok()["diff"], "");
    server.stop();
    let _server = server.launched();
    eventually("a new connection", || acme.admin.try_send("GET", "/me", None).ok());
    write(&acme.admin, "people").refused("POLICY_DENIED");
}

#[test]
fn a_removal_leaves_roles_alone_to_decide() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    acme.enforce("allow := false");
    acme.approver.post("/policies/clear", json!({})).created();
    write(&acme.admin, "people").created();
    assert_eq!(acme.admin.get("/policies").ok().column("status"), ["active", "superseded"]);
}

#[test]
fn of_simultaneous_verdicts_one_counts_and_one_version_is_active() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let paths = at_once(4, |_| acme.propose(policy("allow := true")));
    let replies = at_once(8, |n| acme.approver.post(&format!("{}/approve", paths[n / 2]), json!({})).status);
    assert!(replies.chunks(2).all(|pair| pair == [200, 409] || pair == [409, 200]), "{replies:?}");
    assert_eq!(acme.admin.get("/policies").ok().column("version"), [4, 3, 2, 1]);
    assert_eq!(acme.admin.get("/policies?status=active").ok().items().len(), 1);
}

#[test]
fn only_so_many_versions_may_wait() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let paths: Vec<_> = (0..50).map(|_| acme.propose(policy("allow := true"))).collect();
    acme.admin.post("/policies", policy("allow := true")).refused("LIMIT_EXCEEDED");
    acme.enforce("allow := true");
    let listed = acme.approver.all("/compliance/pending-approvals?limit=7");
    assert_eq!(listed.iter().map(|each| format!("/policies/{}", each.id())).collect::<Vec<_>>(), paths);
}
