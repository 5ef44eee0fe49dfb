use jsonwebtoken::{Algorithm, DecodingKey, Validation, jwk::JwkSet};

use crate::support::*;

fn token_text(actor: &Actor) -> String {
    actor.headers[0].1.replace("Bearer ", "")
}

/// The claims, as a resource server would check them.
fn verified(server: &Server, token: &str) -> Option<Value> {
    let keys: JwkSet = serde_json::from_value(server.nobody().get("^/oauth/jwks").ok()).unwrap();
    let header = jsonwebtoken::decode_header(token).unwrap();
    assert_eq!(header.typ.as_deref(), Some("at+jwt"));
    let mut validation = Validation::new(Algorithm::ES256);
    validation.set_audience(&[&server.url]);
    validation.set_issuer(&[&server.url]);
    Some(
        jsonwebtoken::decode(token, &DecodingKey::from_jwk(keys.find(&header.kid?)?).unwrap(), &validation)
            .unwrap()
            .claims,
    )
}

#[test]
fn client_credentials_give_a_token_for_one_tenant() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    server
        .operator()
        .patch(&format!("/tenants/{}", acme.id), json!({"entitlements": {"features": ["sso"]}}))
        .ok();
    let app = acme.app(&["edm.read", "edm.write"]);
    let basic =
        format!("Basic {}", data_encoding::BASE64.encode(format!("{}:{}", app.id, app.secret).as_bytes()));
    let ask = |field, value| {
        server
            .nobody()
            .with_header("authorization", &basic)
            .form("^/oauth/token", &[("grant_type", "client_credentials"), (field, value)])
    };
    let token = ask("scope", "edm.read").ok().text("access_token");
    let claims = verified(&server, &token).unwrap();
    assert_eq!([&claims["tenant_id"], &claims["app_id"], &claims["scope"]], [&acme.id, &app.id, "edm.read"]);
    assert_eq!(claims["entitlements"], json!(["sso"]));
    server.nobody().bearing(&token).post("/records/people", json!({"data": {}})).refused("PERMISSION_DENIED");

    assert_eq!(ask("scope", "user.manage").expect(400)["error"], "invalid_scope");
    assert_eq!(ask("tenantId", &globex.id).expect(400), ask("tenantId", "tnt-unknown").expect(400));
    assert_eq!(acme.token(&app.id, "wrong").expect(401), acme.token("app-unknown", "wrong").expect(401));
    let password =
        [("grant_type", "password"), ("client_id", app.id.as_str()), ("client_secret", app.secret.as_str())];
    assert_eq!(
        server.nobody().form("^/oauth/token", &password).expect(400)["error"],
        "unsupported_grant_type"
    );
    assert!(!format!("{:?}", server.db.dump(&acme.id)).contains(&app.secret));
}

#[test]
fn a_forged_token_opens_nothing() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let token = token_text(&acme.app(&["edm.read"]).actor);
    let [header, claims, signature] = token.split('.').collect::<Vec<_>>()[..] else { panic!() };
    let edit = |part: &str, from: &str, to: &str| {
        let text =
            String::from_utf8(data_encoding::BASE64URL_NOPAD.decode(part.as_bytes()).unwrap()).unwrap();
        data_encoding::BASE64URL_NOPAD.encode(text.replace(from, to).as_bytes())
    };
    for forged in [
        format!("{header}.{}.{signature}", edit(claims, &acme.id, &globex.id)),
        format!("{}.{claims}.", edit(header, "ES256", "none")),
        format!("{}.{claims}.{signature}", edit(header, "ES256", "HS256")),
        acme.admin.get("/audit/checkpoint").ok().text("signature"),
        ADMIN_TOKEN[1..].to_owned(),
    ] {
        server.nobody().bearing(&forged).get("/records/people").refused("UNAUTHENTICATED");
    }
}

#[test]
fn a_change_to_an_app_holds_for_the_tokens_it_has() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = acme.app(&["edm.read", "storage.read"]);
    let path = format!("/oauth/apps/{}", app.id);
    app.actor.get("/records/people").ok();
    acme.admin.patch(&path, json!({"scopes": ["storage.read", "user.read"]})).ok();
    app.actor.get("/records/people").refused("PERMISSION_DENIED");
    app.actor.get("/users").refused("PERMISSION_DENIED");

    let secret = acme.admin.post(&format!("{path}/rotate-secret"), json!({})).ok().text("clientSecret");
    app.actor.get("/storage/shared").refused("UNAUTHENTICATED");
    acme.token(&app.id, &app.secret).expect(401);
    let renewed = server.nobody().bearing(&acme.token(&app.id, &secret).ok().text("access_token"));
    renewed.get("/users").ok();
    acme.admin.delete(&path).no_content();
    renewed.get("/users").refused("UNAUTHENTICATED");
    acme.token(&app.id, &secret).expect(401);
}

#[test]
fn rotated_keys_verify_until_they_are_revoked() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let old = acme.app(&["edm.read"]).actor;
    server.operator().post("/signing-keys/rotate", json!({})).ok();
    let new = acme.app(&["edm.read"]).actor;
    let kid = |actor| jsonwebtoken::decode_header(token_text(actor)).unwrap().kid;
    assert_ne!(kid(&old), kid(&new));
    for actor in [&old, &new] {
        assert!(verified(&server, &token_text(actor)).is_some());
        actor.get("/records/people").ok();
    }
    server.operator().post("/signing-keys/rotate", json!({"revokePrevious": true})).ok();
    assert!(verified(&server, &token_text(&old)).is_none());
    old.get("/records/people").refused("UNAUTHENTICATED");
}

#[test]
fn a_key_outlives_its_maker_until_it_expires_or_is_revoked() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let engineer = acme.user(&["engineer"]);
    engineer
        .post("/api-keys", json!({"name": "K", "scopes": [], "expiresAt": "2020-01-01T00:00:00Z"}))
        .invalid("future");
    let key = Tenant { admin: engineer.clone(), ..acme.clone() }.api_key(&["edm.read"]);
    acme.admin.delete(&format!("/users/{}", engineer.id)).no_content();
    assert_eq!(acme.admin.get("/api-keys").ok().column("lastUsedAt"), [Value::Null]);
    key.get("/records/people").ok();
    eventually("the last use", || {
        acme.admin.get("/api-keys").ok().items()[0]["lastUsedAt"].as_str().map(drop)
    });
    key.get("/users").refused("PERMISSION_DENIED");
    acme.admin.with_header("x-api-key", &key.headers[0].1).get("/records/people").refused("UNAUTHENTICATED");
    acme.admin.delete(&format!("/api-keys/{}", key.id)).no_content();
    key.get("/records/people").refused("UNAUTHENTICATED");

    let expired = acme.api_key(&["edm.read"]);
    server.db.sql("UPDATE api_keys SET expires_at = 1");
    expired.get("/records/people").refused("UNAUTHENTICATED");
}
