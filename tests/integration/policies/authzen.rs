//! Whom a subject names, and that what it holds comes from Partywall.

use super::*;

#[test]
fn a_subject_is_as_partywall_knows_it_now() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let pep = acme.api_key(&["access.check"]);
    acme.admin.post("/roles", json!({"name": "biller", "permissions": ["invoice.send"]})).created();
    let new = json!({"email": "Ada@acme.example", "name": "Ada", "roles": ["biller"], "externalId": "e-1"});
    let id = acme.admin.post("/users", new).created().id();
    let may_send =
        || [id.as_str(), "e-1", "ada@ACME.example"].map(|name| decides(&pep, question(name, "invoice.send")));
    assert_eq!(may_send(), [true; 3]);
    assert!(decides(&pep, question(&acme.admin.id, "invoice.void")));
    let claimed = json!({"roles": ["tenant_admin"], "scopes": ["invoice.void"]});
    assert!(!decides(&pep, with(question(&id, "invoice.void"), "/subject/properties", claimed)));

    let account = format!("/users/{id}");
    for active in [false, true] {
        acme.admin.patch(&account, json!({"active": active})).ok();
        assert_eq!(may_send(), [active; 3]);
    }
    acme.admin.put(&format!("{account}/role"), json!({"role": "viewer"})).ok();
    assert_eq!(may_send(), [false; 3]);

    let app = acme.app(&["invoice.send"]);
    let key = acme.api_key(&["invoice.send"]);
    for (kind, id, path) in [("app", &app.id, "oauth/apps"), ("api_key", &key.id, "api-keys")] {
        let asks = |permission| decides(&pep, with(question(id, permission), "/subject/type", json!(kind)));
        assert!(asks("invoice.send") && !asks("invoice.void"));
        acme.admin.delete(&format!("/{path}/{id}")).no_content();
        assert!(!asks("invoice.send"));
    }
    server.operator().patch(&format!("/tenants/{}", acme.id), json!({"status": "suspended"})).ok();
    assert!(!decides(&server.operator().naming(&acme.id), question(&acme.admin.id, "edm.read")));
}

#[test]
fn nothing_shows_of_someone_who_does_not_reach_the_tenant() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let other = server.tenant("other");
    let firm = server.partner("firm");
    let consultant = firm.user(&["partner_user"]);
    let staff = server.platform().user(&["super_admin"]);
    acme.engage(&firm, &consultant, "partner_user");
    let seen = |name: &str| {
        ["^/access/v1/evaluation", "^/access/v1/search/action", "/policies/explain"]
            .map(|path| acme.admin.post(path, question(name, "edm.read")).ok())
    };
    let nobody = seen("usr-00000000000000000000000000000000");
    assert!(decides(&other.admin, question(&other.admin.id, "edm.read")));
    for stranger in [&other.admin.id, &other.admin.email, &firm.admin.id, &staff.id, &consultant.email] {
        assert_eq!(seen(stranger), nobody, "{stranger}");
    }
    assert!(!decides(&acme.admin, question(&consultant.id, "edm.write")));
    for (path, off, on) in [
        (format!("/users/{}", consultant.id), json!({"active": false}), json!({"active": true})),
        (format!("/tenants/{}", firm.id), json!({"status": "suspended"}), json!({"status": "active"})),
    ] {
        assert_eq!(seen(&consultant.id)[0], json!({"decision": true}));
        server.operator().patch(&path, off).ok();
        assert_eq!(seen(&consultant.id), nobody);
        server.operator().patch(&path, on).ok();
    }
    acme.admin.delete(&format!("/partners/{}", firm.id)).no_content();
    assert_eq!(seen(&consultant.id), nobody);
}

#[test]
fn a_resource_of_another_tenant_or_project_is_denied() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let other = server.tenant("other");
    let firm = server.partner("firm");
    let own = acme.project();
    let closed = acme.project();
    let user = acme.invite(&["staff"]).id();
    acme.admin.patch(&format!("/users/{user}"), json!({"projectIds": [own]})).ok();
    acme.admin.put(&format!("/partners/{}", firm.id), json!({"projectIds": [own]})).ok();
    firm.admin
        .put(
            &format!("/users/{}/assignments/{}", firm.admin.id, acme.id),
            json!({"roles": ["partner_admin"]}),
        )
        .ok();
    let reads = |user: &str, properties| {
        decides(&acme.admin, with(question(user, "edm.read"), "/resource/properties", properties))
    };
    for properties in [
        json!({"tenant_id": acme.id}),
        json!({"tenant_id": "our-own-17", "project_id": 4}),
        json!({"project_id": own}),
    ] {
        assert!(reads(&user, properties.clone()), "{properties}");
    }
    for properties in [
        json!({"tenant_id": other.id}),
        json!({"tenantId": other.id}),
        json!({"projectId": closed}),
        json!({"project_id": other.project()}),
    ] {
        assert!(!reads(&user, properties.clone()), "{properties}");
    }
    assert!(reads(&firm.admin.id, json!({"project_id": own})) && !reads(&firm.admin.id, json!({})));
    assert!(!decides(&acme.admin, with(question(&user, "project.read"), "/resource/id", json!(closed))));
}

#[test]
fn deciding_writes_nothing() {
    let server = Server::start();
    let acme = Governed::new(&server, "acme");
    acme.enforce(r#"allow := input.action == "send""#);
    let before = acme.audit("");
    assert!(decides(&acme.admin, question(&acme.admin.id, "invoice.send")));
    let denied = acme.admin.post("^/access/v1/evaluation", question(&acme.admin.id, "invoice.void")).ok();
    assert_eq!(denied["context"]["reason"], "POLICY_DENIED");
    assert_eq!(acme.audit(""), before);
}
