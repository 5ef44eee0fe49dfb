//! Refreshing as real clients do: in parallel, and repeating their scope.

use super::*;

#[test]
fn parallel_refreshes_all_get_the_one_token_that_goes_on() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let first = app.sign_in(&acme.admin, &[]);
    let replies = at_once(6, |_| app.refresh(&first).ok());
    for reply in &replies {
        assert_eq!(reply["refresh_token"], replies[0]["refresh_token"]);
        app.holding(reply).get("/records/people").ok();
    }
    let third = app.refresh(&replies[0]).ok();
    assert_eq!(app.refresh(&first).ok()["refresh_token"], third["refresh_token"]);
    assert_fails(&Client::app(&acme).refresh(&first), "invalid_grant");
    assert_eq!(app.introspect(&first.text("refresh_token")), json!({"active": false}));
    app.refresh(&third).ok();
}

#[test]
fn only_a_token_spent_within_ten_seconds_may_be_repeated() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let first = app.sign_in(&acme.admin, &[]);
    let second = app.refresh(&first).ok();
    pass_eleven_seconds_since_refreshing(&server);
    let third = app.refresh(&second).ok();
    app.refresh(&second).ok();
    assert_fails(&app.refresh(&first), "invalid_grant");
    assert_fails(&app.refresh(&third), "invalid_grant");
}

#[test]
fn repeating_the_scope_of_the_sign_in_gives_what_that_gave() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let advertised =
        server.nobody().get("^/.well-known/openid-configuration").ok()["scopes_supported"].clone();
    let advertised = serde_json::from_value::<Vec<String>>(advertised).unwrap().join(" ");
    let all = "edm.read edm.write storage.read storage.write";
    let refresh = |tokens: &Value, scope: &str| {
        let token = tokens.text("refresh_token");
        app.post("token", &[("grant_type", "refresh_token"), ("refresh_token", &token), ("scope", scope)])
    };
    for (asked, granted) in [
        ("openid email", format!("openid email {all}")),
        ("openid phone groups", format!("openid {all}")),
        ("openid edm.read user.manage", "openid edm.read".to_owned()),
        ("openid edm:read", "openid".to_owned()),
        (&advertised, format!("openid profile email offline_access {all}")),
    ] {
        let first = app.sign_in(&acme.admin, &[("scope", asked)]);
        assert_eq!(first["scope"], granted, "{asked}");
        for repeated in [asked, &granted] {
            assert_eq!(refresh(&first, repeated).ok()["scope"], granted, "{asked}, then {repeated}");
        }
    }
    let narrow = app.sign_in(&acme.admin, &[("scope", "openid edm.read")]);
    assert_fails(&refresh(&narrow, "edm.read edm.write"), "invalid_scope");
    assert_eq!(refresh(&narrow, "openid").ok()["scope"], "openid");
    assert_eq!(refresh(&app.sign_in(&acme.admin, &[]), "edm:read").ok()["scope"], "");
    assert_eq!(app.own_token(&[("scope", &advertised)]).ok()["scope"], all);
    assert_fails(&app.own_token(&[("scope", "edm:read")]), "invalid_scope");
}
