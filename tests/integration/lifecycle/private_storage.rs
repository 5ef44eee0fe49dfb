//! Whose storage an export holds.

use super::*;
use crate::oauth::client::Client;

const MARKS: [&str; 5] = ["is-shared", "of-the-app", "of-its-user", "of-the-service", "of-the-services-user"];

fn filled(server: &Server) -> Tenant {
    let acme = server.tenant("acme");
    let put =
        |actor: &Actor, tier, mark| actor.put(&format!("/storage/{tier}/item"), json!({"value": mark})).ok();
    put(&acme.admin, "shared", MARKS[0]);
    let service = Client::service(server, &[&acme]);
    for (client, own, users) in [(Client::app(&acme), MARKS[1], MARKS[2]), (service, MARKS[3], MARKS[4])] {
        put(&client.holding(&client.own_token(&[("tenant", &acme.id)]).ok()), "private", own);
        let tokens = client.sign_in(&acme.admin, &[("tenant", &acme.id), ("scope", "storage.write")]);
        put(&client.holding(&tokens), "user", users);
    }
    acme
}

#[test]
fn an_export_opens_no_storage_that_is_not_its_makers() {
    let server = Server::start();
    let acme = filled(&server);
    let held: Vec<String> =
        serde_json::from_value(acme.admin.get("/me").ok()["permissions"].clone()).unwrap();
    let mut scopes: Vec<&str> =
        held.iter().map(String::as_str).filter(|name| name.ends_with(".read")).collect();
    scopes.push("security.manage");
    let for_a_person = ["is-shared", "of-the-app", "of-its-user", "of-the-services-user"];
    for (exporter, expected) in [
        (&acme.admin, &for_a_person[..]),
        (&server.operator(), &for_a_person),
        (&acme.app(&scopes).actor, &["is-shared"]),
        (&acme.api_key(&scopes), &["is-shared"]),
    ] {
        let file = export(exporter, &acme.id, "");
        let found: Vec<&str> =
            MARKS.into_iter().filter(|mark| file.contains(&format!("{mark}\\\""))).collect();
        assert_eq!(found, expected, "{}", exporter.id);
    }
}

#[test]
fn an_import_counts_only_the_storage_that_came() {
    let server = Server::start();
    let acme = filled(&server);
    let other = Server::start();
    import(&other, &export(&acme.admin, &acme.id, ""), "?foreign=true").ok();
    let usage = other.operator().naming(&acme.id).get("/billing").ok()["usage"]["storageBytes"].to_string();
    assert_eq!(other.db.sql("SELECT sum(size) FROM storage"), [[usage]]);
}

#[test]
fn an_import_names_a_user_who_has_been_moved_since() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let mover = acme.invite(&["staff"]).id();
    let file = export(&server.operator(), &acme.id, "");
    let to = json!({"toTenantId": server.tenant("globex").id, "roles": ["staff"]});
    server.operator().put(&format!("/users/{mover}/tenant"), to).ok();
    delete(&server, &acme);
    erase(&server, &acme).ok();
    assert!(import(&server, &file, "").refused("ALREADY_EXISTS").contains(&mover));
    server.operator().delete(&format!("/users/{mover}")).no_content();
    import(&server, &file, "").ok();
}
