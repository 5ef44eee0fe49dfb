//! `VerifiedTenant`, in front of a real axum server.

use axum::{Router, routing::get};
use data_encoding::BASE64URL_NOPAD;
use partywall_client::{Client, Connection, Rejection, VerifiedTenant, Verifier};

use super::serve;
use crate::support::*;

/// Nobody, at a backend that trusts `verifier`.
fn backend(verifier: Verifier) -> Actor {
    let write = async |tenant: VerifiedTenant| tenant.require("edm.write").map(|()| "written");
    let live = async |tenant: VerifiedTenant| {
        let asked = tenant.client().current_organization().await;
        Ok::<_, Rejection>(asked.map_or_else(|error| error.code().unwrap().to_owned(), |found| found.slug))
    };
    let router = Router::new()
        .route("/id", get(async |tenant: VerifiedTenant| tenant.id().to_owned()))
        .route("/write", get(write))
        .route("/live", get(live));
    Actor { url: serve(router.with_state(verifier)), ..Actor::default() }
}

fn verifier(url: &str) -> Verifier {
    Verifier::new(Connection::new(url).unwrap().retries(0))
}

fn token(tenant: &Tenant) -> String {
    let app = tenant.app(&["edm.read"]);
    tenant.token(&app.id, &app.secret).ok().text("access_token")
}

#[test]
fn the_tenant_comes_from_a_sound_token_and_nothing_else() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let nobody = backend(verifier(&server.url));
    let ours = token(&acme);
    let theirs = token(&globex);
    let caller = nobody.bearing(&ours).with_header("x-tenant-id", &globex.id);
    assert_eq!(caller.get(&format!("^/id?tenantId={}", globex.id)).body(), acme.id);
    caller.get("^/write").refused("PERMISSION_DENIED");
    assert_eq!(nobody.get("^/id").header("www-authenticate"), "Bearer");

    let a: Vec<_> = ours.split('.').collect();
    let b: Vec<_> = theirs.split('.').collect();
    let header = String::from_utf8(BASE64URL_NOPAD.decode(a[0].as_bytes()).unwrap()).unwrap();
    let with_algorithm = |name| BASE64URL_NOPAD.encode(header.replace("ES256", name).as_bytes());
    let elsewhere = Server::start();
    for forged in [
        "nonsense".to_owned(),
        [a[0], b[1], a[2]].join("."),
        [&with_algorithm("none"), a[1], ""].join("."),
        [&with_algorithm("HS256"), a[1], a[2]].join("."),
        token(&elsewhere.tenant("acme")),
    ] {
        nobody.bearing(&forged).get("^/id").refused("UNAUTHENTICATED");
    }
    let another_issuer = verifier(&server.url).audience(&server.url).issuer("https://id.example");
    backend(another_issuer).bearing(&ours).get("^/id").refused("UNAUTHENTICATED");
    backend(verifier(&serve(Router::new()))).bearing(&ours).get("^/id").refused("UNAVAILABLE");

    assert_eq!(caller.get("^/live").body(), "acme");
    server.operator().patch(&format!("/tenants/{}", acme.id), json!({"status": "suspended"})).ok();
    assert_eq!(caller.get("^/id").body(), acme.id, "offline, a revocation shows only at expiry");
    assert_eq!(caller.get("^/live").body(), "TENANT_INACTIVE");

    server.operator().post("/signing-keys/rotate", json!({})).ok();
    let renewed = nobody.bearing(&token(&globex));
    eventually("the new key", || (renewed.get("^/id").body() == globex.id).then_some(()));
}

#[test]
fn a_service_accepts_its_own_tokens_only() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let made = server
        .operator()
        .post(
            "/services",
            json!({"name": "CRM", "slug": "crm", "scopes": ["edm.read"], "accessTokenAlg": "RS256"}),
        )
        .created();
    let id = made.id();
    let secret = made.text("clientSecret");
    server.operator().put(&format!("/services/{id}/tenants/{}", acme.id), json!({})).ok();
    let form = [
        ("grant_type", "client_credentials"),
        ("client_id", &id),
        ("client_secret", &secret),
        ("tenant", "acme"),
    ];
    let own = server.nobody().form("^/oauth/token", &form).ok().text("access_token");

    let nobody = backend(verifier(&server.url).audience(&id));
    assert_eq!(nobody.bearing(&own).get("^/id").body(), acme.id);
    nobody.bearing(&token(&acme)).get("^/id").refused("UNAUTHENTICATED");
    let service = Client::app(Connection::new(&server.url).unwrap(), &id, &secret);
    assert_eq!(block_on(service.for_tenant(&acme.id).current_organization()).unwrap().slug, "acme");
}
