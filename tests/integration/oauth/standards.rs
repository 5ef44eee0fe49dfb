//! What the standards ask of a provider, and clients rely on.

use super::{browser::hidden, *};

#[test]
fn a_native_app_may_use_any_loopback_port_and_change_nothing_else() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let uris =
        ["http://127.0.0.1/back", "http://[::1]:1/back", "http://localhost/back", "https://app.example/back"];
    let registered = |app: Client| {
        acme.admin.patch(&format!("/oauth/apps/{}", app.id), json!({"redirectUris": uris})).ok();
        app
    };
    let native = registered(Client::public_app(&acme));
    let status = |app: &Client, uri| app.authorize(&acme.admin, &[("redirect_uri", uri)]).status;
    for uri in ["http://127.0.0.1:50123/back", "http://[::1]:50123/back", "http://localhost:50123/back"] {
        let back = native.authorize(&acme.admin, &[("redirect_uri", uri)]).header("location");
        assert!(back.starts_with(&format!("{uri}?code=")), "{back}");
    }
    for uri in [
        "http://127.0.0.1:5/other",
        "http://127.0.0.1:5/back?x=1",
        "http://127.0.0.1:5@evil.example/back",
        "http://127.0.0.1.evil.example/back",
        "http://127.0.0.10:5/back",
        "http://127.0.0.1:70000/back",
        "https://app.example:8443/back",
    ] {
        assert_eq!(status(&native, uri), 400, "{uri}");
    }
    assert_eq!(status(&registered(Client::app(&acme)), "http://127.0.0.1:50123/back"), 400);
}

#[test]
fn form_post_carries_codes_errors_and_refusals() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let mode = ("response_mode", "form_post");
    let page = app.authorize(&acme.admin, &[mode, ("state", r#""><x-injected>"#)]);
    assert!(page.body().contains(&format!(r#"action="{REDIRECT}""#)) && !page.body().contains("<x-injected"));
    assert_eq!(hidden(&page, "iss"), server.url);
    app.redeem(&hidden(&page, "code")).ok();
    assert_eq!(
        hidden(&app.authorize(&server.nobody(), &[mode, ("prompt", "none")]), "error"),
        "login_required"
    );

    let consent = app.authorize(&acme.admin, &[mode, ("prompt", "consent")]).header("location");
    assert_eq!(hidden(&acme.admin.get(&format!("^{consent}&declined=true")), "error"), "access_denied");
    let chosen =
        acme.admin.form(&format!("^{consent}"), &[("_action", "choose"), ("organization", &acme.id)]);
    app.redeem(&hidden(&chosen, "code")).ok();
}

#[test]
fn only_the_user_of_an_id_token_hint_gets_a_code() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let user = acme.user(&["staff"]);
    let hint = app.sign_in(&user, &[]).text("id_token");
    let hinted = ("id_token_hint", hint.as_str());
    let error = |reply: Reply| parameter(&reply.header("location"), "error");
    app.code(&user, &[hinted, ("prompt", "none")]);
    assert_eq!(error(app.authorize(&acme.admin, &[hinted, ("prompt", "none")])), "login_required");
    assert_eq!(error(Client::app(&acme).authorize(&user, &[hinted])), "invalid_request");
    assert_eq!(error(app.authorize(&user, &[("id_token_hint", "nonsense")])), "invalid_request");

    let sign_in = app.authorize(&acme.admin, &[hinted]).header("location");
    assert_eq!(parameter(&sign_in, "email"), user.email);
    let resume = |email| acme.sign_in(email).get(&format!("^{}", parameter(&sign_in, "next")));
    assert_eq!(error(resume(&acme.admin.email)), "login_required");
    app.redeem(&parameter(&resume(&user.email).header("location"), "code")).ok();
}

#[test]
fn every_route_names_a_bad_bearer_token_as_rfc_6750_does() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let stranger = server.nobody().bearing("no.such.token");
    let mut challenged = 0;
    for (path, operations) in server.nobody().get("/openapi.json").ok()["paths"].as_object().unwrap() {
        for method in operations.as_object().unwrap().keys() {
            let path = format!("^{}", path.replace(['{', '}'], ""));
            let reply = stranger.try_send(&method.to_uppercase(), &path, None).unwrap();
            let challenge = reply.header("www-authenticate");
            if reply.status == 401 && !challenge.starts_with("Basic") {
                assert_eq!(challenge, r#"Bearer error="invalid_token""#, "{reply:?}");
                challenged += 1;
            }
        }
    }
    assert!(challenged > 100, "only {challenged} routes asked for a token");
    assert_eq!(server.nobody().get("/me").header("www-authenticate"), "Bearer");
    let app = acme.app(&["edm.read"]).actor;
    for (path, scope) in [("/users", "user.read"), ("^/oauth/userinfo", "openid")] {
        let expected = format!(r#"Bearer error="insufficient_scope", scope="{scope}""#);
        assert_eq!(app.get(path).header("www-authenticate"), expected);
    }
}

#[test]
fn the_metadata_is_also_where_rfc_8414_has_it() {
    let server = Server::start();
    let read = |name| server.nobody().get(&format!("^/.well-known/{name}")).ok();
    assert_eq!(read("oauth-authorization-server"), read("openid-configuration"));
    assert_eq!(read("oauth-authorization-server")["response_modes_supported"], json!(["query", "form_post"]));
}

#[test]
fn a_preflight_allows_every_header_that_a_route_reads() {
    let server = Server::start();
    let preflight =
        server.nobody().with_header("origin", "https://app.example").try_send("OPTIONS", "/me", None);
    let allowed = preflight.unwrap().header("access-control-allow-headers");
    let document = server.nobody().get("/openapi.json").ok();
    let operations =
        document["paths"].as_object().unwrap().values().flat_map(|path| path.as_object().unwrap().values());
    let parameters = operations.filter_map(|operation| operation["parameters"].as_array()).flatten();
    let read: Vec<_> = parameters
        .filter(|each| each["in"] == "header")
        .map(|each| each.text("name").to_lowercase())
        .collect();
    assert!(read.iter().any(|name| name == "idempotency-key"));
    for name in read {
        assert!(allowed.split(", ").any(|each| each == name), "{name} is not in {allowed}");
    }
}
