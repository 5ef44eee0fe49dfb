use super::*;

fn unmet(pack: &Pack) -> Vec<String> {
    let run = pack.run("PROD");
    let assessments = run["assessments"].as_array().unwrap();
    assert!(assessments.iter().all(|each| !each.text("reason").starts_with("The rule")), "{run:#}");
    assessments.iter().filter(|each| each["result"] != "met").map(|each| each.text("requirement")).collect()
}

#[test]
fn the_baseline_follows_the_tenants_own_state() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let partner = server.partner("northwind");
    let pack = Pack { id: "pck-security-baseline".to_owned(), by: acme.admin.clone() };
    pack.activate("PROD", 1).ok();
    assert_eq!(unmet(&pack), ["admin-second-factor", "compliance-manager"]);

    enrol(&acme.admin);
    let approver = acme.user(&["compliance_manager"]);
    let key = acme.api_key(&[]);
    let sound = pack.run("PROD");
    assert_eq!(sound["tally"], json!({"met": 6, "notMet": 0, "excepted": 0}));

    acme.admin.post("/roles", json!({"name": "helpdesk", "permissions": ["user.manage"]})).created();
    let helpdesk = acme.invite(&["helpdesk"]).id();
    acme.admin.put(&format!("/partners/{}", partner.id), json!({})).ok();
    let long_ago = (now() - DAY * 91).millis();
    server.db.sql(&format!(
        "UPDATE api_keys SET created_at = {long_ago}; UPDATE users SET created_at = {long_ago}"
    ));
    assert_eq!(
        unmet(&pack),
        ["admin-second-factor", "no-stale-keys", "no-dormant-accounts", "outside-access-expires"]
    );

    let change = pack.bind(json!({"engine": {"parameters": {"dormantDays": 120}}})).ok();
    approver.post(&format!("/bindings/{}/approve", change.id()), json!({})).ok();
    assert_eq!(unmet(&pack), ["admin-second-factor", "no-stale-keys", "outside-access-expires"]);

    acme.admin.patch(&format!("/users/{helpdesk}"), json!({"active": false})).ok();
    acme.admin.delete(&format!("/api-keys/{}", key.id)).no_content();
    acme.admin.put(&format!("/partners/{}", partner.id), json!({"expiresAt": in_a_week()})).ok();
    partner
        .admin
        .put(
            &format!("/users/{}/assignments/{}", partner.admin.id, acme.id),
            json!({"roles": ["partner_user"]}),
        )
        .ok();
    assert_eq!(unmet(&pack), [""; 0]);

    server.db.unguard_audit();
    server
        .db
        .sql(&format!("UPDATE audit SET action = 'nothing' WHERE tenant_id = '{}' AND seq = 2", acme.id));
    assert_eq!(unmet(&pack), ["audit-chain"]);
    assert_replays(&acme.admin, &sound);
}

#[test]
fn a_parameter_that_is_misspelt_or_of_another_type_is_refused() {
    let server = Server::start();
    let pack = Pack { id: "pck-security-baseline".to_owned(), by: server.tenant("acme").admin };
    let bind = |parameters: Value| pack.bind(json!({"engine": {"parameters": parameters}}));
    bind(json!({"outsideAccessDay": 30})).invalid("[dormantDays, outsideAccessDays, staleKeyDays]");
    for value in [json!("30"), json!(null), json!([]), json!(true)] {
        bind(json!({"staleKeyDays": value})).invalid("same type as the pack's 90");
    }
    bind(json!({"outsideAccessDays": 30.5})).ok();
}
