//! The demo's acme, with a row in every table that a tenant can have rows in.

use super::*;
use crate::{oauth::client::Client, sign_in::provider::Provider};

pub const DEMO_PASSWORD: &str = "partywall-demo";

pub struct Sample {
    pub server: Server,
    pub acme: Tenant,
    pub key: Actor,
    pub app: App,
    pub provider: Provider,
    /// A user with a second factor, and its secret.
    pub enrolled: (String, String),
}

pub fn demo_tenant(server: &Server, slug: &str) -> Tenant {
    let email = format!("admin@{slug}.example");
    let admin =
        server.nobody().sign_in(json!({"organization": slug, "email": email, "password": DEMO_PASSWORD}));
    Tenant { id: admin.get("/me").ok().text("tenantId"), slug: slug.to_owned(), admin }
}

pub fn sample() -> Sample {
    let mut server = Server::prepare(&[("PARTYWALL_ALLOW_PRIVATE_ISSUERS", "true")]);
    server.arguments.push("--demo".to_owned());
    let server = server.launched();
    let acme = demo_tenant(&server, "acme");
    let id = &acme.id;
    let user = acme.user(&["viewer"]);
    let enrolled = (user.email.clone(), enrol(&user).0);
    acme.invite(&["staff"]);
    let requirement = json!({"key": "one", "title": "One", "criteria": {"evidence": {"min": 1}}});
    acme.admin.post("/packs", json!({"name": "Own", "requirements": [requirement]})).created();
    let png = [&b"\x89PNG\r\n\x1a\n"[..], &[0, 255, 1, 254]].concat();
    acme.admin.send("PUT", "/organizations/current/logo", "image/png", png).ok();
    acme.admin.patch("/retention", json!({"deletedRecordDays": 90})).ok();
    acme.admin.with_header("idempotency-key", "once").post("/projects", json!({"name": "Once"})).created();
    let provider = Provider::start();
    let client = Client::app(&acme);
    provider.connect(&acme);
    client.sign_in(&provider.sign_in(&acme, "zoe", "zoe@acme.example").unwrap(), &[]);
    client.post("revoke", &[("token", &client.own_token(&[]).ok().text("access_token"))]).ok();
    // More rows than are read at once, and rows larger than that.
    for size in [900_000; 6].into_iter().chain([10; 40]) {
        acme.record(json!({"text": "Zoë \"🙂\"\n\\", "number": 1.5, "filler": "x".repeat(size)}));
    }
    let checkpoint = acme.admin.get("/audit/checkpoint").ok();
    let seq = &checkpoint["seq"];
    let signature = checkpoint.text("signature");
    server.db.sql(&format!(
        "INSERT INTO outbox VALUES ('{id}', 'mail-1', (SELECT image FROM logos WHERE tenant_id = '{id}'), 0, 0); \
         INSERT INTO audit_checkpoints VALUES ('{id}', 'latest', {seq}, '{signature}') ON CONFLICT DO NOTHING"
    ));
    let key = acme.api_key(&["edm.read"]);
    let app = acme.app(&["edm.read"]);
    let rows = server.db.dump(id);
    let mut empty = server.db.tables();
    empty.retain(|(table, walled)| *walled && rows.iter().all(|row| row[0] != *table));
    assert!(
        empty.is_empty(),
        "give acme a row in {empty:?}, here or in the demo, so that export and erasure are tried on it"
    );
    Sample { server, acme, key, app, provider, enrolled }
}
