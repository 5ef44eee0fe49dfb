//! Signing out: every way of doing it, under every rule that shuts a user out.

use super::provider::*;
use crate::oauth::{browser::hidden, *};

/// Each is given the browser, and an ID token from its session.
type Way = (&'static str, fn(&mut Browser, &str));

const WAYS_OUT: &[Way] = &[
    ("the API", |browser, _| {
        let token = hidden(&browser.get("/logout"), "csrf");
        browser.keep(browser.actor().with_header("x-csrf-token", &token).delete("/session")).no_content();
    }),
    ("the page", |browser, _| browser.sign_out_at("/logout")),
    ("a client, confirmed", |browser, _| {
        let confirmation = browser.get("/oauth/logout").header("location");
        browser.sign_out_at(&confirmation);
    }),
    ("a client's hint", |browser, hint| {
        assert_eq!(browser.get(&format!("/oauth/logout?id_token_hint={hint}")).header("location"), "/login");
    }),
];

#[test]
fn no_rule_refuses_a_sign_out_or_lets_its_session_come_back() {
    let server = server_with_sso();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    Provider::start().connect(&acme);
    let operator = server.operator().naming(&acme.id);
    let tenant = format!("/tenants/{}", acme.id);
    for (path, rule, lifted) in [
        ("/security", json!({"ipAllowlist": ["192.0.2.1"]}), None),
        ("/security", json!({"ssoRequired": true}), None),
        ("/security", json!({"mfaRequired": true}), Some(json!({"mfaRequired": false}))),
        (&tenant, json!({"status": "suspended"}), Some(json!({"status": "active"}))),
    ] {
        let mut browsers = Vec::new();
        for _ in WAYS_OUT {
            let mut browser = Browser::new(&server);
            browser.sign_in(&acme, &acme.admin);
            let hint = app.sign_in(&browser.actor(), &[]).text("id_token");
            browsers.push((browser.actor(), browser, hint));
        }
        let offline = app.sign_in(&acme.admin, &[("scope", "offline_access")]);
        operator.patch(path, rule.clone()).ok();
        for ((_, sign_out), (_, browser, hint)) in WAYS_OUT.iter().zip(&mut browsers) {
            sign_out(browser, hint);
        }
        app.post("revoke", &[("token", &offline.text("refresh_token"))]).ok();
        match lifted {
            Some(lifted) => operator.patch(path, lifted).ok(),
            None => operator.post(&format!("{tenant}/unlock"), json!({})).ok(),
        };
        for ((way, _), (before, browser, _)) in WAYS_OUT.iter().zip(&browsers) {
            assert_eq!(before.get("/me").status, 401, "{way} under {rule}");
            assert!(!browser.names().contains(&"partywall_session"), "{way} under {rule}");
        }
        assert_fails(&app.refresh(&offline), "invalid_grant");
    }
}

#[test]
fn signing_out_ends_what_the_browsers_earlier_sign_ins_began() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let other = server.tenant("other");
    let service = Client::service(&server, &[&acme, &other]);
    let on_another_device = service.sign_in(&acme.admin, &[]);
    for (way, sign_out) in WAYS_OUT {
        let mut browser = Browser::new(&server);
        let begun = [&acme, &acme, &other].map(|tenant| {
            browser.sign_in(tenant, &tenant.admin);
            service.sign_in(&browser.actor(), &[])
        });
        service.holding(&begun[0]).get("/records/people").ok();
        sign_out(&mut browser, &begun[0].text("id_token"));
        for tokens in &begun {
            assert_eq!(service.holding(tokens).get("/records/people").status, 401, "{way}");
            assert_fails(&service.refresh(tokens), "invalid_grant");
        }
    }
    service.refresh(&on_another_device).ok();
    let ends = acme.audit("action=session.end");
    assert_eq!(ends.len(), 2 * WAYS_OUT.len());
    assert!(ends.iter().all(|entry| entry["actor"]["id"] == acme.admin.id));
}

#[test]
fn a_clients_server_signs_out_with_the_id_token_alone() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let tokens = app.sign_in(&acme.admin, &[]);
    let signed_in_again = acme.admin.sign_in(credentials("acme", &acme.admin.email));
    let elsewhere = acme.sign_in(&acme.admin.email);
    let logout = |hint| server.nobody().get(&format!("^/oauth/logout?id_token_hint={}", tokens.text(hint)));
    logout("access_token").expect(303);
    acme.admin.without_header("x-csrf-token").delete("/session").refused("CSRF_FAILED");
    acme.admin.get("/me").ok();
    logout("id_token").expect(303);
    acme.admin.get("/me").refused("UNAUTHENTICATED");
    signed_in_again.get("/me").refused("UNAUTHENTICATED");
    elsewhere.get("/me").ok();
}
