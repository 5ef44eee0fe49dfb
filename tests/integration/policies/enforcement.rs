//! What a policy in force does to requests, and what it cannot do.

use super::*;

#[test]
fn allowing_everything_grants_nothing() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let other = server.tenant("other");
    let viewer = acme.user(&["viewer"]);
    let foreign = other.record(json!({}));
    acme.enforce("allow := true");
    write(&viewer, "people").refused("PERMISSION_DENIED");
    viewer.get("/users").refused("PERMISSION_DENIED");
    viewer.get(&foreign).refused("NOT_FOUND");
    viewer.naming(&other.id).get(&foreign).refused("CROSS_TENANT_ACCESS_DENIED");
    assert!(!decides(&acme.admin, question(&viewer.id, "edm.write")));
    assert!(!decides(&acme.admin, question(&other.admin.id, "edm.read")));
    assert!(decides(&acme.admin, question(&viewer.id, "edm.read")));
}

#[test]
fn a_hidden_record_is_in_no_list_filter_or_page() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let staff = acme.user(&["staff"]);
    let is_secret = |n: usize| n.is_multiple_of(3) || (10..25).contains(&n) || n > 27;
    let paths: Vec<_> = (0..32).map(|n| acme.record(json!({"n": n, "confidential": is_secret(n)}))).collect();
    acme.approver.post("/policies", example("confidential")).created();
    staff.get(&paths[0]).refused("POLICY_DENIED");
    let visible: Vec<_> = (0..32).filter(|n| !is_secret(*n)).collect();
    for limit in [1, 3, visible.len(), 200] {
        let listed = staff.all(&format!("/records/people?limit={limit}"));
        assert_eq!(listed.iter().map(|record| record["data"]["n"].clone()).collect::<Vec<_>>(), visible);
    }
    assert_eq!(
        staff.get(&format!("/records/people?limit={}", visible.len())).ok()["nextCursor"],
        Value::Null
    );
    assert_eq!(
        staff.get("/records/people?filter[n]=3").bytes,
        staff.get("/records/people?filter[n]=99").bytes
    );
    assert_eq!(acme.admin.all("/records/people").len(), 32);
}

#[test]
fn an_update_must_be_allowed_before_and_after() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let staff = acme.user(&["staff"]);
    let open = acme.record(json!({}));
    let secret = acme.record(json!({"confidential": true}));
    acme.approver.post("/policies", example("confidential")).created();
    for method in ["PUT", "PATCH"] {
        staff.call(method, &open, json!({"data": {"confidential": true}})).refused("POLICY_DENIED");
        staff.call(method, &secret, json!({"data": {"confidential": false}})).refused("POLICY_DENIED");
        staff.call(method, &open, json!({"data": {"name": method}})).ok();
    }
    staff.delete(&secret).refused("POLICY_DENIED");
    assert_eq!(acme.admin.get(&secret).ok()["version"], 1);
}

#[test]
fn undefined_and_errors_deny_and_say_so_without_quoting_anything() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let deep = (0..40).fold(json!(1), |inner, _| json!({"a": inner}));
    let [sound, undefined, failing, nested] =
        [json!({"n": "1", "unread": deep}), json!({}), json!({"n": "s3cret"}), json!({"n": "1", "m": deep})]
            .map(|data| acme.record(data));
    acme.enforce(
        "allow if to_number(input.resource.properties.n) == 1\nallow if input.resource.properties.m == 1",
    );
    acme.admin.get(&sound).ok();
    assert!(acme.admin.get(&undefined).refused("POLICY_DENIED").contains("undefined"));
    for path in [failing, nested] {
        assert!(acme.admin.get(&path).refused("POLICY_DENIED").contains("ended in an error"));
    }
    assert_eq!(acme.admin.all("/records/people").len(), 1);
    assert!(acme.admin.all("/records/people?filter[n]=s3cret").is_empty());
    assert!(!json!(acme.audit("")).to_string().contains("s3cret"));

    acme.enforce("allow if 1 / 0 == 1");
    for list in ["/records/people", "/records/people?filter[n]=none"] {
        assert!(acme.admin.get(list).refused("POLICY_DENIED").contains("ended in an error"));
    }
}

