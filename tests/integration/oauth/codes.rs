//! The authorization endpoint, codes and signing out.

use super::*;

#[test]
fn a_code_becomes_tokens_that_hold_what_both_user_and_app_may() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let other = server.tenant("other");
    let app = Client::app(&acme);
    let viewer = acme.user(&["viewer"]);
    let location = app.authorize(&viewer, &[("nonce", "n-1")]).header("location");
    assert_eq!(
        (parameter(&location, "state"), parameter(&location, "iss")),
        ("a state & more".into(), server.url.clone())
    );
    let tokens = app.redeem(&parameter(&location, "code")).ok();
    assert_eq!(tokens["scope"], "openid profile email edm.read storage.read");

    let access = claims(&tokens.text("access_token"));
    let id = claims(&tokens.text("id_token"));
    for (claim, value) in [
        ("sub", json!(viewer.id)),
        ("aud", json!(server.url)),
        ("tenant_id", json!(acme.id)),
        ("app_id", json!(app.id)),
        ("roles", json!(["viewer"])),
        ("groups", json!([])),
    ] {
        assert_eq!(access[claim], value, "{claim}");
    }
    assert_eq!(access.get("project_ids"), Some(&Value::Null));
    assert_eq!(
        (&id["aud"], &id["nonce"], &id["email"], id.get("tenant_ids")),
        (&json!(app.id), &json!("n-1"), &json!(viewer.email), None)
    );

    let holder = app.holding(&tokens);
    assert_eq!(holder.get("^/oauth/userinfo").ok()["tenant_id"], acme.id);
    holder.get("/records/people").ok();
    holder.post("/records/people", json!({"data": {}})).refused("PERMISSION_DENIED");
    holder.get("/projects").refused("PERMISSION_DENIED");
    holder.get("/session").refused("PERMISSION_DENIED");
    holder.naming(&other.id).get("/records/people").refused("CROSS_TENANT_ACCESS_DENIED");
    app.nobody.bearing(&tokens.text("id_token")).get("/records/people").refused("UNAUTHENTICATED");
    app.holding(&app.own_token(&[]).ok()).get("^/oauth/userinfo").refused("PERMISSION_DENIED");

    acme.admin.put(&format!("/users/{}/role", viewer.id), json!({"role": "portal_user"})).ok();
    holder.get("/records/people").refused("PERMISSION_DENIED");
    let log = json!(acme.audit("")).to_string();
    assert!(log.contains("oauth.authorize") && !log.contains("pwr_") && !log.contains("pwa_"));
}

#[test]
fn only_an_exactly_registered_address_is_ever_redirected_to() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    for uri in [
        "",
        "https://client.example/callback/",
        "https://client.example/callback?x=1",
        "https://CLIENT.example/callback",
        "https://client.example.evil.example/callback",
    ] {
        let reply = app.authorize(&acme.admin, &[("redirect_uri", uri)]);
        assert_eq!((reply.status, reply.header("location")), (400, String::new()), "{uri}");
    }
    assert_eq!(app.authorize(&acme.admin, &[("client_id", &acme.admin.id)]).status, 400);
    for (change, error) in [
        (("code_challenge", ""), "invalid_request"),
        (("code_challenge", "short"), "invalid_request"),
        (("code_challenge_method", "plain"), "invalid_request"),
        (("response_type", "token"), "unsupported_response_type"),
        (("scope", "openid user.manage"), "invalid_scope"),
        (("max_age", "soon"), "invalid_request"),
        (("prompt", "none login"), "invalid_request"),
        (("request", "x"), "request_not_supported"),
    ] {
        let location = app.authorize(&acme.admin, &[change]).header("location");
        assert_eq!(
            (parameter(&location, "error"), parameter(&location, "code")),
            (error.into(), String::new()),
            "{change:?}"
        );
    }
}

