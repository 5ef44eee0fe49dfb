//! Single sign-on on the way to a client, and in several tabs.

use super::provider::*;
use crate::oauth::*;

#[test]
fn what_a_client_asks_reaches_the_provider_and_its_answer_is_held_to_it() {
    let server = server_with_sso();
    let provider = Provider::start();
    let acme = server.tenant("acme");
    provider.connect(&acme);
    let app = Client::app(&acme);
    let hint = app.sign_in(&acme.admin, &[]).text("id_token");
    let login = ("prompt", "login");
    let an_hour = ("max_age", "3600");
    for (asked, passed_on, age, gets_code) in [
        (login, ["login", "0", ""], Some(0), true),
        (login, ["login", "0", ""], Some(600), false),
        (login, ["login", "0", ""], None, false),
        (an_hour, ["", "3600", ""], Some(600), true),
        (an_hour, ["", "3600", ""], Some(7200), false),
        (("login_hint", "a@b.example"), ["", "", "a@b.example"], Some(7200), true),
        (("nonce", "n"), ["", "", ""], None, true),
        (("id_token_hint", &hint), ["", "", &acme.admin.email], Some(0), false),
    ] {
        let mut browser = Browser::new(&server);
        let next = parameter(&app.authorize(&browser.actor(), &[asked]).header("location"), "next");
        let visitor = provider.visit_in(&mut browser, &acme, &[("next", &next)]);
        assert_eq!(
            ["prompt", "max_age", "login_hint"].map(|name| parameter(&visitor.address, name)),
            passed_on
        );
        let auth_time = age.map(|age| now().seconds() - age);
        browser.get(&visitor.callback(("code", &visitor.code(json!({"auth_time": auth_time})))));
        let mut back = browser.get(&next).header("location");
        if back.starts_with("/login") {
            // Once more, and now the provider is told to ask who it is.
            let next = parameter(&back, "next");
            let visitor = provider.visit_in(&mut browser, &acme, &[("next", &next)]);
            assert_eq!(parameter(&visitor.address, "prompt"), "login");
            browser.get(&visitor.callback(("code", &visitor.code(json!({"auth_time": auth_time})))));
            back = browser.get(&next).header("location");
        }
        if gets_code {
            let id_token = app.redeem(&parameter(&back, "code")).ok().text("id_token");
            assert_eq!(claims(&id_token)["auth_time"].as_i64(), auth_time, "{asked:?}");
        } else {
            assert_eq!(parameter(&back, "error"), "login_required", "{asked:?} at {age:?}");
        }
    }
}

#[test]
fn a_new_session_is_no_fresher_than_the_providers_word() {
    let server = server_with_sso();
    let provider = Provider::start();
    let acme = server.tenant("acme");
    provider.connect(&acme);
    let app = Client::app(&acme);
    for auth_time in [None, Some(now().seconds() - 7200)] {
        let user = signed_in(&acme, &provider.claiming(&acme, json!({"auth_time": auth_time}))).unwrap();
        assert!(app.authorize(&user, &[("max_age", "3600")]).header("location").starts_with("/login"));
    }
}

#[test]
fn every_tab_finishes_at_its_own_page_and_old_attempts_make_room() {
    let server = server_with_sso();
    let provider = Provider::start();
    let acme = server.tenant("acme");
    provider.connect(&acme);
    let mut browser = Browser::new(&server);
    for _ in 0..20 {
        provider.visit_in(&mut browser, &acme, &[]);
    }
    let tabs = ["/one", "/two", "/three"]
        .map(|next| (next, provider.visit_in(&mut browser, &acme, &[("next", next)])));
    assert!(browser.cookies.iter().map(|(name, value)| name.len() + value.len()).sum::<usize>() <= 6000);
    let mut come_back = |visitor: &Visitor, claims| {
        browser.get(&visitor.callback(("code", &visitor.code(claims)))).header("location")
    };
    let to_link = come_back(&tabs[0].1, json!({"sub": "admin", "email": acme.admin.email}));
    for (next, visitor) in &tabs[1..] {
        assert_eq!(come_back(visitor, json!({})), *next);
    }
    let fields = [("_action", "link_account"), ("email", &acme.admin.email), ("password", PASSWORD)];
    assert_eq!(browser.form(&to_link, &fields).header("location"), "/one");
}
