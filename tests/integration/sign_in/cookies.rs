//! The pages' cookies beside those of applications on the same host.

use crate::oauth::*;

#[test]
fn an_applications_cookies_are_neither_read_nor_touched() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let mut browser = Browser::new(&server);
    let theirs = ["session", "organization", "tenant", "notice", "choosing", "sso"];
    browser.cookies = theirs.map(|name| (name.to_owned(), "of-the-app".to_owned())).into();
    let untouched = browser.cookies.clone();
    assert_eq!(browser.get("/").header("location"), "/login");
    assert!(!browser.get("/login").body().contains("of-the-app"));
    let key = acme.api_key(&["edm.read"]);
    key.with_header("cookie", "session=of-the-app").get("/records/people").ok();

    browser.sign_in(&acme, &acme.admin);
    let handed_on = forward(&browser.actor(), "GET", "/", "").header("cookie");
    assert_eq!(handed_on, theirs.map(|name| format!("{name}=of-the-app")).join("; "));
    browser.sign_out_at("/logout");
    browser.get("/login");
    browser.cookies.retain(|(name, _)| name != "partywall_organization");
    assert_eq!(browser.cookies, untouched);
}

#[test]
fn both_session_cookies_work_and_the_latest_sign_in_counts() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let user = acme.user(&["staff"]);
    let mut browser = Browser::new(&server);
    browser.sign_in(&acme, &acme.admin);
    let of_pages = browser.actor();
    assert_eq!(of_pages.get("/me").ok().id(), acme.admin.id);

    browser.keep(of_pages.post("/sessions", credentials("acme", &user.email))).ok();
    assert_eq!(browser.names(), ["partywall_organization", "session"]);
    assert!(browser.get("/account").body().contains(&user.email));
    let secret = browser.cookies[1].1.clone();
    let beside_anothers = user.with_header("cookie", &format!("session=of-the-app; session={secret}"));
    let passed = forward(&beside_anothers, "GET", "/", "");
    assert_eq!(passed.header("x-user-id"), user.id);
    assert_eq!(passed.header("cookie"), "session=of-the-app");

    browser.sign_in(&acme, &acme.admin);
    assert_eq!(browser.actor().get("/me").ok().id(), acme.admin.id);
    browser.cookies.insert(0, ("session".to_owned(), secret));
    let passed = forward(&browser.actor(), "GET", "/", "");
    assert_eq!(passed.header("x-user-id"), acme.admin.id);
    assert_eq!(passed.header("cookie"), "");
}

#[test]
fn under_https_no_other_subdomain_can_set_the_pages_cookies() {
    let server = Server::with(&[("PARTYWALL_PUBLIC_URL", "https://wall.example")]);
    let acme = server.tenant("acme");
    let mut browser = Browser::new(&server);
    browser.sign_in(&acme, &acme.admin);
    assert_eq!(browser.names(), ["__Host-partywall_session", "__Host-partywall_organization"]);
    assert_eq!(forward(&browser.actor(), "GET", "/", "").header("x-user-id"), acme.admin.id);
    browser.cookies[0].0 = "partywall_session".to_owned();
    browser.actor().get("/me").refused("UNAUTHENTICATED");
}
