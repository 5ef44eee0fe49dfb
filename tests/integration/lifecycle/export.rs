//! Who may export, and what an export promises.

use std::io::{Read, Write};

use partywall_model::permissions::Permission;

use super::{archives::Archive, *};

#[test]
fn a_delegate_exports_only_if_it_may_read_everything() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let path = format!("/tenants/{}/export", acme.id);
    acme.api_key(&["security.manage"]).get(&path).refused("PERMISSION_DENIED");
    let mut scopes: Vec<_> =
        Permission::ALL.iter().map(|each| each.as_str()).filter(|name| name.ends_with(".read")).collect();
    scopes.push("security.manage");
    let key = acme.api_key(&scopes);
    key.get(&path).ok();
    let limited = acme
        .admin
        .post("/api-keys", json!({"name": "One", "scopes": scopes, "projectIds": [acme.project()]}))
        .created();
    server.nobody().with_header("x-api-key", &limited.text("key")).get(&path).refused("PERMISSION_DENIED");
    acme.admin.put("/collections/salaries", json!({"scope": "tenant", "readPermission": "salary.see"})).ok();
    assert!(key.get(&path).refused("PERMISSION_DENIED").contains("salary.see"));
    assert_eq!(acme.audit("action=tenant.export").len(), 1);

    let partner = server.partner("northwind");
    let platform = server.platform();
    acme.engage(&partner, &partner.admin, "partner_admin");
    partner.admin.naming(&acme.id).get(&path).refused("PERMISSION_DENIED");
    export(&partner.admin, &partner.id, "");
    platform.user(&["platform_support"]).get(&path).refused("PERMISSION_DENIED");
    platform.admin.get(&format!("/tenants/{}/export", platform.id)).refused("INVALID_STATE");
}

#[test]
fn an_export_under_writes_shows_one_moment() {
    let server = Server::start();
    let acme = server.tenant("acme");
    write_during(&vec![acme.admin.clone(); 3], |count| {
        for _ in 0..3 {
            await_writes(count, 20);
            let mut archive = Archive::parse(&export(&acme.admin, &acme.id, ""));
            let entries = archive.rows("audit").filter(|entry| entry["action"] == "record.create").count();
            assert_eq!(archive.rows("records").count(), entries);
        }
    });
}

#[test]
fn an_export_that_fails_halfway_breaks_the_download() {
    let server = Server::start();
    let acme = server.tenant("acme");
    enrol(&acme.user(&["viewer"]));
    server.db.sql("UPDATE second_factors SET sealed_secret = (SELECT value FROM meta)");
    assert!(
        server
            .operator()
            .try_send("GET", &format!("/tenants/{}/export?credentials=true", acme.id), None)
            .is_err()
    );
    server.fails(&["export", "acme", "acme.jsonl", "--credentials"], "does not open");
    assert!(!std::path::Path::new(&server.file("acme.jsonl")).exists());
}

#[test]
fn the_command_line_exports_and_imports() {
    let source = Server::start();
    let mut target = Server::start();
    let acme = source.tenant("acme");
    let record = acme.record(json!({"name": "Ada"}));
    let file = source.file("acme.jsonl");
    source.fails(&["export", "acne", &file], "No organization");
    source.succeeds(&["export", "acme", &file, "--credentials"]);
    source.fails(&["export", "acme", &file], "exists");
    target.stop();
    target.fails(&["restore", &file], "partywall import");
    assert!(target.succeeds(&["import", &file, "--foreign"]).contains(&acme.id));
    let admin = target
        .try_launch()
        .map(|()| target.nobody().sign_in(credentials("acme", &acme.admin.email)))
        .unwrap();
    assert_eq!(admin.get(&record).ok()["data"]["name"], "Ada");

    delete(&source, &acme);
    erase(&source, &acme).ok();
    source.succeeds(&["export", &acme.id, "log.jsonl"]);
    let log = Archive::parse(&std::fs::read_to_string(source.file("log.jsonl")).unwrap());
    assert!(log.lines.iter().all(|line| line["table"] == "audit") && log.lines.len() > 5);
}

#[test]
fn a_client_that_stops_reading_loses_its_export_and_holds_up_no_other_tenant() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    // More than the sockets can buffer.
    (0..16).for_each(|_| drop(acme.record(json!({"filler": "x".repeat(900_000)}))));
    let path = format!("/tenants/{}/export", acme.id);
    let mut socket = std::net::TcpStream::connect(server.url.trim_start_matches("http://")).unwrap();
    write!(socket, "GET /api/v1{path} HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {ADMIN_TOKEN}\r\n\r\n")
        .unwrap();
    socket.read_exact(&mut [0]).unwrap();
    assert_eq!(acme.admin.get(&path).header("retry-after"), "10");
    export(&globex.admin, &globex.id, "");
    acme.record(json!({}));
    eventually("the stalled export to end", || {
        if acme.admin.get(&path).status == 200 {
            return Some(());
        }
        server.advance(std::time::Duration::from_secs(31));
        None
    });
}
