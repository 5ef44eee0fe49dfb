use crate::support::*;

/// A partner that acme has engaged for one of its two projects.
struct Engaged {
    acme: Tenant,
    partner: Tenant,
    staff: Actor,
    inside: String,
    outside: String,
}

impl Engaged {
    fn new(server: &Server) -> Self {
        let acme = server.tenant("acme");
        let partner = server.partner("north");
        let inside = acme.project();
        acme.admin.put("/collections/tickets", json!({"scope": "project"})).ok();
        acme.admin.put(&format!("/partners/{}", partner.id), json!({"projectIds": [inside]})).ok();
        Self { staff: partner.user(&["partner_user"]), outside: acme.project(), inside, acme, partner }
    }

    fn ticket(&self, project: &str) -> String {
        let made = self.acme.admin.post("/records/tickets", json!({"data": {}, "projectId": project}));
        format!("/records/tickets/{}", made.created().id())
    }

    fn assign(&self, terms: Value) -> Reply {
        self.partner.admin.put(&format!("/users/{}/assignments/{}", self.staff.id, self.acme.id), terms)
    }
}

#[test]
fn an_assignment_stays_within_the_engagements_ceiling() {
    let server = Server::start();
    let world = Engaged::new(&server);
    let unengaged = format!("/users/{}/assignments/{}", world.staff.id, server.tenant("other").id);
    world.partner.admin.put(&unengaged, json!({"roles": ["partner_user"]})).refused("NOT_FOUND");
    assert_eq!(world.partner.admin.get("/clients").ok().column("tenantName"), ["acme Inc"]);
    world
        .staff
        .naming(&world.acme.id)
        .get(&world.ticket(&world.inside))
        .refused("CROSS_TENANT_ACCESS_DENIED");
    world.assign(json!({"roles": ["tenant_admin"]})).refused("ROLE_CONFLICT");
    world
        .assign(json!({"roles": ["partner_user"], "projectIds": [world.outside]}))
        .refused("PERMISSION_DENIED");
    assert_eq!(world.assign(json!({"roles": ["partner_user"]})).ok()["projectIds"], json!([world.inside]));
}

#[test]
fn a_partner_user_only_reads_and_only_in_its_projects() {
    let server = Server::start();
    let world = Engaged::new(&server);
    world.assign(json!({"roles": ["partner_user"]})).ok();
    let in_acme = world.staff.naming(&world.acme.id);
    let visible = world.ticket(&world.inside);
    let hidden = world.ticket(&world.outside);
    in_acme.get(&visible).ok();
    in_acme.get(&hidden).refused("NOT_FOUND");
    for refused in [
        in_acme.put(&visible, json!({"data": {}})),
        in_acme.get("/records/people"),
        in_acme.get("/storage/shared"),
        in_acme.get("/billing"),
    ] {
        refused.refused("PERMISSION_DENIED");
    }
}

#[test]
fn a_partner_admin_writes_in_its_projects_and_the_client_sees_it() {
    let server = Server::start();
    let world = Engaged::new(&server);
    let Engaged { acme, partner, staff, .. } = &world;
    let in_acme = staff.naming(&acme.id);
    let visible = world.ticket(&world.inside);
    partner.admin.put(&format!("/users/{}/role", staff.id), json!({"role": "partner_admin"})).ok();
    world.assign(json!({"roles": ["partner_admin"]})).ok();
    in_acme.put(&visible, json!({"data": {}})).ok();
    in_acme.get("/billing").ok();
    in_acme.get("/users").refused("PERMISSION_DENIED");
    acme.admin.patch(&format!("/users/{}", staff.id), json!({"active": false})).refused("NOT_FOUND");
    let actions: Vec<_> =
        acme.audit(&format!("actorId={}", staff.id)).iter().map(|entry| entry.text("action")).collect();
    assert!(
        ["record.update", "outsider.access", "access.denied"]
            .iter()
            .all(|action| actions.contains(&action.to_string())),
        "{actions:?}"
    );

    acme.admin.put(&format!("/partners/{}", partner.id), json!({"projectIds": []})).ok();
    in_acme.get(&visible).refused("NOT_FOUND");
}

#[test]
fn outside_access_ends_at_once_and_does_not_come_back() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let partner = server.partner("north");
    let staff = partner.admin.naming(&acme.id);
    let engagement = format!("/partners/{}", partner.id);
    let assignment = format!("/users/{}/assignments/{}", staff.id, acme.id);
    let soon = || now() + std::time::Duration::from_secs(4);
    let ends: [&dyn Fn(); 5] = [
        &|| acme.admin.delete(&format!("/outsiders/{}", staff.id)).no_content(),
        &|| acme.admin.delete(&engagement).no_content(),
        &|| partner.admin.delete(&assignment).no_content(),
        &|| {
            acme.admin.put(&engagement, json!({"expiresAt": soon()})).ok();
            eventually("the engagement to expire", || (staff.get("/projects").status != 200).then_some(()));
        },
        &|| {
            partner.admin.put(&assignment, json!({"roles": ["partner_user"], "expiresAt": soon()})).ok();
            eventually("the assignment to expire", || (staff.get("/projects").status != 200).then_some(()));
        },
    ];
    for end in ends {
        acme.engage(&partner, &staff, "partner_admin");
        assert_eq!(acme.admin.get("/outsiders").ok().column("email"), [staff.email.as_str()]);
        staff.get("/projects").ok();
        end();
        staff.get("/projects").refused("CROSS_TENANT_ACCESS_DENIED");
        acme.admin.put(&engagement, json!({})).ok();
        staff.get("/projects").refused("CROSS_TENANT_ACCESS_DENIED");
        assert!(acme.admin.all("/outsiders").is_empty());
    }
}

#[test]
fn all_means_the_assigned_clients() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let foreign = server.tenant("foreign");
    let partner = server.partner("north");
    for tenant in [&acme, &globex, &foreign, &partner] {
        tenant.record(json!({}));
        tenant.admin.put("/storage/shared/k", json!({"value": 1})).ok();
    }
    [&acme, &globex].iter().for_each(|client| client.engage(&partner, &partner.admin, "partner_admin"));
    let all = partner.admin.naming("all");
    let tenants = || {
        all.all("/records/people?limit=1").iter().map(|record| record.text("tenantId")).collect::<Vec<_>>()
    };
    assert_eq!(tenants(), [acme.id.clone(), globex.id.clone()]);
    assert!(all.all("/users").is_empty() && all.all("/audit").is_empty());
    all.get("/storage/shared").invalid("only on lists");
    all.get("/billing").invalid("one organization");
    server.operator().patch(&format!("/tenants/{}", acme.id), json!({"status": "suspended"})).ok();
    assert_eq!(tenants(), [globex.id.as_str()]);
    server.operator().patch(&format!("/tenants/{}", partner.id), json!({"status": "suspended"})).ok();
    partner.admin.naming(&globex.id).get("/projects").refused("TENANT_INACTIVE");
}

#[test]
fn an_outsider_makes_no_apps_or_keys_and_a_customer_assigns_nobody() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let path = format!("/users/{}/assignments/{}", acme.admin.id, globex.id);
    let terms = json!({"roles": ["engineer"]});
    acme.admin.put(&path, terms.clone()).refused("PERMISSION_DENIED");
    server.operator().put(&path, terms).ok();
    for route in ["/api-keys", "/oauth/apps"] {
        acme.admin
            .naming(&globex.id)
            .post(route, json!({"name": "K", "scopes": []}))
            .refused("PERMISSION_DENIED");
    }
    acme.admin.put(&format!("/partners/{}", globex.id), json!({})).refused("NOT_FOUND");
}
