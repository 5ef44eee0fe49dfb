//! A tenant with rows in every table is exported, erased and imported.

use super::{archives::Archive, sample::*, *};

/// What an export leaves behind. A table that is neither here nor in the export fails the test.
const LEFT_BEHIND: &[&str] = &[
    "assignments",
    "audit_checkpoints",
    "engagements",
    "idempotency_keys",
    "links",
    "oauth_grants",
    "outbox",
    "service_tenants",
    "sessions",
    "tenant_fragments",
];

/// Sealed values are sealed anew, so they are tried by using them.
fn travelling(server: &Server, tenant: &str, last_seq: usize) -> Vec<Vec<String>> {
    let mut rows = server.db.dump(tenant);
    rows.retain(|row| !LEFT_BEHIND.contains(&row[0].as_str()));
    rows.retain(|row| row[0] != "audit" || row[2].parse::<usize>().unwrap() <= last_seq);
    for row in rows.iter_mut().filter(|row| ["second_factors", "sso_connections"].contains(&row[0].as_str()))
    {
        row.retain(|cell| !cell.starts_with("\\x"));
    }
    rows
}

fn assert_credentials_work(sample: &Sample, server: &Server) {
    let acme = demo_tenant(server, "acme");
    assert_eq!(acme.id, sample.acme.id);
    assert_eq!(acme.admin.get("/audit/verify").ok()["valid"], true);
    acme.token(&sample.app.id, &sample.app.secret).ok();
    sample.key.at(server).get("/records/people?limit=1").ok();
    let (email, secret) = &sample.enrolled;
    server.nobody().post("/sessions", credentials("acme", email)).refused("MFA_REQUIRED");
    server.nobody().sign_in(
        json!({"organization": "acme", "email": email, "password": PASSWORD, "totp": totp(secret, 1)}),
    );
    sample.provider.sign_in(&acme, "zoe", "zoe@acme.example").unwrap();
    sample.acme.admin.at(server).get("/me").refused("UNAUTHENTICATED");
    assert_eq!(
        server.db.sql(&format!("SELECT count(*) FROM engagements WHERE tenant_id = '{}'", acme.id)),
        [["0"]]
    );
}

#[test]
fn export_erase_and_import_give_back_the_same_tenant() {
    let sample = sample();
    let server = &sample.server;
    let acme = &sample.acme;
    let globex = demo_tenant(server, "globex").id;
    let file = export(&server.operator(), &acme.id, "?credentials=true");
    assert!(!file.contains(&globex));
    let entries = Archive::parse(&file).rows("audit").count();
    let before = travelling(server, &acme.id, entries);
    let neighbour = travelling(server, &globex, 5);

    import(server, &file, "").refused("ALREADY_EXISTS");
    delete(server, acme);
    erase(server, acme).ok();
    let mut left = server.db.contents();
    left.retain(|row| !row[0].starts_with("audit") && row.iter().any(|cell| cell == &acme.id));
    assert!(left.is_empty(), "erasure left {left:?}");
    assert_same_rows(&neighbour, &travelling(server, &globex, 5));
    sample.key.get("/me").refused("UNAUTHENTICATED");
    server.operator().get(&format!("/tenants/{}", acme.id)).refused("NOT_FOUND");
    server.succeeds(&["audit", "verify"]);

    assert_eq!(import(server, &file, "").ok()["status"], "active");
    assert_same_rows(&before, &travelling(server, &acme.id, entries));
    assert_credentials_work(&sample, server);
    let log = server.operator().naming(&acme.id).get("/audit?action=tenant.erase").ok();
    assert_eq!(log.items().len(), 1, "the log goes on where it ended");
}

