//! Provisioning tenants, and which one a request is for.

mod billing;
mod outsiders;
mod partners;
mod projects;
mod security;

use crate::support::*;

#[test]
fn provisioning_is_all_or_nothing() {
    let server = Server::start();
    let operator = server.operator();
    let new = json!({"name": "Acme Corp", "slug": "acme", "plan": "pro", "admin": {"email": "Ann@acme.example", "name": "Ann"}});
    let mut without_room = new.clone();
    without_room["entitlements"] = json!({"limits": {"users": 0}});
    operator.post("/tenants", without_room).refused("LIMIT_EXCEEDED");
    assert_eq!(operator.get("/tenants").ok().column("slug"), ["platform"]);

    let tenant = operator.post("/tenants", new.clone()).created();
    assert_eq!(
        (&tenant["status"], &tenant["kind"], &tenant["userCount"]),
        (&json!("active"), &json!("customer"), &json!(1))
    );
    operator.post("/tenants", new).refused("ALREADY_EXISTS");
    let redeem = || {
        server.nobody().post(
            "/setup",
            json!({"token": token_of(&tenant["admin"].text("setupUrl")), "password": PASSWORD}),
        )
    };
    assert_eq!(at_once(4, |_| redeem().status).iter().filter(|status| **status == 200).count(), 1);

    let ann = server.nobody().sign_in(credentials("ACME", "ann@ACME.example"));
    let current = ann.get("/organizations/current").ok();
    assert_eq!(
        (current.id(), current.text("plan"), &current["settings"]),
        (tenant.id(), "pro".to_owned(), &json!({}))
    );
    assert_eq!(ann.get("/me").ok()["roles"], json!(["tenant_admin"]));
}

#[test]
fn tenants_are_found_by_text_and_status_with_their_user_counts() {
    let server = Server::start();
    let operator = server.operator();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    acme.invite(&["staff"]);
    operator
        .patch(&format!("/tenants/{}", globex.id), json!({"status": "suspended", "name": "Ünïcode 100%"}))
        .ok();
    let slugs = |query: &str| {
        operator
            .all(&format!("/tenants?limit=1&{query}"))
            .iter()
            .map(|each| each.text("slug"))
            .collect::<Vec<_>>()
    };
    assert_eq!(slugs(""), ["acme", "platform", "globex"]);
    for query in ["q=üNÏ", "q=%25", "q=LOBE", "status=suspended", &format!("q={}", globex.id)] {
        assert_eq!(slugs(query), ["globex"], "{query}");
    }
    assert_eq!(acme.admin.get("/tenants").ok().column("userCount"), [2]);
    assert!(acme.admin.get("/tenants?q=globex").ok().items().is_empty());
    operator.get("/tenants?status=asleep").invalid("status");
}

#[test]
fn a_search_finds_any_part_of_the_present_name_among_few_matches_or_many() {
    let server = Server::start();
    let operator = server.operator();
    let add = |name: &str, slug: &str| {
        let admin = json!({"email": "ann@example.com", "name": "Ann"});
        operator.post("/tenants", json!({"name": name, "slug": slug, "admin": admin})).created().id()
    };
    let slugs = |q: &str| -> Vec<_> {
        operator.all(&format!("/tenants?limit=1&q={q}")).iter().map(|each| each.text("slug")).collect()
    };
    let north = add("International Shipping North", "north");
    add("International Shipping South", "south");
    assert_eq!(slugs("national shipping"), ["north", "south"]);
    assert_eq!(slugs("international shipping s"), ["south"]);
    operator.patch(&format!("/tenants/{north}"), json!({"name": "Polar Freight"})).ok();
    assert_eq!((slugs("shipping"), slugs("r frei")), (vec!["south".to_owned()], vec!["north".to_owned()]));

    // Each has 40 different fragments that start with a z.
    let many: Vec<_> = (0..6).map(|n| format!("many{n}")).collect();
    let name: String = (10..50).map(|n| format!("z{n}")).collect();
    many.iter().for_each(|slug| drop(add(&name, slug)));
    assert_eq!(slugs("z"), many);
}

#[test]
fn only_an_active_tenant_admits_anyone_but_staff() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = acme.app(&["edm.read"]);
    let key = acme.api_key(&["edm.read"]);
    let path = format!("/tenants/{}", acme.id);
    for status in ["provisioning", "suspended", "archived", "deleted"] {
        server.operator().patch(&path, json!({"status": status})).ok();
        for caller in [&acme.admin, &app.actor, &key] {
            caller.get("/records/people").refused("TENANT_INACTIVE");
        }
        server.nobody().post("/sessions", credentials("acme", &acme.admin.email)).refused("TENANT_INACTIVE");
        assert_eq!(acme.token(&app.id, &app.secret).expect(401)["error"], "invalid_client");
        server.operator().naming(&acme.id).get("/records/people").ok();
        server.operator().patch(&path, json!({"status": "active"})).ok();
        app.actor.get("/records/people").ok();
    }
    acme.admin.patch(&path, json!({"status": "archived"})).refused("PERMISSION_DENIED");
    server
        .operator()
        .patch(&format!("/tenants/{}", server.platform().id), json!({"status": "suspended"}))
        .refused("INVALID_STATE");
}

