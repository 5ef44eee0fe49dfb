use crate::support::*;

#[test]
fn a_malformed_body_is_named_and_changes_nothing() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let admin = &acme.admin;
    let before = server.db.dump(&acme.id);
    let send = |body: &[u8]| admin.send("POST", "/records/people", "application/json", body);
    let nested = |depth| format!(r#"{{"data":{{"a":{}{}}}}}"#, "[".repeat(depth), "]".repeat(depth));
    for (body, cause) in [
        (r#"{"data":"#, "not valid JSON"),
        (r#"{"data":{}} x"#, "not valid JSON"),
        ("[]", "JSON object"),
        ("", "missing field `data`"),
        (r#"{"data":[]}"#, "data must be"),
        (r#"{"data":{},"tenantId":7}"#, "tenantId"),
        (r#"{"data":{"a":"\u0000"}}"#, "NUL"),
        (r#"{"data":{"\u0000":1}}"#, "NUL"),
        (r#"{"data":{"a":"\ud800"}}"#, "not valid JSON"),
        (r#"{"data":{"a":1,"\u0061":2}}"#, "appears twice"),
        (&nested(63), "64 levels"),
        (&nested(400_000), "64 levels"),
    ] {
        send(body.as_bytes()).invalid(cause);
    }
    send(b"{\"data\":{\"a\":\"\xff\"}}").invalid("not valid JSON");
    assert!(
        send(format!(r#"{{"data":{{"a":"{}"}}}}"#, "x".repeat(1 << 20)).as_bytes())
            .refused("TOO_LARGE")
            .contains("1 MiB")
    );
    assert_eq!(before, server.db.dump(&acme.id));
    send(nested(62).as_bytes()).created();
    send("\u{feff}{\"data\":{}}".as_bytes()).created();
}

#[test]
fn a_wrong_field_is_named_and_changes_nothing() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let admin = &acme.admin;
    let before = server.db.dump(&acme.id);
    admin
        .post("/users", json!({"email": "a@b.example", "name": 7, "roles": []}))
        .invalid("name: invalid type");
    admin
        .post("/users", json!({"email": "a@b.example", "name": "A", "roles": "staff"}))
        .invalid("roles: invalid type");
    admin
        .post("/users", json!({"email": "a@b.example", "name": "A"}))
        .invalid("The body: missing field `roles`");
    admin
        .post("/users", json!({"email": "a@b.example", "name": "A", "roles": [], "projectIDs": []}))
        .invalid("projectIDs");
    admin.post("/users", json!({"email": "nope", "name": "A", "roles": []})).invalid("email");
    admin.post("/users", json!({"email": "a@b.example", "name": "A\r\nB", "roles": []})).invalid("name");
    admin.post("/users", json!({"email": "a@b.example", "name": "A", "roles": ["wizard"]})).invalid("wizard");
    assert_eq!(before, server.db.dump(&acme.id));
}

#[test]
fn a_wrong_query_or_path_is_named() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    for tenant in [&acme, &acme, &globex, &globex] {
        tenant.record(json!({}));
    }
    let admin = &acme.admin;
    let cursor = |tenant: &Tenant| tenant.admin.get("/records/people?limit=1").ok().text("nextCursor");
    for (path, cause) in [
        ("/records/people?cursor=AAAA.AAAA", "cursor"),
        (&format!("/records/people?cursor=A{}", cursor(&acme)), "cursor"),
        (&format!("/records/people?cursor={}", cursor(&globex)), "cursor"),
        (&format!("/records/assets?cursor={}", cursor(&acme)), "cursor"),
        (&format!("/audit?cursor={}", cursor(&acme)), "cursor"),
        ("/records/people?limit=201", "limit"),
        ("/records/people?limit=-1", "limit"),
        ("/records/people?filter=x", "filter[field]"),
        ("/records/people?filter[a]=%00", "NUL"),
        ("/records/people/%00", "NUL"),
        ("/records/people/%ff", "UTF-8"),
        ("/audit?since=yesterday", "since"),
    ] {
        admin.get(path).invalid(cause);
    }
    admin.get("/nothing").refused("NOT_FOUND");
    admin.put("/users", json!({})).refused("METHOD_NOT_ALLOWED");
}

#[test]
fn no_documented_route_fails_on_nonsense() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let operator = server.operator().naming(&acme.id);
    let document = server.nobody().get("/openapi.json").ok();
    let long = (0..600).map(|n| format!("{:x}", n * 7919)).collect::<String>();
    for (template, operations) in document["paths"].as_object().unwrap() {
        for method in operations.as_object().unwrap().keys() {
            for (part, body) in
                [("x'%22%5C", "{}"), ("%00", "null"), (&long, r#"{"name":"\u0000"}"#), ("people", "{")]
            {
                let path: Vec<_> =
                    template.split('/').map(|each| if each.starts_with('{') { part } else { each }).collect();
                let reply = operator.send(
                    &method.to_uppercase(),
                    &format!("^{}", path.join("/")),
                    "application/json",
                    body,
                );
                assert!(reply.status < 500, "{reply:?}");
            }
        }
    }
}
