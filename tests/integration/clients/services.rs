//! Services and their registry.

use crate::oauth::*;

#[test]
fn a_service_gets_tokens_for_one_enabled_tenant_at_a_time() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let other = server.tenant("other");
    let service = Client::service(&server, &[&acme, &globex]);
    assert_fails(&service.own_token(&[]), "invalid_request");
    for selector in [("tenant", "acme"), ("tenantId", &acme.id), ("tenant_external_id", "ext-acme")] {
        let token = claims(&service.own_token(&[selector]).ok().text("access_token"));
        assert_eq!(
            (token.text("tenant_id"), token.text("aud"), token.text("tenant_external_id")),
            (acme.id.clone(), service.id.clone(), "ext-acme".into())
        );
    }
    let unknown = service.own_token(&[("tenant", "nobody")]);
    assert_fails(&unknown, "unauthorized_client");
    for selector in [
        ("tenant", "other"),
        ("tenant", &other.id),
        ("tenant", "platform"),
        ("tenant", "all"),
        ("tenant_external_id", "ext-other"),
    ] {
        assert_eq!(service.own_token(&[selector]).body(), unknown.body());
    }
}

#[test]
fn a_services_token_opens_its_own_tenant_alone() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let service = Client::service(&server, &[&acme, &globex]);
    let holder = |slug| service.holding(&service.own_token(&[("tenant", slug)]).ok());
    let in_acme = holder("acme");
    let in_globex = holder("globex");
    in_acme.put("/storage/private/plan", json!({"value": 1})).ok();
    in_globex.get("/storage/private/plan").refused("NOT_FOUND");
    in_acme.naming(&globex.id).get("/records/people").refused("CROSS_TENANT_ACCESS_DENIED");
    assert_eq!(in_acme.get("/tenants").ok().column("slug"), ["acme"]);
}

#[test]
fn a_services_tokens_follow_what_the_operator_changes() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let service = Client::service(&server, &[&acme, &globex]);
    let holder = |slug| service.holding(&service.own_token(&[("tenant", slug)]).ok());
    let in_acme = holder("acme");
    let in_globex = holder("globex");
    in_acme.put("/storage/private/plan", json!({"value": 1})).ok();
    let operator = server.operator();
    let path = format!("/services/{}", service.id);
    operator.patch(&path, json!({"scopes": ["storage.read"]})).ok();
    in_acme.get("/records/people").refused("PERMISSION_DENIED");
    operator.put(&service.entry(&acme), json!({"enabled": false})).ok();
    in_acme.get("/storage/private/plan").refused("UNAUTHENTICATED");
    assert_eq!(operator.put(&service.entry(&acme), json!({"enabled": true})).ok()["externalId"], "ext-acme");
    holder("acme").get("/storage/private/plan").ok();
    operator.post(&format!("{path}/rotate-secret"), json!({})).ok();
    in_globex.get("/storage/private").refused("UNAUTHENTICATED");
}

#[test]
fn a_service_is_deleted_once_it_has_left_every_tenant() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let service = Client::service(&server, &[&acme, &globex]);
    let in_acme = service.holding(&service.own_token(&[("tenant", "acme")]).ok());
    in_acme.put("/storage/private/plan", json!({"value": 1})).ok();
    let operator = server.operator();
    let path = format!("/services/{}", service.id);
    operator.delete(&path).refused("INVALID_STATE");
    [&acme, &globex].into_iter().for_each(|tenant| operator.delete(&service.entry(tenant)).no_content());
    operator.delete(&path).no_content();
    assert_eq!(server.db.sql("SELECT path FROM storage"), Vec::<Vec<String>>::new());
}

#[test]
fn the_registry_maps_in_both_directions() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let other = server.tenant("other");
    let service = Client::service(&server, &[&acme, &globex]);
    let operator = server.operator();
    Client::service(&server, &[&other]);
    let look_up = |query: &str| service.with_secret_in_header().get(&format!("^/oauth/tenants?{query}")).ok();
    assert_eq!(look_up("externalId=ext-acme").column("tenantId"), [acme.id.as_str()]);
    assert_eq!(look_up(&format!("tenant={}", globex.id)).column("externalId"), ["ext-globex"]);
    assert_eq!(look_up("tenantId=globex").column("externalId"), ["ext-globex"]);
    for slip in ["externalId=", "tenantId=", "external_id=ext-acme"] {
        assert_eq!(
            service.with_secret_in_header().get(&format!("^/oauth/tenants?{slip}")).status,
            400,
            "{slip}"
        );
    }
    assert_eq!(look_up("tenant=other"), look_up("externalId=ext-other"));
    assert_eq!(service.with_secret_in_header().all("^/oauth/tenants?limit=1").len(), 2);
    assert_fails(&Client::app(&acme).with_secret_in_header().get("^/oauth/tenants"), "unauthorized_client");

    operator.put(&service.entry(&other), json!({"externalId": "ext-acme"})).refused("ALREADY_EXISTS");
    operator.put(&service.entry(&other), json!({"externalId": "two\r\nlines"})).invalid("externalId");
    assert_eq!(operator.put(&service.entry(&other), json!({"enabled": false})).ok()["externalId"], "other");
    assert_eq!(operator.put(&service.entry(&other), json!({"externalId": "o-1"})).ok()["enabled"], false);
    assert_eq!(look_up("").column("tenantSlug"), ["acme", "globex"]);
}

