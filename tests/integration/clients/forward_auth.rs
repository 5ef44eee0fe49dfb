//! Forward-auth, as a proxy sees it.

use crate::oauth::*;

#[test]
fn a_session_passes_as_headers_and_a_token_that_ends_with_it() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let service = Client::service(&server, &[&acme]);
    let user = acme.user(&["viewer"]);
    let session = &user.headers.iter().find(|(name, _)| name == "cookie").unwrap().1;
    let browser = user.with_header("cookie", &format!("theme=dark; {session}; {session}; my_session=1"));
    let passed = forward(&browser, "GET", "/", &format!("service={}&permission=edm.read", service.id));
    let backend = backend(&server, &passed);
    let headers = ["x-tenant-id", "x-tenant-slug", "x-tenant-external-id", "x-user-id", "x-roles", "cookie"];
    assert_eq!(
        headers.map(|name| passed.header(name)),
        [&acme.id, "acme", "ext-acme", &user.id, "viewer", "theme=dark; my_session=1"]
    );
    let token = claims(&passed.header("authorization"));
    assert_eq!(
        (token.text("aud"), token["exp"].as_i64().unwrap() - token["iat"].as_i64().unwrap()),
        (service.id.clone(), 120)
    );

    backend.get("/records/people").ok();
    backend.get("/storage/user").ok();
    backend.get("/storage/private").refused("PERMISSION_DENIED");
    backend.get("/session").refused("PERMISSION_DENIED");
    user.delete("/session").no_content();
    backend.get("/records/people").refused("UNAUTHENTICATED");
}

#[test]
fn a_write_may_need_a_permission_of_its_own() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let reader = acme.app(&["edm.read"]).actor;
    let writer = acme.app(&["edm.read", "edm.write"]).actor;
    let guard = "permission=edm.read&writePermission=edm.write";
    for (method, expected) in [("GET", [200, 200]), ("POST", [403, 200]), ("PURGE", [403, 200])] {
        assert_eq!([&reader, &writer].map(|caller| forward(caller, method, "/", guard).status), expected);
    }
}

#[test]
fn every_refusal_is_a_401_or_a_403() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let other = server.tenant("other");
    let partner = server.partner("partner");
    let service = Client::service(&server, &[&other]);
    let user = acme.user(&["viewer"]);
    let project = other.project();
    let foreign =
        [format!("service={}", service.id), format!("tenant={}", other.id), format!("project={project}")];
    let others = [
        "service=unknown",
        "tenant=other",
        "tenant=all",
        "permission=edm.write",
        "permission=nonsense",
        "tenant=acme&tenant=other",
        "tenant=%00",
        "tenantId=other",
        "permision=edm.write",
        "permission=",
        "service=",
    ];
    for guard in foreign.iter().map(String::as_str).chain(others) {
        assert_eq!(forward(&user, "GET", "/", guard).status, 403, "{guard}");
    }
    for query in [
        format!("tenantId={}", other.id),
        "tenantId=all".into(),
        format!("projectId={project}"),
        "projectId=all".into(),
    ] {
        assert_eq!(forward(&user, "GET", &format!("/?{query}"), "").status, 403, "{query}");
    }
    assert_eq!(
        forward(&user, "GET", "/", "tenant=other").body(),
        forward(&user, "GET", "/", "tenant=nobody").body()
    );
    assert_eq!(forward(&partner.admin, "GET", "/", "").status, 403);
    assert_eq!(forward(&user.with_header("x_tenant_id", &other.id), "GET", "/", "").status, 403);
    assert_eq!(forward(&server.operator(), "GET", "/", "tenant=acme").status, 403);
    forward(&user, "GET", &format!("/?tenantId={}", acme.id), "tenant=acme").ok();
    assert!(acme.audit("outcome=denied").iter().any(|entry| entry["details"]["path"] == "/auth/forward"));

    let visitor = forward(&server.nobody().with_header("accept", "text/html"), "GET", "/a?b=1&c=2", "");
    assert_eq!((visitor.status, parameter(&visitor.header("location"), "next")), (401, "/a?b=1&c=2".into()));
}

