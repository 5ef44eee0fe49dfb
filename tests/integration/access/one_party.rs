//! A person and the apps and keys that they made are one party, and a credential makes none that outlasts it.

use partywall_model::time::DAY;

use crate::{
    compliance::{Pack, in_a_week, one_file},
    support::*,
};

fn key_of(maker: &Actor, new: Value) -> Actor {
    let made = maker.post("/api-keys", new).created();
    Actor { id: made.id(), url: maker.url.clone(), ..Actor::default() }
        .with_header("x-api-key", &made.text("key"))
}

fn key_with(maker: &Actor, scopes: &[&str]) -> Actor {
    key_of(maker, json!({"name": "K", "scopes": scopes}))
}

#[test]
fn nobody_approves_what_their_own_credential_proposed() {
    const SCOPES: [&str; 4] = ["app.manage", "exception.request", "policy.create", "pack.manage"];
    let server = Server::start();
    let acme = server.tenant("acme");
    let maker = acme.user(&["compliance_manager", "engineer"]);
    let colleague = acme.user(&["compliance_manager"]);
    let key = key_with(&maker, &SCOPES);
    let app = acme.app(&SCOPES).id;
    let secret = maker.post(&format!("/oauth/apps/{app}/rotate-secret"), json!({})).ok().text("clientSecret");
    let rotated_app = acme.nobody().bearing(&acme.token(&app, &secret).ok().text("access_token"));
    let key_of_key = key_with(&key, &SCOPES);

    let mut waiting = Vec::new();
    for proposer in [&key, &rotated_app, &key_of_key] {
        let pack = Pack::in_prod(&acme.admin, one_file()).by(proposer);
        pack.add_version(one_file());
        let policy = json!({"modules": {"a.rego": "package partywall.authz\nallow := true"}});
        waiting.push(format!("/policies/{}/approve", proposer.post("/policies", policy).created().id()));
        waiting.push(format!("/exceptions/{}/approve", pack.ask(in_a_week()).created().id()));
        waiting.push(format!("/bindings/{}/approve", pack.activate("PROD", 2).ok().id()));
    }
    maker.delete(&format!("/api-keys/{}", key.id)).no_content();
    for approval in waiting {
        assert!(maker.post(&approval, json!({})).refused("PERMISSION_DENIED").contains("someone else"));
        colleague.post(&approval, json!({})).ok();
    }
}

#[test]
fn no_party_accepts_its_own_evidence() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let pack = Pack::in_prod(&acme.admin, one_file());
    let submitter = key_with(&acme.admin, &["evidence.submit"]);
    let reviewer = key_with(&acme.admin, &["evidence.review"]);
    let strangers_key = key_with(&acme.user(&["tenant_admin"]), &["evidence.review"]);
    for (from, by) in [(&submitter, &acme.admin), (&acme.admin, &reviewer), (&submitter, &reviewer)] {
        let accept = format!("/evidence/{}/accept", pack.by(from).upload("a.txt", "text").created().id());
        by.post(&accept, json!({})).refused("PERMISSION_DENIED");
        strangers_key.post(&accept, json!({})).ok();
    }
}

#[test]
fn a_key_that_expires_makes_nothing_that_outlasts_it() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let end = in_a_week();
    let key = key_of(&acme.admin, json!({"name": "K", "scopes": ["app.manage"], "expiresAt": end}));
    let make = |expiry: Value| key.post("/api-keys", json!({"name": "K", "scopes": [], "expiresAt": expiry}));
    assert_eq!(make(Value::Null).created()["expiresAt"], json!(end));
    assert_eq!(make(json!(end - DAY)).created()["expiresAt"], json!(end - DAY));
    make(json!(end + DAY)).refused("PERMISSION_DENIED");
    key.post("/oauth/apps", json!({"name": "A", "scopes": []})).refused("PERMISSION_DENIED");
    key.post(&format!("/oauth/apps/{}/rotate-secret", acme.app(&[]).id), json!({}))
        .refused("PERMISSION_DENIED");

    // A token's hour is not its app's life.
    let made =
        acme.app(&["app.manage"]).actor.post("/api-keys", json!({"name": "K", "scopes": []})).created();
    assert_eq!(made["expiresAt"], Value::Null);
}

#[test]
fn the_admin_token_is_no_party_to_the_keys_that_it_sets_up() {
    let server = Server::start();
    let acme = server.tenant("acme");
    acme.invite(&["compliance_manager"]);
    let operator = server.operator().naming(&acme.id);
    let key = operator.post("/api-keys", json!({"name": "Author", "scopes": ["policy.create"]})).created();
    let approve_that_of = |author: &Actor| {
        let policy = json!({"modules": {"a.rego": "package partywall.authz\nallow := true"}});
        operator.post(
            &format!("/policies/{}/approve", author.post("/policies", policy).created().id()),
            json!({}),
        )
    };
    approve_that_of(&server.nobody().bearing(&key.text("key"))).ok();
    approve_that_of(&operator).refused("PERMISSION_DENIED");
}