#[test]
fn a_policy_sees_the_documented_input() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let project = acme.project();
    let key = acme.api_key(&["edm.write"]);
    let new = json!({"email": "a@acme.example", "name": "A", "roles": ["staff"], "password": PASSWORD, "externalId": "e-1", "projectIds": [project]});
    acme.admin.post("/users", new).created();
    let user = acme.sign_in("a@acme.example");
    acme.group("hr", &[&user]);
    acme.admin.put("/collections/tickets", json!({"scope": "project"})).ok();
    let id = write(&user, "tickets").created().id();
    let expected = json!({
        "action": "delete",
        "permission": "edm.write",
        "claims": {
            "sub": user.id, "tenant_id": acme.id, "app_id": null, "external_id": "e-1", "roles": ["staff"], "groups": ["hr"],
            "scopes": ["project.read", "edm.read", "edm.write", "storage.read", "storage.write"], "project_ids": [project],
        },
        "resource": {"type": "tickets", "id": id, "tenant_id": acme.id, "project_id": project, "properties": {"name": "Ada"}},
    });
    acme.enforce(&format!(
        "allow if {{\n object.remove(input, [\"context\"]) == {expected}\n input.context.ip == \"127.0.0.1\"\n time.parse_rfc3339_ns(input.context.time) > 0\n}}"
    ));
    key.delete(&format!("/records/tickets/{id}")).refused("POLICY_DENIED");
    user.delete(&format!("/records/tickets/{id}")).no_content();
}

#[test]
fn denying_everything_shields_nobody_and_can_be_mended() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    let key = acme.api_key(&["edm.read"]);
    let app = acme.app(&[]);
    let partner = server.partner("firm");
    acme.engage(&partner, &partner.admin, "partner_admin");
    // A collection that is named like something beyond the policy is still under it.
    acme.admin.put("/collections/audit", json!({"scope": "tenant"})).ok();
    let record = format!("/records/audit/{}", write(&acme.admin, "audit").created().id());
    acme.enforce("allow := false");

    let operator = server.operator().naming(&acme.id);
    for actor in [&acme.admin, &operator] {
        write(actor, "people").refused("POLICY_DENIED");
        actor.get(&record).refused("POLICY_DENIED");
        assert!(actor.get("/records/audit").ok().items().is_empty());
        actor.put("/storage/shared/a", json!({"value": 1})).refused("POLICY_DENIED");
        actor.post("/projects", json!({"name": "P"})).refused("POLICY_DENIED");
    }
    let admin = acme.sign_in(&acme.admin.email);
    admin.put(&format!("/users/{}/role", acme.invite(&["staff"]).id()), json!({"role": "viewer"})).ok();
    admin.post("/roles", json!({"name": "clerk", "permissions": []})).created();
    for path in [
        "/users",
        "/audit",
        "/audit/verify",
        "/policies",
        "/compliance/pending-approvals",
        "/organizations/current",
        "/api-keys",
        "/oauth/apps",
        "/partners",
        "/outsiders",
    ] {
        admin.get(path).ok();
    }
    for page in ["^/admin/apps", &format!("^/admin/apps/{}", app.id), "^/admin/apps/keys", "^/admin/partners"]
    {
        assert_eq!(admin.get(page).status, 200, "{page}");
    }
    for path in [
        format!("/api-keys/{}", key.id),
        format!("/oauth/apps/{}", app.id),
        format!("/partners/{}", partner.id),
    ] {
        admin.delete(&path).no_content();
    }
    for change in [json!({"name": "Renamed"}), json!({"status": "suspended"}), json!({"status": "active"})] {
        operator.patch(&format!("/tenants/{}", acme.id), change).ok();
    }
    acme.approver.post(&format!("{}/approve", acme.propose(policy("allow := true"))), json!({})).ok();
    write(&admin, "people").created();
}

#[test]
fn each_tenant_has_its_own_rules_and_data() {
    let server = Server::start();
    let tenants = ["people", "assets"].map(|open| (Governed::new(&server, open), open));
    for (tenant, open) in &tenants {
        let body =
            with(policy("allow if data.open[input.resource.type]"), "/data", json!({"open": {*open: true}}));
        tenant.approver.post("/policies", body).created();
    }
    at_once(8, |n| {
        let (tenant, open) = &tenants[n % 2];
        for collection in ["people", "assets", "people", "assets"] {
            write(&tenant.admin, collection).expect(if collection == *open { 201 } else { 403 });
        }
    });
}
