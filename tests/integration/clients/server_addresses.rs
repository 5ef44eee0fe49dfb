//! A service's own servers, and the allowlists of the organizations that it serves.

use crate::oauth::*;

const SERVER: &str = "198.51.100.7";

fn from(actor: &Actor, address: &str) -> Actor {
    actor.with_header("x-forwarded-for", address)
}

#[test]
fn only_a_services_own_secret_and_tokens_pass_from_its_servers() {
    let server = Server::with(&[("PARTYWALL_TRUSTED_PROXIES", "127.0.0.1")]);
    let acme = server.tenant("acme");
    let partner = server.partner("partner");
    acme.engage(&partner, &partner.admin, "partner_user");
    let near = Client::service(&server, &[&acme]);
    let far = Client { nobody: from(&near.nobody, SERVER), ..near.clone() };
    for tenant in [&acme, &partner] {
        tenant.admin.patch("/security", json!({"ipAllowlist": ["127.0.0.1"]})).ok();
    }
    let code = near.code(&acme.admin, &[]);
    let tokens = near.sign_in(&acme.admin, &[]);
    for refused in [far.redeem(&code), far.refresh(&tokens), far.own_token(&[("tenant", "acme")])] {
        assert_fails(&refused, "unauthorized_client");
        let cause = refused.json().text("error_description");
        assert!(cause.contains(SERVER) && cause.contains("serverAddresses"), "{cause}");
    }
    let is_warned = || acme.admin.get("^/admin/security").body().contains("server addresses of: Product");
    assert!(is_warned());

    let path = format!("/services/{}", near.id);
    server.operator().patch(&path, json!({"serverAddresses": ["nonsense"]})).invalid("serverAddresses");
    server.operator().patch(&path, json!({"serverAddresses": ["198.51.100.0/24"]})).ok();
    assert!(!is_warned());
    let of_outsider = far.redeem(&near.code(&partner.admin.naming(&acme.id), &[])).ok();
    let own = far.own_token(&[("tenant", "acme")]).ok();
    for tokens in [&far.redeem(&code).ok(), &far.refresh(&tokens).ok(), &of_outsider, &own] {
        far.holding(tokens).get("/records/people").ok();
        assert_eq!(far.introspect(&tokens.text("access_token"))["active"], true);
        from(&far.holding(tokens), "203.0.113.1").get("/records/people").refused("IP_NOT_ALLOWED");
    }
    let guard = format!("service={}", near.id);
    from(&backend(&server, &forward(&acme.admin, "GET", "/", &guard)), SERVER).get("/records/people").ok();
    let another = Client::service(&server, &[&acme]);
    let of_another = another.holding(&another.own_token(&[("tenant", "acme")]).ok());
    for other in [&acme.admin, &acme.api_key(&["edm.read"]), &acme.app(&["edm.read"]).actor, &of_another] {
        from(other, SERVER).get("/records/people").refused("IP_NOT_ALLOWED");
        assert_eq!(forward(&from(other, SERVER), "GET", "/", &guard).status, 403);
    }
    server.operator().patch(&path, json!({"serverAddresses": []})).ok();
    far.holding(&own).get("/records/people").refused("IP_NOT_ALLOWED");
}

#[test]
fn an_app_has_no_server_addresses() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let path = format!("/oauth/apps/{}", Client::app(&acme).id);
    acme.admin.patch(&path, json!({"serverAddresses": [SERVER]})).invalid("Only a service");
    let new = json!({"name": "App", "scopes": [], "serverAddresses": [SERVER]});
    acme.admin.post("/oauth/apps", new).invalid("serverAddresses");
}
