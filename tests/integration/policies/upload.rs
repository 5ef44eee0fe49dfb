//! Modules and OPA bundles, good and bad.

use super::*;

#[test]
fn an_opa_bundle_brings_its_data_in_either_dialect() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let v0 = "package acme.rules\ndefault ok = false\nok { input.resource.type == data.lists.open[_] }\nok { data.lists.more.also == input.resource.type }\ntest_no { not ok }";
    let v1 = "package acme.rules\nok if input.resource.type in array.concat(data.lists.open, [data.lists.more.also])\ntest_no if not ok";
    for (dialect, source) in [v0, v1].into_iter().enumerate() {
        let bundle = archive(&[
            (".manifest", &json!({"revision": "abc", "rego_version": dialect}).to_string()),
            ("acme/rules.rego", source),
            ("lists/data.json", r#"{"open": ["people"]}"#),
            ("lists/more/data.yaml", "also: risks"),
        ]);
        let made = acme
            .approver
            .send("POST", "/policies?entrypoint=acme/rules/ok", "application/gzip", bundle)
            .created();
        let stored = acme.admin.get(&format!("/policies/{}", made.id())).ok();
        assert_eq!(stored["modules"], json!({"acme/rules.rego": source}));
        assert_eq!(
            (&stored["entrypoint"], &stored["tests"][0]["result"]),
            (&json!("acme.rules.ok"), &json!("passed"))
        );
        assert_eq!(
            ["people", "risks", "assets"].map(|name| write(&acme.admin, name).status),
            [201, 201, 403]
        );
    }
}

#[test]
fn data_that_was_packed_one_directory_too_deep_is_refused() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let upload = |folder: &str, rules: &str| {
        let module = format!("{folder}p.rego");
        let data = format!("{folder}data.yaml");
        let source = format!("package partywall.authz\n{rules}");
        let bundle = archive(&[(&module, &source), (&data, "blocked: [usr-1]")]);
        acme.approver.send("POST", "/policies", "application/gzip", bundle)
    };
    for rules in ["allow if not data.blocked[0]", "import data.blocked\nallow if not blocked[0]"] {
        assert!(upload("rules/", rules).refused("POLICY_INVALID").contains("`data.rules.blocked`"));
        upload("", rules).created();
    }
    upload("rules/", "allow if not data.optional").created();
}

#[test]
fn a_faulty_policy_is_refused_with_its_place() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let faults = [
        (policy("\nallow if 1 == == 2"), "policy.rego:3"),
        (policy("allow := true\nlater if http.send({})"), "policy.rego:3: `http.send`"),
        (
            policy("allow := true\ntest_wrong if not allow"),
            "policy.rego:3: the test partywall.authz.test_wrong",
        ),
        (policy("permit := true"), "partywall.authz.allow"),
        (json!({"modules": {}}), "at least one"),
        (json!({"modules": {"../up.rego": "package a"}}), "file name"),
        (with(policy("allow := true"), "/data", json!([1])), "object"),
    ];
    for (body, cause) in faults {
        let message = acme.approver.post("/policies", body).refused("POLICY_INVALID");
        assert!(message.contains(cause), "expected `{cause}` in: {message}");
    }
    assert_eq!(
        acme.admin.post("/policies", policy("allow if 1 == == 2")).json()["details"],
        json!({"file": "policy.rego", "line": 2})
    );
    acme.admin.post("/policies", json!({"module": {}})).invalid("module");
    acme.admin
        .post("/policies", with(example("hr"), "/description", json!("two\nlines")))
        .invalid("description");
    assert!(acme.admin.get("/policies").ok().items().is_empty());
}

#[test]
fn an_archive_has_limits() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let upload = |bytes: Vec<u8>| acme.approver.send("POST", "/policies", "application/gzip", bytes);
    let module = ("a.rego", "package partywall.authz\nallow := true");
    assert!(
        upload(archive(&[module, ("data.json", &" ".repeat(5 << 20))]))
            .refused("POLICY_INVALID")
            .contains("4 MiB unpacked")
    );
    assert!(upload(vec![0x1f; (1 << 20) + 1]).refused("TOO_LARGE").contains("1 MiB"));
    let whole = archive(&[module]);
    for broken in [whole[..whole.len() / 2].to_vec(), b"{}".to_vec(), Vec::new()] {
        upload(broken).refused("POLICY_INVALID");
    }
    acme.approver.send("POST", "/policies", "application/octet-stream", whole).created();
}

#[test]
fn a_draft_is_tested_without_being_stored() {
    let server = Server::start();
    let tenant = server.tenant("acme");
    let draft = policy("allow := true\ntest_good if allow\ntest_bad if {\n print(\"looked\")\n not allow\n}");
    let report = tenant.admin.post("/policies/test", draft).ok();
    assert_eq!(
        (&report["passed"], &report["tests"][0]["result"], &report["tests"][1]["result"]),
        (&json!(false), &json!("passed"), &json!("failed"))
    );
    assert!(report["tests"][1]["output"].to_string().contains("looked"));
    assert!(tenant.admin.get("/policies").ok().items().is_empty());
}
