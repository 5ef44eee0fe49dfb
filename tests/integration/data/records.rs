use crate::support::*;

#[test]
fn a_record_is_replaced_patched_deleted_and_restored() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = acme.app(&["edm.read", "edm.write"]).actor;
    let path = acme.record(json!({"name": "Ann", "desk": {"floor": 1, "side": "north"}}));
    let stale = app.with_header("if-match", &app.get(&path).header("etag"));
    let patched = stale.patch(&path, json!({"data": {"desk": {"side": null}, "age": 30}})).ok();
    assert_eq!(
        (&patched["data"], &patched["version"]),
        (&json!({"name": "Ann", "desk": {"floor": 1}, "age": 30}), &json!(2))
    );
    stale.put(&path, json!({"data": {}})).refused("VERSION_MISMATCH");
    stale.delete(&path).refused("VERSION_MISMATCH");
    assert_eq!(app.put(&path, patched.clone()).ok()["data"], patched["data"]);

    app.post(&format!("{path}/restore"), json!({})).refused("INVALID_STATE");
    app.delete(&path).no_content();
    app.get(&path).refused("NOT_FOUND");
    app.put(&path, json!({"data": {}})).refused("NOT_FOUND");
    assert!(app.all("/records/people").is_empty());
    assert_eq!(app.all("/records/people?deleted=true").len(), 1);
    assert_eq!(app.post(&format!("{path}/restore"), json!({})).ok()["data"], patched["data"]);
    app.get(&path.replace("people", "assets")).refused("NOT_FOUND");
    acme.app(&["edm.write"]).actor.patch(&path, json!({"data": {}})).refused("PERMISSION_DENIED");
    assert!(!json!(acme.audit("")).to_string().contains("north"), "content stays out of the log");
}

#[test]
fn concurrent_writes_lose_nothing() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let path = acme.record(json!({}));
    let guarded = at_once(8, |n| {
        acme.admin.with_header("if-match", "\"1\"").put(&path, json!({"data": {"winner": n}})).status
    });
    assert_eq!(
        (
            guarded.iter().filter(|status| **status == 200).count(),
            guarded.iter().filter(|status| **status == 412).count()
        ),
        (1, 7)
    );
    at_once(16, |n| acme.admin.patch(&path, json!({"data": {n.to_string(): n}})).ok());
    let record = acme.admin.get(&path).ok();
    assert_eq!((record["data"].as_object().unwrap().len(), &record["version"]), (17, &json!(18)));
    assert_eq!(acme.admin.get("/audit/verify").ok()["valid"], true);
}

