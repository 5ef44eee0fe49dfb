//! A browser at a guarded site that needs one more step is led to it.

use crate::oauth::*;

/// Where the browser is sent, which must be among the paths that copied proxy files pass to Partywall.
#[track_caller]
fn step(browser: &Browser, guard: &str) -> String {
    let reply = forward(&browser.actor(), "GET", "/orders?page=2", guard);
    reply.expect(401);
    let page = reply.header("location");
    assert!(page.starts_with("/login?") || page.starts_with("/account/enrol?"), "{page}");
    assert_eq!(reply.header("refresh"), format!("0; url={page}"));
    assert_eq!(parameter(&page, "next"), "/orders?page=2");
    page
}

fn tenant_passed_for(browser: &Browser, guard: &str) -> String {
    forward(&browser.actor(), "GET", "/", guard).header("x-tenant-slug")
}

#[test]
fn a_missing_second_factor_leads_to_enrolling_or_to_its_code() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let user = acme.user(&["staff"]);
    let mut browser = Browser::new(&server);
    browser.sign_in(&acme, &user);
    acme.admin.patch("/security", json!({"mfaRoles": ["staff"]})).ok();
    let page = step(&browser, "");
    assert!(browser.get(&page).body().contains("Set up a second factor"));
    forward(&user, "GET", "/", "").refused("MFA_REQUIRED");
    enrol(&user);
    assert!(step(&browser, "").starts_with("/login?next="));
}

#[test]
fn the_only_organization_of_a_user_is_pinned_without_asking() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let other = server.tenant("other");
    let mut browser = Browser::new(&server);
    browser.sign_in(&acme, &acme.admin);
    for tenant in [&acme, &other] {
        server.operator().naming(&tenant.id).patch("/security", json!({"pinnedSessionsOnly": true})).ok();
    }
    for guard in ["tenant=other", "tenant=other&project=all"] {
        assert_eq!(forward(&browser.actor(), "GET", "/", guard).status, 403, "{guard}");
    }
    let page = step(&browser, "");
    assert_eq!(browser.get(&page).header("location"), "/orders?page=2");
    assert_eq!(tenant_passed_for(&browser, ""), "acme");
}

#[test]
fn partner_staff_choose_an_organization_and_sign_in_again_for_another() {
    let server = Server::start();
    let [acme, globex, other] = ["acme", "globex", "other"].map(|slug| server.tenant(slug));
    let partner = server.partner("partner");
    for customer in [&acme, &globex] {
        customer.engage(&partner, &partner.admin, "partner_user");
    }
    let guard = format!("service={}", Client::service(&server, &[&acme, &globex, &other]).id);
    let mut browser = Browser::new(&server);
    browser.sign_in(&partner, &partner.admin);
    let page = step(&browser, &guard);
    let choices = browser.get(&page).body();
    assert!(choices.contains("globex Inc") && !choices.contains("other Inc"));
    assert_eq!(browser.get(&format!("{page}&tenantId={}", other.id)).status, 403);
    let mut choose =
        |tenant: &Tenant| browser.form(&page, &[("_action", "pin"), ("tenant", &tenant.id)]).status;
    assert_eq!([&other, &partner, &acme].map(&mut choose), [403, 403, 303]);
    assert_eq!(tenant_passed_for(&browser, &guard), "acme");

    assert_eq!(forward(&browser.actor(), "GET", "/", "tenant=other").status, 403);
    assert!(step(&browser, "tenant=globex").starts_with("/login?next="));
    browser.sign_in(&partner, &partner.admin);
    assert_eq!(tenant_passed_for(&browser, "tenant=globex"), "globex");
}

#[test]
fn someone_whose_home_lacks_the_service_chooses_another_organization() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let guard = format!("service={}", Client::service(&server, &[&globex]).id);
    let mut browser = Browser::new(&server);
    browser.sign_in(&acme, &acme.admin);
    assert_eq!(forward(&browser.actor(), "GET", "/", &guard).status, 403);
    let assignment = format!("/users/{}/assignments/{}", acme.admin.id, globex.id);
    server.operator().put(&assignment, json!({"roles": ["viewer"]})).ok();
    let page = step(&browser, &guard);
    browser.form(&page, &[("_action", "pin"), ("tenant", &globex.id)]).expect(303);
    assert_eq!(tenant_passed_for(&browser, &guard), "globex");
}
