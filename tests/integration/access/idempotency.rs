//! Retries with `Idempotency-Key`.

use std::io::Write;

use crate::lifecycle::*;

fn keyed(actor: &Actor, key: &str) -> Actor {
    actor.with_header("idempotency-key", key)
}

fn count(server: &Server, table: &str) -> String {
    server.db.sql(&format!("SELECT count(*) FROM {table}")).concat().concat()
}

#[test]
fn a_repeat_gets_the_first_reply_and_makes_nothing() {
    let mut server = Server::start();
    let acme = server.tenant("acme");
    let admin = json!({"email": "a@globex.example", "name": "A"});
    let requests = [
        (acme.admin.clone(), "/records/people", json!({"data": {"name": "Ada"}})),
        (acme.admin.clone(), "/users", json!({"email": "b@acme.example", "name": "B", "roles": ["staff"]})),
        (acme.admin.clone(), "/api-keys", json!({"name": "Key", "scopes": ["edm.read"]})),
        (acme.admin.clone(), "/oauth/apps", json!({"name": "App", "scopes": ["edm.read"]})),
        (acme.admin.clone(), "/projects", json!({"name": "One"})),
        (acme.admin.clone(), "/roles", json!({"name": "clerk", "permissions": ["edm.read"]})),
        (acme.admin.clone(), "/groups", json!({"name": "hr", "userIds": []})),
        (server.operator(), "/tenants", json!({"name": "Globex", "slug": "globex", "admin": admin})),
    ];
    let send = || {
        requests.iter().map(|(by, path, body)| keyed(by, path).post(path, body.clone())).collect::<Vec<_>>()
    };
    let first = send();
    // The limit is reached by the very record that is asked for again.
    let limits = json!({"entitlements": {"limits": {"records": 1}}});
    server.operator().patch(&format!("/tenants/{}", acme.id), limits).ok();
    server.kill();
    server.try_launch().unwrap();
    let before = server.db.contents();
    for (first, again) in first.iter().zip(send()) {
        assert_eq!((first.created(), first.header("etag")), (again.created(), again.header("etag")));
        assert_eq!([first.header("idempotent-replayed"), again.header("idempotent-replayed")], ["", "true"]);
    }
    assert_same_rows(&before, &server.db.contents());
    let secret = first[2].json().text("key");
    assert!(!before.concat().concat().contains(&data_encoding::HEXLOWER.encode(secret.as_bytes())));
}

#[test]
fn a_key_belongs_to_one_tenant_caller_and_request_for_a_day() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let create =
        |by: &Actor, name: &str| keyed(by, "k").post("/records/people", json!({"data": {"name": name}}));
    keyed(&acme.admin, "k").post("/records/people", json!({"data": 1})).invalid("data");
    let operator = server.operator();
    for by in [
        &acme.admin,
        &globex.admin,
        &acme.user(&["staff"]),
        &operator.naming(&acme.id),
        &operator.naming(&globex.id),
    ] {
        create(by, "Ada").created();
    }
    assert_eq!(count(&server, "records"), "5");
    assert!(create(&acme.admin, "Eve").refused("ALREADY_EXISTS").contains("another request"));
    keyed(&acme.admin, &"k".repeat(256)).post("/projects", json!({"name": "One"})).invalid("Idempotency-Key");

    // As after a crash between the commit and the storing of the reply.
    let id = create(&acme.admin, "Ada").created().id();
    server.db.sql("UPDATE idempotency_keys SET sealed_reply = NULL");
    assert_eq!(create(&acme.admin, "Ada").expect(409)["details"]["id"], id);
    server.db.sql("UPDATE idempotency_keys SET expires_at = 1");
    assert_ne!(create(&acme.admin, "Ada").created().id(), id);
}

#[test]
fn a_replay_is_authorized_again() {
    let server = Server::start();
    let acme = server.tenant("acme");
    acme.admin.post("/roles", json!({"name": "keeper", "permissions": ["app.manage"]})).created();
    let user = acme.user(&["engineer"]);
    let create = || keyed(&user, "k").post("/api-keys", json!({"name": "Key", "scopes": ["edm.write"]}));
    let first = create().created();
    // The second may still make keys, but none with this scope.
    for role in ["viewer", "keeper"] {
        acme.admin.put(&format!("/users/{}/role", user.id), json!({"role": role})).ok();
        create().refused("PERMISSION_DENIED");
    }
    acme.admin.put(&format!("/users/{}/role", user.id), json!({"role": "engineer"})).ok();
    assert_eq!(create().created(), first);
    server.operator().patch(&format!("/tenants/{}", acme.id), json!({"status": "suspended"})).ok();
    create().refused("TENANT_INACTIVE");
}

#[test]
fn racing_repeats_and_a_client_that_hung_up_make_one_thing() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let body = json!({"data": {}});
    let operator = server.operator().naming(&acme.id);
    let ids = at_once(8, |_| keyed(&operator, "race").post("/records/people", body.clone()).created().id());
    assert!(ids.iter().all(|id| *id == ids[0]));

    let mut socket = std::net::TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    let head = format!(
        "POST /api/v1/records/people?tenantId={} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {ADMIN_TOKEN}",
        acme.id
    );
    write!(socket, "{head}\r\nIdempotency-Key: lost\r\nContent-Length: 11\r\n\r\n{body}").unwrap();
    eventually("the record", || (count(&server, "records") == "2").then_some(()));
    drop(socket);
    assert_eq!(keyed(&operator, "lost").post("/records/people", body).header("idempotent-replayed"), "true");
    assert_eq!(count(&server, "records"), "2");
}