#[test]
fn numbers_and_text_come_back_as_they_were_sent() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let members = r#""z":1.10,"big":123456789012345678901234567890,"huge":1e999,"zero":-0.0,"t":"é\u00e9😀\n'; -- \\u0000""#;
    let created = acme.admin.send(
        "POST",
        "/records/people",
        "application/json",
        format!(r#"{{"data":{{{members}}}}}"#),
    );
    assert_eq!(created.status, 201);
    let id = created.body().split('"').nth(3).unwrap().to_owned();
    let patched = acme.admin.patch(&format!("/records/people/{id}"), json!({"data": {"more": 1}}));
    acme.admin.send("PUT", "/storage/shared/k", "application/json", format!(r#"{{"value":{{{members}}}}}"#));
    for reply in [created, patched, acme.admin.get("/records/people"), acme.admin.get("/storage/shared/k")] {
        assert!(reply.body().contains(members), "{reply:?}");
    }
}

#[test]
fn filters_match_what_is_written_and_pages_miss_nothing() {
    let server = Server::start();
    let acme = server.tenant("acme");
    for value in
        [r#""1""#, "1", "1.0", "true", r#""true""#, "null", "[1]", r#""a%_'""#, r#""""#, r#"{"x":1}"#]
    {
        acme.admin
            .send("POST", "/records/assets", "application/json", format!(r#"{{"data":{{"v":{value}}}}}"#))
            .created();
    }
    acme.admin.post("/records/assets", json!({"data": {}})).created();
    for (query, count) in [
        ("[v]=1", 2),
        ("[v]=1.0", 1),
        ("[v]=true", 2),
        ("[v]=null", 1),
        ("[v]=a%25_'", 1),
        ("[v]=a%25", 0),
        ("[v]=", 1),
        ("[v.x]=1", 1),
        ("[v]=1&filter[v]=true", 0),
    ] {
        assert_eq!(acme.admin.all(&format!("/records/assets?limit=1&filter{query}")).len(), count, "{query}");
    }

    let paths: Vec<_> = (0..230).map(|n| acme.record(json!({"n": n, "rare": n % 100 == 29}))).collect();
    let numbers =
        |items: Vec<Value>| items.iter().map(|item| item["data"]["n"].as_i64().unwrap()).collect::<Vec<_>>();
    assert_eq!(numbers(acme.admin.all("/records/people?limit=2&filter[rare]=true")), [29, 129, 229]);
    let first = acme.admin.get("/records/people").ok();
    acme.admin.delete(&paths[3]).no_content();
    acme.admin.delete(&paths[49]).no_content();
    let rest = acme.admin.get(&format!("/records/people?limit=180&cursor={}", first.text("nextCursor"))).ok();
    assert_eq!(numbers([first.items(), rest.items()].concat()), (0..230).collect::<Vec<_>>());
    assert_eq!(rest["nextCursor"], Value::Null);
}

#[test]
fn a_declared_collection_has_its_schema_and_permissions() {
    let server = Server::start();
    let acme = server.tenant("acme");
    acme.admin.get("/records/invoices").refused("NOT_FOUND");
    let schema = json!({"type": "object", "required": ["total"], "properties": {"total": {"$ref": "#/$defs/money"}}, "$defs": {"money": {"type": "number"}}});
    let declaration = json!({"scope": "tenant", "readPermission": "invoice.read", "writePermission": "invoice.write", "schema": schema});
    acme.admin.put("/collections/invoices", declaration).ok();
    acme.admin.post("/records/invoices", json!({"data": {"total": "ten"}})).invalid("data/total");
    let path = format!(
        "/records/invoices/{}",
        acme.admin.post("/records/invoices", json!({"data": {"total": 10}})).created().id()
    );
    acme.admin.patch(&path, json!({"data": {"total": null}})).invalid("required");

    let engineer = acme.user(&["engineer"]);
    engineer.get(&path).refused("PERMISSION_DENIED");
    engineer.put("/collections/invoices", json!({"scope": "tenant"})).refused("PERMISSION_DENIED");
    acme.api_key(&["invoice.read"]).get(&path).ok();
    acme.admin.put("/collections/invoices", json!({"scope": "project"})).refused("INVALID_STATE");
    acme.admin
        .put("/collections/open", json!({"scope": "tenant", "readPermission": "user.read"}))
        .invalid("user.read");

    let doubling: serde_json::Map<_, _> = (0..30)
        .map(|n| (n.to_string(), json!({"allOf": vec![json!({"$ref": format!("#/$defs/{}", n + 1)}); 2]})))
        .chain([("30".to_owned(), json!({}))])
        .collect();
    for unsafe_schema in [
        json!({"$ref": "#"}),
        json!({"$ref": "https://example.com/schema"}),
        json!({"$ref": "#/$defs/0", "$defs": doubling}),
        json!({"pattern": "(a+)+\\1$"}),
        json!({"type": "thing"}),
    ] {
        acme.admin
            .put("/collections/odd", json!({"scope": "tenant", "schema": unsafe_schema}))
            .invalid("schema cannot be used");
    }
}

#[test]
fn private_storage_belongs_to_one_app() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let [one, two] = [(); 2].map(|()| acme.app(&["storage.read", "storage.write"]).actor);
    for path in ["private/a/b", "shared/a/b", "shared/a/c", "shared/a%25", "shared/b"] {
        one.put(&format!("/storage/{path}"), json!({"value": path})).ok();
    }
    two.get("/storage/private/a/b").refused("NOT_FOUND");
    assert!(two.all("/storage/private").is_empty());
    assert_eq!(one.get("/storage/private/a/b").ok()["value"], "private/a/b");
    let paths = |prefix: &str| {
        two.all(&format!("/storage/shared?limit=1&prefix={prefix}"))
            .iter()
            .map(|item| item.text("path"))
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (paths("a/"), paths("a%25")),
        (vec!["a/b".to_owned(), "a/c".to_owned()], vec!["a%".to_owned()])
    );
    assert_eq!(two.put("/storage/shared/b", json!({"value": null})).ok()["version"], 2);
    one.with_header("if-match", "\"1\"")
        .put("/storage/shared/b", json!({"value": 3}))
        .refused("VERSION_MISMATCH");
    two.delete("/storage/shared/b").no_content();
    one.get("/storage/shared/b").refused("NOT_FOUND");

    acme.admin.get("/storage/private/a/b").refused("PERMISSION_DENIED");
    acme.api_key(&["storage.read"]).get("/storage/private").refused("PERMISSION_DENIED");
    one.get("/storage/user/a").refused("PERMISSION_DENIED");
    one.put("/storage/shared/a%2F..%2Fb", json!({"value": 1})).invalid("segment");
}
