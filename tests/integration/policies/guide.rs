//! The guide's examples, offline and against a server.

use std::fs;

use super::*;

fn offline(directory: &std::path::Path, arguments: &[&str]) -> (bool, String) {
    let output =
        partywall().current_dir(directory).args(["policy", "test"]).args(arguments).output().unwrap();
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn every_policy_in_the_guides_is_an_example_whose_tests_pass() {
    let mut modules = Vec::new();
    for entry in fs::read_dir(example_path("")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let (passed, printed) = offline(&example_path(&name), &[]);
        assert!(passed && printed.contains("PASSED"), "{name}: {printed}");
        modules.extend(example(&name)["modules"].as_object().unwrap().values().cloned());
    }
    let guides =
        [include_str!("../../../docs/policies.md"), include_str!("../../../docs/authzen.md")].concat();
    let quoted: Vec<_> =
        guides.split("```rego\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    assert_eq!(quoted.len(), 5);
    modules.push(json!(partywall_policy::default_policy::SOURCE));
    for source in quoted {
        assert!(modules.contains(&json!(source)), "this is in no example:\n{source}");
    }
}

#[test]
fn the_invoice_example_decides_over_authzen() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    acme.admin.post("/roles", json!({"name": "approver", "permissions": ["invoice.approve"]})).created();
    let clerk = acme.user(&["approver"]);
    let controller = acme.user(&["approver"]);
    acme.group("finance", &[&controller]);
    acme.approver.post("/policies", example("invoices")).created();
    let approves = |user: &Actor, author: &Actor, amount| {
        let invoice = json!({"author": author.id, "amount": amount});
        decides(&acme.admin, with(question(&user.email, "invoice.approve"), "/resource/properties", invoice))
    };
    assert!(approves(&clerk, &controller, 200) && approves(&controller, &clerk, 50_000));
    assert!(!approves(&clerk, &controller, 50_000) && !approves(&controller, &controller, 200));
}

#[test]
fn the_command_tests_explains_and_compares_offline() {
    let dir = tempfile::tempdir().unwrap();
    let source = "package partywall.authz\nallow if input.action == \"read\"\n";
    let utf16: Vec<u8> =
        "\u{feff}{\"action\": \"update\"}\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files = [
        ("good.rego", source.into()),
        ("failing.rego", "package partywall.authz\ntest_it if allow".into()),
        ("broken.rego", "package a\n\nx := == 1".into()),
        ("old.tar.gz", archive(&[("good.rego", &source.replace("read", "create"))])),
        ("input.json", utf16),
    ];
    files.iter().for_each(|(name, bytes)| fs::write(dir.path().join(name), bytes).unwrap());
    let cases: [(&[&str], bool, &str); 7] = [
        (&["old.tar.gz"], true, "0 of 0 tests pass"),
        (&["good.rego", "failing.rego"], false, "FAILED    partywall.authz.test_it (failing.rego:2)"),
        (&["good.rego", "failing.rego", "--json"], false, r#""passed":false"#),
        (&["broken.rego"], false, "broken.rego:3"),
        (&["absent"], false, "absent: No such file"),
        (&["good.rego", "--input", "input.json"], true, "stopped at line 2: input.action == \"read\""),
        (&["good.rego", "--against", "old.tar.gz"], true, "-allow if input.action == \"create\""),
    ];
    for (arguments, succeeds, expected) in cases {
        let (passed, printed) = offline(dir.path(), arguments);
        assert!(passed == succeeds && printed.contains(expected), "{arguments:?}: {printed}");
    }
}
