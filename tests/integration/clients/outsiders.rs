//! What an organization's log says of outsiders who come through clients and proxies.

use crate::oauth::*;

#[test]
fn each_write_through_a_proxy_has_its_entry_with_service_and_path() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let partner = server.partner("partner");
    acme.engage(&partner, &partner.admin, "partner_admin");
    let service = Client::service(&server, &[&acme]);
    let outsider = partner.admin.with_header("origin", &server.url);
    let entries = |query: &str| {
        let mut entries = acme.audit(&format!("{query}&actorId={}", outsider.id));
        entries.reverse();
        entries.iter().map(|entry| entry["details"].clone()).collect::<Vec<_>>()
    };
    let guard = format!("service={}&tenant=acme", service.id);
    let guarded = format!("{guard}&permission=edm.read&writePermission=edm.write");
    let requests = [("GET", &guarded), ("POST", &guarded), ("POST", &guarded), ("DELETE", &guard)];
    for (method, guard) in requests {
        forward(&outsider, method, "/orders/7?token=secret", guard).ok();
    }
    let logged = entries("action=outsider.access");
    assert_eq!(
        logged.iter().map(|each| each.text("method")).collect::<Vec<_>>(),
        requests.map(|(method, _)| method)
    );
    assert!(logged.iter().all(|each| each["path"] == "/orders/7" && each["service"] == service.id));

    forward(&outsider, "PUT", "/users/1", &format!("{guard}&permission=user.manage"))
        .refused("PERMISSION_DENIED");
    let refused = entries("outcome=denied").pop().unwrap();
    assert_eq!(refused["forwardedPath"], "/users/1");
    assert_eq!(refused["service"], service.id);
    forward(&acme.admin.with_header("origin", &server.url), "POST", "/", &guarded).ok();
    assert_eq!(acme.audit("action=outsider.access").len(), requests.len());
}

#[test]
fn each_token_for_an_outsider_is_in_the_log_of_both_organizations() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let partner = server.partner("partner");
    acme.engage(&partner, &partner.admin, "partner_user");
    let service = Client::service(&server, &[&acme]);
    service.refresh(&service.sign_in(&partner.admin.naming(&acme.id), &[])).ok();
    for tenant in [&acme, &Tenant { admin: server.operator().naming(&partner.id), ..partner.clone() }] {
        for action in ["token.issue", "token.refresh"] {
            let entries = tenant.audit(&format!("action={action}&actorId={}", partner.admin.id));
            assert_eq!(entries.len(), 1, "{action} in {}", tenant.slug);
            assert_eq!(entries[0]["target"], service.id);
        }
    }
}
