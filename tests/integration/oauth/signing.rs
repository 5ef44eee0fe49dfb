//! Which key signs a token.

use jsonwebtoken::{Algorithm, decode_header};

use super::*;

#[test]
fn no_key_signs_before_verifiers_can_know_it() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let signers = || {
        let tokens = app.sign_in(&acme.admin, &[]);
        ["access_token", "id_token"].map(|kind| decode_header(tokens.text(kind)).unwrap().kid.unwrap())
    };
    let published = || server.nobody().get("^/oauth/jwks").body();
    let rotate = |how: Value| server.operator().post("/signing-keys/rotate", how).ok();
    let at_first = published();
    let first = signers();
    rotate(json!({}));
    let second = signers();
    assert!(second.iter().all(|key| at_first.contains(key) && !first.contains(key)));

    let after_one = published();
    rotate(json!({}));
    assert_eq!(signers(), second, "their successors were published a moment ago");
    server.db.sql("UPDATE signing_keys SET retired_at = retired_at - 3600000");
    server
        .operator()
        .patch(&format!("/tenants/{}", server.platform().id), json!({"name": "Read again"}))
        .ok();
    assert!(signers().iter().all(|key| after_one.contains(key) && !second.contains(key)));

    let leaked = published();
    let fresh = rotate(json!({"revokePrevious": true}));
    assert!(signers().iter().all(|key| !leaked.contains(key)));
    assert!(fresh["keys"].as_array().unwrap().iter().all(|key| !leaked.contains(&key.text("kid"))));
}

#[test]
fn a_client_may_choose_rs256_which_makes_no_id_token_an_access_token() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let algorithm = |token: &str| decode_header(token.trim_start_matches("Bearer ")).unwrap().alg;
    let app = Client::of(&acme.admin, "/oauth/apps", json!({"name": "Gateway", "accessTokenAlg": "RS256"}));
    let tokens = app.sign_in(&acme.admin, &[]);
    for each in [&tokens, &app.own_token(&[]).ok()] {
        assert_eq!(algorithm(&each.text("access_token")), Algorithm::RS256);
        app.holding(each).get("/records/people").ok();
    }
    app.nobody.bearing(&tokens.text("id_token")).get("/records/people").refused("UNAUTHENTICATED");
    let path = format!("/oauth/apps/{}", app.id);
    acme.admin.patch(&path, json!({"accessTokenAlg": "HS256"})).invalid("accessTokenAlg");
    acme.admin.patch(&path, json!({"accessTokenAlg": "ES256"})).ok();
    assert_eq!(algorithm(&app.refresh(&tokens).ok().text("access_token")), Algorithm::ES256);
    app.holding(&tokens).get("/records/people").ok();

    let service = Client::service(&server, &[&acme]);
    server.operator().patch(&format!("/services/{}", service.id), json!({"accessTokenAlg": "RS256"})).ok();
    let passed = forward(&acme.admin, "GET", "/", &format!("service={}", service.id));
    assert_eq!(algorithm(&passed.header("authorization")), Algorithm::RS256);
}
