use super::*;

const YAML: &str = "name: Übung\nrequirements:\n  - key: 1.10\n    title: No\n    criteria:\n      evidence: {min: 2, types: [pdf]}\n";

#[test]
fn the_simplest_use_works_for_an_admin_and_for_the_admin_token() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let approver = acme.user(&["compliance_manager"]);
    let operator = server.operator().naming(&acme.id);
    for (author, user) in
        [(&acme.admin, &acme.admin), (&server.operator(), &acme.admin), (&operator, &operator)]
    {
        let created = author.post("/packs", one_file()).created();
        assert_eq!(created["version"], 1);
        let pack = Pack { id: created.id(), by: user.clone() };
        user.put(&pack.path("/binding"), json!({})).ok();
        pack.activate("PROD", 1).ok();
        let first = pack.run("PROD");
        assert_eq!(
            (&first["assessments"][0]["requirement"], &first["assessments"][0]["result"]),
            (&json!("a"), &json!("not_met"))
        );

        let exception = pack.ask(in_a_week()).created();
        assert_eq!((exception.text("status"), pack.result()), ("pending".into(), "not_met".into()));
        approver.post(&format!("/exceptions/{}/approve", exception.id()), json!({})).ok();
        assert_eq!(pack.result(), "excepted");

        let file = pack.upload("abc.txt", "abc").created();
        assert_eq!(file["sha256"], "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad");
        assert_eq!((&file["size"], pack.result()), (&json!(3), "met".into()));
        assert_replays(user, &first);
    }
}

#[test]
fn the_platforms_packs_are_for_all_to_bind_and_for_it_alone_to_change() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let shared = Pack::define(&server.operator(), one_file());
    let own = acme
        .admin
        .post(
            "/packs",
            json!({"tenantId": acme.id, "name": "Own", "requirements": one_file()["requirements"]}),
        )
        .created();
    assert_eq!(acme.admin.get("/packs").ok().column("owner"), ["platform", "tenant", "built_in"]);
    assert_eq!(globex.admin.get("/packs").ok().column("owner"), ["platform", "built_in"]);
    globex.admin.get(&format!("/packs/{}/versions/1", own.id())).refused("NOT_FOUND");

    for path in [shared.path(""), "/packs/pck-security-baseline".to_owned()] {
        acme.admin.post(&format!("{path}/versions"), one_file()).refused("PERMISSION_DENIED");
        acme.admin.delete(&path).refused("PERMISSION_DENIED");
    }
    server.platform().api_key(&["pack.manage"]).post("/packs", one_file()).refused("PERMISSION_DENIED");

    assert_eq!(shared.add_version(definition("Renamed", json!({"evidence": {"min": 2}})))["version"], 2);
    assert_eq!(globex.admin.get(&shared.path("")).ok()["name"], "Renamed");
    assert_eq!(
        globex.admin.get(&shared.path("/versions/1")).ok()["requirements"],
        one_file()["requirements"]
    );
    shared.by(&globex.admin).bind(json!({})).ok();
    server.operator().delete(&shared.path("")).refused("INVALID_STATE");
    server.operator().delete(&Pack::define(&server.operator(), one_file()).path("")).no_content();
    assert_eq!(server.platform().audit("action=pack.create").len(), 2);
}

#[test]
fn a_file_is_read_as_json_or_yaml_however_it_was_saved() {
    let acme_server = Server::start();
    let admin = acme_server.tenant("acme").admin;
    let import = |file: Vec<u8>| admin.send("POST", "/packs/import", "application/octet-stream", file);
    let expected =
        json!([{"key": "1.10", "title": "No", "criteria": {"evidence": {"min": 2, "types": ["pdf"]}}}]);
    let utf16 = format!("\u{feff}{YAML}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let as_json = json!({"name": "Übung", "requirements": expected}).to_string();
    for file in [YAML.into(), format!("\u{feff}{}", YAML.replace('\n', "\r\n")).into(), utf16, as_json.into()]
    {
        let pack = admin.get(&format!("/packs/{}", import(file).ok().id())).ok();
        assert_eq!((&pack["name"], &pack["requirements"]), (&json!("Übung"), &expected));
    }

    import(b"name: \xdcbung\n".to_vec()).invalid("Line 1 is not UTF-8");
    import(YAML.replace("min", "mni").into()).invalid("line 6");
    import(format!("{YAML}name: Twice\n").into()).invalid("name");
    import(format!("{YAML}tenantId: tnt-x\n").into()).invalid("tenantId");
    import(Vec::new()).invalid("empty");
    let laughs: String = (1..30).map(|n| format!("    l{n}: &l{n} [*l{0}, *l{0}, *l{0}]\n", n - 1)).collect();
    import(format!("{YAML}engine:\n  parameters:\n    l0: &l0 [ha]\n{laughs}").into())
        .refused("INVALID_REQUEST");

    let pack = import(YAML.into()).ok().id();
    let exported = admin.get(&format!("/packs/{pack}/versions/1")).bytes;
    assert_eq!(
        admin.send("POST", &format!("/packs/import?packId={pack}"), "application/json", exported).ok()["version"],
        2
    );
}

#[test]
fn rego_that_could_not_be_assessed_or_replayed_is_refused() {
    let server = Server::start();
    let admin = server.tenant("acme").admin;
    let pack = Pack::define(&admin, one_file());
    for (source, cause) in [
        ("met if {{", "criteria.rego:"),
        ("allow := true", "partywall.criteria.met"),
        ("met if rand.intn(\"x\", 2) == 1", "rand.intn"),
        ("met if http.send({})", "http.send"),
        ("met := false\n\ntest_it if met", "test_it fails"),
    ] {
        for reply in [
            admin.post("/packs", definition("P", rego(source))),
            pack.bind(json!({"criteria": {"a": rego(source)}})),
        ] {
            let message = reply.refused("POLICY_INVALID");
            assert!(message.starts_with("Requirement `a`") && message.contains(cause), "{message}");
        }
    }
}

#[test]
fn mistakes_are_named() {
    let server = Server::start();
    let admin = server.tenant("acme").admin;
    let pack = Pack::define(&admin, one_file());
    admin.post("/packs", definition("P", json!({"evidence": {"min": -1}}))).invalid("requirements");
    admin.post("/packs", definition("P", json!({"evidense": {}}))).invalid("evidense");
    pack.bind(json!({"criteria": {"b": {"evidence": {}}}})).invalid("no requirement `b`");
    pack.bind(json!({"a": {"evidence": {}}})).invalid("`criteria`");
    pack.bind(json!({"corpus": [{"title": "T", "url": "javascript:alert(1)"}]})).invalid("http");
    pack.activate("PROD", 2).invalid("from 1 to 1");
    pack.activate("QA", 1).invalid("STAGING");
    admin.put(&pack.path("/environments/PROD"), json!({})).invalid("version");
    admin.get(&pack.path("/versions/one")).refused("NOT_FOUND");
    admin.post("/runs", json!({"packId": pack.id, "environment": "PROD"})).refused("INVALID_STATE");
    admin.get(&pack.path("/binding")).refused("NOT_FOUND");
}
