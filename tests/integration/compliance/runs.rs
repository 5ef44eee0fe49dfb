use super::*;

#[test]
fn a_run_replays_whatever_has_changed_since() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let both = acme.user(&["compliance_manager", "engineer"]);
    let mut criteria = rego(
        "met if input.evidence[0].name == input.parameters.name\n\n\
         reason := sprintf(\"%d users, %s, at %d\", [input.facts.users.active, input.corpus[0].title, time.now_ns()])",
    );
    criteria["evidence"] = json!({"min": 1});
    let shared = Pack::define(&server.operator(), definition("Pack", criteria));
    let pack = shared.by(&both);
    pack.bind(json!({"corpus": [{"title": "Handbook"}], "engine": {"parameters": {"name": "a.txt"}}})).ok();
    pack.activate("PROD", 1).ok();
    let file = pack.upload("a.txt", "text").created();
    let first = pack.run("PROD");
    assert_eq!(first["assessments"][0]["result"], "met");
    assert!(
        first["assessments"][0].text("reason").starts_with("Needs 1 file and has 1. 2 users, Handbook, at 1")
    );

    both.delete(&format!("/evidence/{}", file.id())).no_content();
    shared.add_version(definition("Other", rego("met := false")));
    pack.activate("PROD", 2).ok();
    pack.bind(json!({})).ok();
    let auditor = acme.user(&["admin_viewer"]);
    assert_eq!(pack.result(), "not_met");
    assert_replays(&auditor, &first);

    let elsewhere = Server::start();
    let export = server.operator().get(&format!("/tenants/{}/export", acme.id)).bytes;
    elsewhere.operator().send("POST", "/tenants/import?foreign=true", "application/jsonl", export).ok();
    let moved = elsewhere.operator().naming(&acme.id);
    moved.get(&shared.path("")).refused("NOT_FOUND");
    assert_replays(&moved, &first);

    let snapshot = auditor.get(&format!("/runs/{}/snapshot", first.id()));
    assert_eq!(partywall_ops::runtime::crypto::hash(&snapshot.bytes), first.text("snapshotSha256"));
    assert_eq!(acme.audit("action=run.start")[1]["details"]["snapshotSha256"], first["snapshotSha256"]);
    assert!(!snapshot.body().contains("@acme"), "a snapshot names nobody");
    acme.api_key(&["run.read"]).get(&format!("/runs/{}/snapshot", first.id())).refused("PERMISSION_DENIED");

    // A replay assesses anew, so it notices a snapshot that was tampered with.
    server.db.sql("UPDATE runs SET snapshot = replace(snapshot, '\"pending\"', '\"rejected\"')");
    let replay = auditor.post(&format!("/runs/{}/replay", first.id()), json!({})).ok();
    assert_eq!(
        (&replay["matches"], &replay["differences"][0]["after"]["result"]),
        (&json!(false), &json!("not_met"))
    );
}

#[test]
fn a_rule_that_misbehaves_is_not_met_and_spoils_no_other() {
    let server = Server::start();
    let admin = server.tenant("acme").admin;
    let sources = [
        "met if {\n some a in numbers.range(1, 20000)\n some b in numbers.range(1, 20000)\n a + b < 0\n}",
        "met := \"yes\"",
        "met := true if input.time\n\nmet := false if input.time",
        "met if input.nothing",
        "met := true\n\nreason := 5",
    ];
    let requirement =
        |(index, source)| json!({"key": format!("r{index}"), "title": "T", "criteria": rego(source)});
    let requirements: Vec<Value> = sources.into_iter().enumerate().map(requirement).collect();
    let run = Pack::in_prod(&admin, json!({"name": "P", "requirements": requirements})).run("PROD");
    let expected = [
        ("not_met", "The rule did not finish"),
        ("not_met", "The rule failed: `met` must be"),
        ("not_met", "The rule failed: criteria.rego"),
        ("not_met", "The rule does not hold."),
        ("met", "The rule holds."),
    ];
    for (index, (result, reason)) in expected.into_iter().enumerate() {
        let assessment = &run["assessments"][index];
        assert!(
            assessment["result"] == result && assessment.text("reason").starts_with(reason),
            "{assessment}"
        );
    }
    assert_replays(&admin, &run);
}

#[test]
fn runs_are_compared_and_exported_with_text_that_stays_text() {
    let server = Server::start();
    let admin = server.tenant("acme").admin;
    let mut definition = one_file();
    definition["requirements"][0]["title"] = json!("=1+1, \"größer\"");
    let pack = Pack::in_prod(&admin, definition);
    let before = pack.run("PROD").id();
    pack.upload("a.txt", "text").created();
    let after = pack.run("PROD").id();

    let differences =
        |from: &str, to: &str| admin.get(&format!("/runs/{from}/compare/{to}")).ok()["differences"].clone();
    let change = &differences(&before, &after)[0];
    assert_eq!((&change["before"]["result"], &change["after"]["result"]), (&json!("not_met"), &json!("met")));
    assert_eq!(differences(&after, &after), json!([]));

    let file = admin.get(&format!("/runs/{after}/csv"));
    assert!(file.header("content-disposition").starts_with("attachment"));
    let rows: Vec<_> = csv::Reader::from_reader(&*file.bytes).into_records().map(Result::unwrap).collect();
    assert_eq!(
        rows[0].iter().take(4).collect::<Vec<_>>(),
        ["a", "'=1+1, \"größer\"", "met", "Needs 1 file and has 1."]
    );
}

#[test]
fn runs_page_within_a_tenant_and_across_all() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let ids = [&acme, &globex].map(|tenant| {
        let pack = Pack::in_prod(&tenant.admin, one_file());
        let mut ids: Vec<String> = (0..3).map(|_| pack.run("PROD").id()).collect();
        ids.reverse();
        ids
    });
    let listed = |by: &Actor, path: &str| by.all(path).iter().map(Value::id).collect::<Vec<_>>();
    assert_eq!(listed(&acme.admin, "^/api/runs?limit=2"), ids[0]);
    assert_eq!(listed(&server.operator(), "/runs?tenantId=all&limit=2"), ids.concat());
    assert!(listed(&server.platform().user(&["platform_support"]), "/runs?tenantId=all").is_empty());

    let guest = globex.user(&["staff"]);
    let limited = json!({"roles": ["viewer"], "projectIds": [acme.project()]});
    server.operator().put(&format!("/users/{}/assignments/{}", guest.id, acme.id), limited).ok();
    for path in ["/runs", "/packs", "/evidence", &format!("/runs/{}", ids[0][0])] {
        guest.naming(&acme.id).get(path).refused("PERMISSION_DENIED");
    }
}

#[test]
fn the_demo_shows_every_result_and_replays() {
    let server = Server::demo();
    let sign_in = |slug: &str| {
        let email = format!("compliance@{slug}.example");
        server
            .nobody()
            .sign_in(json!({"organization": slug, "email": email, "password": partywall_ops::demo::PASSWORD}))
    };
    for (slug, tally) in [("acme", [3, 2, 1]), ("globex", [1, 5, 0])] {
        let user = sign_in(slug);
        let runs = user.all("/runs");
        assert_eq!(["met", "notMet", "excepted"].map(|result| runs[0]["tally"][result].clone()), tally);
        runs.iter().for_each(|run| assert_replays(&user, &user.get(&format!("/runs/{}", run.id())).ok()));
    }
    let waiting = sign_in("acme").get("/compliance/pending-approvals").ok().column("kind");
    assert!(waiting.contains(&json!("binding")) && waiting.contains(&json!("exception")), "{waiting:?}");
}