/// When the suite runs on PostgreSQL, this crosses from it to SQLite and back.
#[test]
fn a_tenant_moves_to_other_installations_with_its_ids_and_its_chain() {
    let sample = sample();
    let home = &sample.server;
    let id = &sample.acme.id;
    let mut file = export(&home.operator(), id, "?credentials=true");
    let entries = Archive::parse(&file).rows("audit").count();
    let before = travelling(home, id, entries);
    let mut last = None;
    for server in [Server::prepare_sqlite(&[]).launched(), crate::sign_in::provider::server_with_sso()] {
        import(&server, &file, "").invalid("did not sign");
        assert!(
            import(&server, &file, "?foreign=true").refused("INVALID_STATE").contains("setting_sections")
        );
        assert!(server.db.dump(id).is_empty(), "a refused import left rows");
        copy_sections(home, &server, id);
        import(&server, &file, "?foreign=true").ok();
        assert_same_rows(&before, &travelling(&server, id, entries));
        assert_eq!(server.operator().get("/tenants?q=cme").ok().column("slug"), ["acme"]);
        file = export(&server.operator(), id, "?credentials=true");
        last = Some(server);
    }
    assert_credentials_work(&sample, &last.unwrap());
}

#[test]
fn a_table_that_nobody_has_told_them_of_is_covered_too() {
    let server = Server::start();
    let acme = server.tenant("acme");
    server.db.sql(&format!(
        "CREATE TABLE aardvarks (tenant_id TEXT NOT NULL, user_id TEXT NOT NULL, name TEXT, reset_token TEXT,
             PRIMARY KEY (tenant_id, user_id), FOREIGN KEY (tenant_id, user_id) REFERENCES users (tenant_id, id)); \
         INSERT INTO aardvarks VALUES ('{}', '{}', 'Arthur', 'hush-hush')",
        acme.id, acme.admin.id
    ));
    if server.db.is_postgres() {
        server.db.sql("ALTER TABLE aardvarks OWNER TO partywall");
    }
    let file = export(&acme.admin, &acme.id, "");
    assert!(file.contains("Arthur") && !file.contains("hush-hush"));
    delete(&server, &acme);
    erase(&server, &acme).ok();
    assert!(server.db.sql("SELECT name FROM aardvarks").is_empty());
    import(&server, &file, "").ok();
    assert_eq!(server.db.sql("SELECT name FROM aardvarks"), [["Arthur"]]);
}

#[test]
fn an_admins_export_holds_no_credential() {
    let Sample { server, acme, key, app, .. } = sample();
    let file = export(&acme.admin, &acme.id, "");
    let secrets = server.db.sql(
        "SELECT password_hash FROM users WHERE password_hash IS NOT NULL; SELECT secret_hash FROM apps WHERE secret_hash <> ''; \
         SELECT secret_hash FROM api_keys; SELECT secret_hash FROM sessions; SELECT csrf_token FROM sessions; \
         SELECT secret_hash FROM links",
    );
    assert!(secrets.concat().iter().all(|secret| !file.contains(secret)));
    let mut archive = Archive::parse(&file);
    assert!(archive.rows("sso_connections").next().unwrap()["sealed_secret"].is_null());
    let factor = archive.rows("second_factors").next().unwrap();
    assert!(factor["sealed_secret"].is_null() && factor["recovery_hashes"].is_null());
    acme.admin.get(&format!("/tenants/{}/export?credentials=true", acme.id)).refused("PERMISSION_DENIED");

    delete(&server, &acme);
    erase(&server, &acme).ok();
    assert_eq!(import(&server, &file, "").ok()["credentials"], false);
    let login = json!({"organization": "acme", "email": acme.admin.email, "password": DEMO_PASSWORD});
    server.nobody().post("/sessions", login).refused("UNAUTHENTICATED");
    key.get("/me").refused("UNAUTHENTICATED");
    assert_eq!(acme.token(&app.id, &app.secret).status, 401);
    let link = server
        .operator()
        .post(&format!("/users/{}/reset-link", acme.admin.id), json!({}))
        .json()
        .text("setupUrl");
    assert!(
        server.nobody().post("/setup", json!({"token": token_of(&link), "password": PASSWORD})).status < 300
    );
    acme.sign_in(&acme.admin.email).get("/records/people?limit=1").ok();
}