#[test]
fn the_tenant_is_resolved_as_designed() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let partner = server.partner("north");
    let current = |actor: &Actor| actor.get("/organizations/current");
    let unnamed = Actor { tenant: None, ..partner.admin.clone() };
    assert_eq!(current(&acme.admin).ok().id(), acme.id);
    current(&unnamed).refused("TENANT_REQUIRED");
    assert_eq!(current(&partner.admin).ok().id(), partner.id);
    current(&server.operator()).refused("TENANT_REQUIRED");
    current(&server.operator().naming("tnt-unknown")).refused("NOT_FOUND");
    let roleless = acme.user(&[]);
    current(&roleless).refused("TENANT_SCOPE_REQUIRED");
    current(&roleless.naming(&acme.id)).refused("CROSS_TENANT_ACCESS_DENIED");
    assert_eq!(roleless.get("/me").ok()["permissions"], json!([]));

    let body = |tenant: &str| json!({"tenantId": tenant, "data": {"tenantId": globex.id}});
    acme.admin.post("/records/people", body(&globex.id)).refused("CROSS_TENANT_ACCESS_DENIED");
    acme.admin.naming(&acme.id).post("/records/people", body(&globex.id)).invalid("two different values");
    acme.admin
        .naming(&acme.id)
        .get(&format!("/users?tenantId={}", globex.id))
        .invalid("two different values");
    assert_eq!(acme.admin.post("/records/people", body(&acme.id)).created()["tenantId"], acme.id);
    acme.admin.get("/users?tenantId=all").refused("CROSS_TENANT_ACCESS_DENIED");
    acme.admin.get(&format!("/tenants/{}", globex.id)).refused("NOT_FOUND");
    assert!(globex.audit("outcome=denied").is_empty());
}

#[test]
fn staff_span_tenants_only_when_they_say_so_and_only_while_they_are_staff() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let platform = server.platform();
    let support = platform.user(&["platform_support", "admin_viewer"]);
    for tenant in [&acme, &acme, &globex, &globex, &globex] {
        tenant.record(json!({}));
    }
    let records = server.operator().all("/records/people?tenantId=all&limit=2");
    assert_eq!(
        records.iter().map(|record| record.text("tenantId")).collect::<Vec<_>>(),
        [&acme, &acme, &globex, &globex, &globex].map(|t| t.id.clone())
    );
    assert_eq!(support.all("/users?tenantId=all&limit=1").len(), 3);
    assert!(support.all("/records/people?tenantId=all").is_empty());
    let denials = platform.audit("outcome=denied");
    assert_eq!(denials.iter().map(|entry| &entry["details"]["permission"]).collect::<Vec<_>>(), ["edm.read"]);
    let entries = support.all("/audit?tenantId=all&action=record.create&limit=2");
    assert_eq!(
        entries.iter().map(|entry| entry.text("target")).rev().collect::<Vec<_>>(),
        records.iter().map(Fields::id).collect::<Vec<_>>()
    );
    server.operator().get("/billing?tenantId=all").invalid("one organization");
    server.operator().post("/records/people?tenantId=all", json!({"data": {}})).invalid("only on lists");

    assert_eq!(support.get(&format!("/users/{}", acme.admin.id)).ok()["tenantId"], acme.id);
    support.naming(&acme.id).get("/records/people").refused("PERMISSION_DENIED");
    support.patch(&format!("/users/{}", acme.admin.id), json!({"name": "X"})).refused("PERMISSION_DENIED");
    assert!(
        acme.audit("action=platform.access").iter().any(|entry| entry["actor"]["email"] == support.email)
    );

    globex.admin.patch("/security", json!({"pinnedSessionsOnly": true})).ok();
    assert_eq!(support.all("/users?tenantId=all").len(), 2, "a tenant that refuses is left out");
    platform.admin.put(&format!("/users/{}/role", support.id), json!({"role": "admin_viewer"})).ok();
    support.get("/users?tenantId=all").refused("CROSS_TENANT_ACCESS_DENIED");
    assert_eq!(support.get("/users").ok().column("id"), [support.id.as_str()]);
}
