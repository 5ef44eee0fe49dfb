//! Rego that an earlier release accepted, and this one refuses.

use super::*;
use crate::compliance::{Pack, definition, rego};

/// Stands where the `if` is then forgotten.
const RULE: &str = "other if { true }";

/// Leaves the stored Rego as an earlier release could have, and the server stopped.
fn forget_an_if(server: &mut Server) {
    server.stop();
    for (table, column) in [("policies", "bundle"), ("packs", "definition"), ("bindings", "overrides")] {
        server.db.sql(&format!("UPDATE {table} SET {column} = replace({column}, 'other if', 'other')"));
    }
    server.db.sql("DELETE FROM job_leases");
}

fn told(user: &Actor) -> Vec<String> {
    let notices = user.all("/notifications").into_iter().filter(|notice| notice["kind"] == "rego.refused");
    notices.map(|notice| notice.text("message")).collect()
}

#[test]
fn a_refused_policy_denies_and_its_managers_learn_how_to_mend_it() {
    let mut server = Server::start();
    let acme = Governed::new(&server, "acme");
    let sound = Governed::new(&server, "sound");
    sound.enforce("allow := true");
    let rules = format!("allow if true\n{RULE}");
    let active = acme.enforce(&rules);
    let waiting = acme.propose(policy(&rules));
    forget_an_if(&mut server);

    let report = String::from_utf8(server.run(&["doctor"]).stdout).unwrap();
    assert!(
        report.contains("acme: Policy version 1 is refused") && report.contains("policy.rego:3"),
        "{report}"
    );
    assert!(report.contains("acme: Policy version 2") && !report.contains("sound"), "{report}");

    let server = server.launched();
    let admin = acme.admin.at(&server);
    let approver = acme.approver.at(&server);
    assert!(admin.get("/records/people").refused("POLICY_DENIED").contains("error"));
    let messages = eventually("both notices", || Some(told(&approver)).filter(|all| all.len() == 2));
    assert!(messages.iter().all(|message| message.contains("policy.rego:3") && message.contains("`if`")));
    assert_eq!(told(&admin), [""; 0]);
    assert!(approver.get(&format!("/policies/{active}")).ok()["modules"]["policy.rego"].is_string());

    approver.post(&format!("{waiting}/approve"), json!({})).refused("POLICY_INVALID");
    approver.post("/policies", policy(&rules)).created();
    admin.get("/records/people").ok();
}

#[test]
fn refused_criteria_are_not_met_and_a_finished_run_keeps_its_findings() {
    let mut server = Server::start();
    let acme = server.tenant("acme");
    let criteria = rego(&format!("met if true\n{RULE}"));
    let pack = Pack::define(&acme.admin, definition("Audit", criteria.clone()));
    pack.bind(json!({"criteria": {"a": criteria}})).ok();
    pack.activate("DEV", 1).ok();
    let finished = pack.run("DEV");
    assert_eq!(finished["assessments"][0]["result"], "met");
    forget_an_if(&mut server);

    let server = server.launched();
    let admin = acme.admin.at(&server);
    let messages = eventually("both notices", || Some(told(&admin)).filter(|all| all.len() == 2));
    assert!(messages.iter().all(|message| message.contains("`a`") && message.contains("criteria.rego:4")));
    assert_eq!(admin.get(&format!("/runs/{}", finished.id())).ok(), finished);
    let assessment = &pack.by(&admin).run("DEV")["assessments"][0];
    assert!(assessment["result"] == "not_met" && assessment.text("reason").contains("criteria.rego:4"));
}