#[test]
fn the_platforms_apps_do_not_include_its_services() {
    let server = Server::start();
    let platform = server.platform();
    let service = Client::service(&server, &[]);
    assert_eq!(platform.admin.get("/oauth/apps").ok().items(), Vec::<Value>::new());
    platform.admin.post(&format!("/oauth/apps/{}/rotate-secret", service.id), json!({})).refused("NOT_FOUND");
    server.operator().get(&format!("/services/{}", Client::app(&platform).id)).refused("NOT_FOUND");
}

#[test]
fn an_outsider_is_asked_first_and_the_app_learns_of_no_other_tenant() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let partner = server.partner("partner");
    acme.engage(&partner, &partner.admin, "partner_user");
    let app = Client::app(&acme);
    let user = partner.sign_in(&partner.admin.email);
    let page = format!("^{}", app.authorize(&user, &[]).header("location"));
    assert!(user.get(&page).body().contains("Continue to App of acme"));
    let choose = |user: &Actor, tenant: &Tenant| {
        user.form(&page, &[("_action", "choose"), ("organization", &tenant.id)])
    };
    assert_eq!(
        [choose(&user, &partner).status, choose(&user.without_header("x-csrf-token"), &acme).status],
        [403; 2]
    );

    acme.admin.patch("/security", json!({"pinnedSessionsOnly": true})).ok();
    let onward = choose(&user, &acme).body();
    assert_eq!(user.get("/session").ok()["tenantIds"], json!([acme.id]));
    let tokens = app.redeem(onward.split("code=").nth(1).unwrap().split('&').next().unwrap()).ok();
    let holder = app.holding(&tokens);
    holder.get("/records/people").ok();
    let mut told = vec![
        tokens.clone(),
        claims(&tokens.text("access_token")),
        claims(&tokens.text("id_token")),
        app.introspect(&tokens.text("refresh_token")),
    ];
    told.extend(["^/oauth/userinfo", "/me", "/tenants"].map(|path| holder.get(path).ok()));
    assert!(!json!(told).to_string().contains(partner.id.trim_start_matches("tnt-")), "{told:?}");
}

#[test]
fn a_user_of_several_tenants_signs_in_to_one() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let other = server.tenant("other");
    let partner = server.partner("partner");
    let service = Client::service(&server, &[&acme, &globex]);
    [&acme, &globex, &other]
        .into_iter()
        .for_each(|tenant| tenant.engage(&partner, &partner.admin, "partner_user"));
    let user = partner.sign_in(&partner.admin.email);
    let silently = |user: &Actor, tenant| {
        parameter(
            &service.authorize(user, &[("prompt", "none"), ("tenant", tenant)]).header("location"),
            "error",
        )
    };
    assert_eq!(silently(&user, ""), "interaction_required");
    assert_eq!(
        [silently(&user, "other"), silently(&acme.admin, "globex"), silently(&other.admin, "")],
        ["access_denied"; 3]
    );
    assert_eq!(claims(&service.sign_in(&acme.admin, &[]).text("id_token"))["tenant_ids"], json!([acme.id]));

    let tokens = service.sign_in(&user, &[("tenant", "globex")]);
    let info = service.holding(&tokens).get("^/oauth/userinfo").ok();
    assert_eq!((&info["tenant_id"], &info["tenant_ids"]), (&json!(globex.id), &json!([acme.id, globex.id])));
    service.holding(&tokens).naming(&acme.id).get("/records/people").refused("CROSS_TENANT_ACCESS_DENIED");
    let elsewhere = [
        ("grant_type", "refresh_token"),
        ("refresh_token", &tokens.text("refresh_token")),
        ("tenant", "acme"),
    ];
    assert_fails(&service.post("token", &elsewhere), "invalid_grant");
    server.operator().put(&service.entry(&globex), json!({"enabled": false})).ok();
    service.holding(&tokens).get("/records/people").refused("UNAUTHENTICATED");
    assert_fails(&service.refresh(&tokens), "invalid_grant");
}

#[test]
fn a_public_service_acts_for_users_only_and_reads_no_registry() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let service = Client::of(
        &server.operator(),
        "/services",
        json!({"name": "Phone", "slug": "phone", "public": true}),
    );
    server.operator().put(&service.entry(&acme), json!({})).ok();
    assert_eq!(service.secret, "");
    assert_fails(&service.own_token(&[("tenant", "acme")]), "unauthorized_client");
    assert_fails(&service.post("introspect", &[("token", "x")]), "invalid_client");
    assert_fails(&service.with_secret_in_header().get("^/oauth/tenants"), "invalid_client");
    let holder = service.holding(&service.refresh(&service.sign_in(&acme.admin, &[])).ok());
    holder.get("/storage/user").ok();
    holder.get("/storage/private").refused("PERMISSION_DENIED");
}

#[test]
fn making_a_service_public_or_not_ends_its_secret_and_tokens() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let service = Client::service(&server, &[&acme]);
    let path = format!("/services/{}", service.id);
    let own = service.holding(&service.own_token(&[("tenant", "acme")]).ok());
    server.operator().patch(&path, json!({"public": false})).ok();
    own.get("/storage/private").ok();
    server.operator().patch(&path, json!({"public": true})).ok();
    own.get("/storage/private").refused("UNAUTHENTICATED");
    let public = Client { secret: String::new(), ..service.clone() };
    let of_user = public.holding(&public.sign_in(&acme.admin, &[]));
    server.operator().patch(&path, json!({"public": false})).ok();
    of_user.get("/storage/private").refused("UNAUTHENTICATED");
    for client in [&service, &public] {
        assert_fails(&client.own_token(&[("tenant", "acme")]), "invalid_client");
    }
    acme.admin
        .patch(&format!("/oauth/apps/{}", Client::app(&acme).id), json!({"public": true}))
        .invalid("public");
}