#[test]
fn a_code_works_once_for_its_own_client_and_verifier() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let rival = Client::app(&acme);
    let code = app.code(&acme.admin, &[]);
    assert_fails(&rival.redeem(&code), "invalid_grant");
    assert_fails(&Client { secret: String::new(), ..app.clone() }.redeem(&code), "invalid_client");
    for (uri, verifier) in
        [(REDIRECT, ""), (REDIRECT, &"x".repeat(43)), ("https://client.example/", VERIFIER)]
    {
        let fields = [
            ("grant_type", "authorization_code"),
            ("code", &code),
            ("redirect_uri", uri),
            ("code_verifier", verifier),
        ];
        assert_fails(&app.post("token", &fields), "invalid_grant");
    }
    let tokens = app.redeem(&code).ok();
    app.holding(&tokens).get("/records/people").ok();
    assert_fails(&app.redeem(&code), "invalid_grant");
    app.holding(&tokens).get("/records/people").refused("UNAUTHENTICATED");
    assert_fails(&app.refresh(&tokens), "invalid_grant");

    let raced = app.code(&acme.admin, &[]);
    assert_eq!(at_once(6, |_| app.redeem(&raced).status).iter().filter(|status| **status == 200).count(), 1);
    let late = app.code(&acme.admin, &[]);
    server.db.sql("UPDATE oauth_grants SET expires_at = 1");
    assert_fails(&app.redeem(&late), "invalid_grant");
}

#[test]
fn a_stranger_or_a_stale_session_gets_no_code() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let other = server.tenant("other");
    let app = Client::app(&acme);
    let silently = |user: &Actor, more: (&str, &str)| {
        parameter(&app.authorize(user, &[("prompt", "none"), more]).header("location"), "error")
    };
    let token = app.holding(&app.sign_in(&acme.admin, &[]));
    assert_eq!(silently(&server.nobody(), ("nonce", "")), "login_required");
    assert_eq!(silently(&token, ("nonce", "")), "login_required");
    assert_eq!(silently(&acme.admin, ("max_age", "0")), "login_required");
    assert_eq!(silently(&other.admin, ("nonce", "")), "access_denied");
    assert_eq!(silently(&other.admin, ("tenant", "other")), "access_denied");

    let sign_in = app.authorize(&acme.admin, &[("prompt", "login")]).header("location");
    assert!(sign_in.starts_with("/login?organization=acme&"), "{sign_in}");
    let next = format!("^{}", parameter(&sign_in, "next"));
    assert!(acme.admin.get(&next).header("location").starts_with("/login"));
    assert_ne!(parameter(&acme.sign_in(&acme.admin.email).get(&next).header("location"), "code"), "");

    let user = acme.user(&["staff"]);
    acme.admin.patch("/security", json!({"mfaRoles": ["staff"]})).ok();
    assert!(app.authorize(&user, &[]).header("location").starts_with("/account/enrol"));
    enrol(&user);
    assert_eq!(claims(&app.sign_in(&user, &[]).text("id_token"))["amr"], json!(["pwd", "mfa"]));
}

#[test]
fn a_pinned_role_holds_for_the_token_too() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let user = acme.user(&["viewer", "staff"]);
    let mut pinned = credentials("acme", &user.email);
    pinned["role"] = json!("viewer");
    let tokens = app.sign_in(&server.nobody().sign_in(pinned), &[]);
    app.holding(&app.refresh(&tokens).ok())
        .post("/records/people", json!({"data": {}}))
        .refused("PERMISSION_DENIED");
}

#[test]
fn signing_out_ends_the_sessions_grants_but_not_offline_access() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let user = acme.user(&["staff"]);
    let online = app.sign_in(&user, &[]);
    let offline = app.sign_in(&user, &[("scope", "openid offline_access")]);
    let logout = |hint: &str, uri: &str| {
        user.get(&format!("^/oauth/logout?id_token_hint={hint}&post_logout_redirect_uri={uri}&state=s"))
            .header("location")
    };
    let anothers = app.sign_in(&acme.admin, &[]).text("id_token");
    for hint in ["", "nonsense", &anothers] {
        assert!(logout(hint, REDIRECT).starts_with("/oauth/logout/confirm"));
    }
    user.get("/me").ok();
    assert_eq!(logout(&online.text("id_token"), REDIRECT), format!("{REDIRECT}?state=s"));
    assert_eq!(logout(&online.text("id_token"), "https://evil.example/"), "/login");
    user.get("/me").refused("UNAUTHENTICATED");
    app.holding(&online).get("/records/people").refused("UNAUTHENTICATED");
    assert_fails(&app.refresh(&online), "invalid_grant");
    app.holding(&app.refresh(&offline).ok()).get("/records/people").ok();
}
