//! What lies between a request and the evaluator, which `crates/rego/tests/opa` holds to OPA's answers.

use super::*;

fn upload_text(tenant: &Governed, rules: &str, data: &str) -> Reply {
    let body = format!(r#"{{"modules": {}, "data": {data}}}"#, policy(rules)["modules"]);
    tenant.approver.send("POST", "/policies", "application/json", body)
}

#[test]
fn a_policy_on_project_ids_lets_an_unlimited_caller_in() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    acme.enforce(
        "allow if { some project in input.claims.project_ids; project == input.resource.project_id }
         allow if input.claims.project_ids == null",
    );
    acme.admin.get("/records/people").ok();
}

#[test]
fn a_list_is_judged_by_fifty_patterns() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    for n in 0..100 {
        acme.record(json!({"path": format!("/area{n}/a/1")}));
    }
    let rules = "hidden if regex.match(data.hidden[_], input.resource.properties.path)\nallow if not hidden";
    let hidden: Vec<_> = (0..50).map(|n| format!(r"^/area{n}/\w+/\d+$")).collect();
    upload_text(&acme, rules, &json!({"hidden": hidden}).to_string()).created();
    assert_eq!(acme.admin.all("/records/people").len(), 50);
}

#[test]
fn a_number_reaches_the_policy_with_every_digit() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    acme.enforce("allow if input.resource.properties.n == 18446744073709551617");
    let write = |n| {
        acme.admin.send("POST", "/records/people", "application/json", format!(r#"{{"data": {{"n": {n}}}}}"#))
    };
    write("18446744073709551617").created();
    write("18446744073709551616").refused("POLICY_DENIED");
}

#[test]
fn data_that_would_be_rounded_is_refused() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    for number in ["18446744073709551617", "0.10000000000000000001"] {
        let message = upload_text(&acme, "allow := true", &format!("{{\n\"n\": [{number}]}}"))
            .refused("POLICY_INVALID");
        assert!(message.starts_with(&format!("data:2: {number} has more digits")), "{message}");
    }
    let exact = r#"{"n": [18446744073709551615, 0.10, 1e2], "s": "\" 18446744073709551617 \\"}"#;
    upload_text(&acme, "allow := true", exact).created();
}