#[test]
fn a_write_with_a_cookie_needs_the_sites_own_origin() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let user =
        acme.admin.with_header("x-forwarded-proto", "https").with_header("x-forwarded-host", "app.example");
    for method in ["POST", "PUT", "DELETE", "get", ""] {
        forward(&user, method, "/", "").refused("CSRF_FAILED");
        for origin in
            ["https://evil.example", "http://app.example", "https://app.example.evil.example", "null"]
        {
            forward(&user.with_header("origin", origin), method, "/", "").refused("CSRF_FAILED");
        }
        forward(&user.with_header("origin", "https://app.example"), method, "/", "").ok();
    }
    let socket = user.with_header("sec-websocket-key", "a").with_header("origin", "https://evil.example");
    forward(&socket, "GET", "/", "").refused("CSRF_FAILED");
    forward(&acme.api_key(&["edm.write"]), "POST", "/", "permission=edm.write").ok();
}

#[test]
fn a_key_or_token_gains_nothing_by_passing_and_takes_its_stand_in_with_it() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let service = Client::service(&server, &[&acme]);
    let second = Client::service(&server, &[&acme]);
    let guard = format!("service={}", service.id);
    let own = service.holding(&service.own_token(&[("tenant", "acme")]).ok());
    own.put("/storage/private/secret", json!({"value": 1})).ok();
    forward(&own, "GET", "/", &format!("service={}", second.id)).refused("PERMISSION_DENIED");

    let key = acme.api_key(&["storage.read"]);
    let app = acme.app(&["storage.read"]);
    let [for_key, for_app] =
        [&key, &app.actor].map(|caller| backend(&server, &forward(caller, "GET", "/", &guard)));
    let twice = backend(&server, &forward(&for_app, "GET", "/", &guard));
    for_key.get("/storage/private/secret").refused("PERMISSION_DENIED");
    twice.get("/storage/private/secret").refused("NOT_FOUND");
    for stand_in in [&for_key, &for_app, &twice] {
        stand_in.get("/storage/shared").ok();
        stand_in.get("/records/people").refused("PERMISSION_DENIED");
    }
    acme.admin.delete(&format!("/api-keys/{}", key.id)).no_content();
    acme.admin.delete(&format!("/oauth/apps/{}", app.id)).no_content();
    for stand_in in [&for_key, &for_app, &twice] {
        stand_in.get("/storage/shared").refused("UNAUTHENTICATED");
    }
    backend(&server, &forward(&acme.admin, "GET", "/", "")).get("/users").refused("PERMISSION_DENIED");
}

#[test]
fn an_outsider_limited_to_projects_passes_only_for_those() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let partner = server.partner("partner");
    let granted = acme.project();
    let withheld = acme.project();
    acme.engage(&partner, &partner.admin, "partner_user");
    acme.admin.put(&format!("/partners/{}", partner.id), json!({"projectIds": [granted]})).ok();
    let ask = |query: &str| {
        forward(&partner.admin, "GET", &format!("/?{query}"), "tenant=acme&permission=edm.read")
    };
    assert_eq!(ask(&format!("projectId={granted}")).header("x-project-id"), granted);
    assert_eq!([ask(&format!("projectId={withheld}")).status, ask("").status], [403; 2]);
}

#[test]
fn a_form_without_referrer_passes_only_from_the_site_itself() {
    let server = Server::start();
    let user = server.tenant("acme").admin.with_header("origin", "null");
    for (site, status) in [("same-origin", 200), ("same-site", 403), ("cross-site", 403), ("none", 403)] {
        assert_eq!(
            forward(&user.with_header("sec-fetch-site", site), "POST", "/", "").status,
            status,
            "{site}"
        );
    }
}

#[test]
fn a_preflight_passes_as_nobody_and_nothing_else_does() {
    let server = Server::start();
    let with_origin = server.nobody().with_header("origin", "https://app.example");
    let preflight = with_origin.with_header("access-control-request-method", "PUT");
    let passed = forward(&preflight, "OPTIONS", "/", "permission=edm.read");
    passed.ok();
    for name in ["authorization", "x-tenant-id", "x-tenant-slug", "x-user-id", "x-roles", "x-project-id"] {
        assert_eq!(passed.headers[name], "", "{name}");
    }
    assert_eq!(forward(&preflight, "GET", "/", "").status, 401);
    assert_eq!(forward(&with_origin, "OPTIONS", "/", "").status, 401);
    assert_eq!(forward(&preflight, "OPTIONS", "/", "service=unknown").status, 403);
}

#[test]
fn a_token_for_no_service_still_has_a_client_id() {
    let server = Server::start();
    let passed = forward(&server.tenant("acme").admin, "GET", "/", "");
    assert_eq!(claims(&passed.header("authorization"))["client_id"], "forward-auth");
    backend(&server, &passed).get("/records/people").ok();
}
