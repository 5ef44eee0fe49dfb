//! Dry runs and "Why?".

use super::*;

#[test]
fn a_dry_run_shows_what_would_change_and_no_content() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let other = server.tenant("other");
    let in_hr = acme.user(&["staff"]);
    let outside_hr = acme.user(&["staff"]);
    acme.group("hr", &[&in_hr]);
    acme.enforce(r#"allow := input.resource.type != "risks""#);
    let path = acme.propose(example("hr"));
    assert_eq!(
        acme.approver.get(&format!("{path}/dry-run")).ok(),
        json!({"sampled": 0, "newlyDenied": [], "newlyAllowed": []})
    );
    write(&in_hr, "people").created();
    write(&other.admin, "people").created();
    let record = write(&outside_hr, "people").created().id();
    write(&outside_hr, "assets").created();
    write(&outside_hr, "risks").refused("POLICY_DENIED");

    let reply = acme.approver.get(&format!("{path}/dry-run"));
    let result = reply.ok();
    let [denied] = &result["newlyDenied"].as_array().unwrap()[..] else { panic!("{result}") };
    assert_eq!(
        (denied.text("email"), denied.text("resourceId"), denied.text("action")),
        (outside_hr.email.clone(), record, "create".to_owned())
    );
    assert_eq!(
        (&result["sampled"], &result["newlyAllowed"][0]["resourceType"]),
        (&json!(4), &json!("risks"))
    );
    assert!(!reply.body().contains("Ada"));
    write(&outside_hr, "people").created();

    let prying = acme.propose(policy("allow := to_number(input.resource.properties.name)"));
    let reply = acme.approver.get(&format!("{prying}/dry-run"));
    assert!(reply.ok()["newlyDenied"][0]["decision"] == "error" && !reply.body().contains("Ada"));
    acme.user(&["admin_viewer"]).get(&format!("{path}/dry-run")).refused("PERMISSION_DENIED");
}

#[test]
fn why_names_the_step_and_the_role_or_rule() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let gone = acme.invite(&["staff"]).id();
    let viewer = acme.user(&["viewer"]);
    let staff = acme.user(&["staff"]);
    acme.admin.patch(&format!("/users/{gone}"), json!({"active": false})).ok();
    acme.admin.patch(&format!("/users/{}", staff.id), json!({"projectIds": []})).ok();
    let project = acme.project();
    let waiting = acme.admin.post("/policies", example("hr")).created().id();
    let creating = |user: &str| with(question(user, "people.create"), "/resource/id", Value::Null);
    let why = |request| acme.admin.post("/policies/explain", request).ok();
    let cases = [
        (creating(&gone), "subject", "deactivated"),
        (with(question(&staff.id, "edm.read"), "/project", json!(project)), "project", "not among"),
        (creating(&viewer.email), "permission", "roles (viewer) holds edm.write. These do: tenant_admin"),
        (
            with(question(&staff.id, "edm.read"), "/resource/properties", json!({"tenant_id": "tnt-x"})),
            "default_policy",
            "another",
        ),
        (with(creating(&staff.id), "/policyId", json!(waiting)), "tenant_policy", "does not allow"),
    ];
    for (request, step, detail) in cases {
        let told = why(request);
        assert_eq!((&told["decision"], &told["refusedBy"]), (&json!(false), &json!(step)));
        assert!(told["steps"].as_array().unwrap().last().unwrap().text("detail").contains(detail), "{told}");
    }
    let allowed = why(creating(&staff.id));
    assert_eq!(
        (&allowed["decision"], &allowed["steps"][3]["detail"]),
        (&json!(true), &json!("edm.write comes from the role staff"))
    );

    acme.approver.post(&format!("/policies/{waiting}/approve"), json!({})).ok();
    let rules = why(creating(&staff.id))["rules"].clone();
    let group_rule = rules.as_array().unwrap().iter().find(|rule| rule["line"] == 8).unwrap();
    assert_eq!(group_rule["detail"], r#"stopped at line 8: "hr" in input.claims.groups"#);
    let told = acme.api_key(&["access.check"]).post("/policies/explain", creating(&staff.id)).ok();
    assert_eq!((&told["refusedBy"], &told["rules"]), (&json!("tenant_policy"), &json!([])));
}

#[test]
fn why_shows_no_record_that_the_asker_may_not_read() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let engineer = acme.user(&["engineer"]);
    let id = acme
        .admin
        .post("/records/people", json!({"data": {"confidential": true, "salary": 7}}))
        .created()
        .id();
    acme.approver.post("/policies", example("confidential")).created();
    let about = |id: &str| with(question(&engineer.id, "people.read"), "/resource/id", json!(id));
    let told = acme.admin.post("/policies/explain", about(&id)).ok();
    assert_eq!(
        (&told["refusedBy"], &told["input"]["resource"]["properties"]["salary"]),
        (&json!("tenant_policy"), &json!(7))
    );
    for asker in [engineer.clone(), acme.api_key(&["access.check"])] {
        let hidden = asker.post("/policies/explain", about(&id));
        let missing = asker.post("/policies/explain", about("rec-0"));
        hidden.invalid("You can read no record");
        assert_eq!(hidden.bytes, missing.bytes);
    }
}
