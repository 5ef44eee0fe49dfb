//! Someone who is limited to projects changes nothing that reaches beyond them. Every case's own
//! object is for all projects, so every write must be refused, but for these.

use super::{each_case::*, *};

const WITHIN_THE_LIMIT: &[&str] = &[
    // What any member may contribute to the whole organization.
    "POST /records/",
    "PUT /records/",
    "PATCH /records/",
    "DELETE /records/",
    "PUT /storage/",
    "DELETE /storage/",
    "POST /evidence",
    "POST /exceptions",
    "POST /runs",
    "POST /admin/records/{collection} create",
    "POST /admin/records/{collection} restore",
    "POST /admin/records/{collection}/{id}",
    "POST /admin/storage",
    "POST /admin/packs/{id} start",
    "POST /admin/runs/{id} replay",
    "POST /cm/runs/{id} replay",
    "POST /cm start",
    "POST /cm ask",
    // What they make here gets their own projects, or none.
    "POST /users/import",
    "POST /admin/users/import",
    "POST /admin/users invite",
    "POST /admin/groups create",
    "POST /admin/partners engage",
    "POST /admin/apps create",
    "POST /admin/apps/keys create_key",
];

fn limited(home: &Tenant, role: &str) -> Actor {
    let email = format!("{}@{}.example", unique("limited"), home.slug);
    let new = json!({"email": email, "name": "L", "roles": [role], "password": PASSWORD, "projectIds": []});
    home.admin.post("/users", new).created();
    home.sign_in(&email).naming(&home.id)
}

#[test]
fn no_route_lets_a_limited_caller_change_the_rest() {
    let world = World::new();
    let stand_ins = [
        (&world.victim.admin, limited(&world.victim, "tenant_admin")),
        (&world.approver, limited(&world.victim, "compliance_manager")),
        (&world.partner.admin, limited(&world.partner, "partner_admin")),
    ];
    let checked = each_case(&world, writes_for_a_caller, |case| {
        let rightful = case.rightful(&world);
        let Some((_, caller)) = stand_ins.iter().find(|(usual, _)| usual.id == rightful.id) else {
            return false;
        };
        let reviews = case.is_among(&["POST /evidence/", "POST /exceptions/"]);
        if !case.needs_a_permission_to_write(&world) || (case.is_among(WITHIN_THE_LIMIT) && !reviews) {
            return false;
        }
        let reply = world.unchanged_by(|| case.send(caller));
        assert!(matches!(reply.status, 403 | 404), "{reply:?}");
        true
    });
    assert!(checked > 80, "only {checked} writes were tried");
}

#[test]
fn within_their_projects_they_manage_as_before() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let firm = server.partner("north");
    let own = json!([acme.project()]);
    let admin = limited(&acme, "tenant_admin");
    acme.admin.patch(&format!("/users/{}", admin.id), json!({"projectIds": own})).ok();

    let user = json!({"email": "u@acme.example", "name": "U", "roles": ["staff"], "projectIds": own});
    let user = admin.post("/users", user).created().id();
    let group = admin.post("/groups", json!({"name": "site"})).created().id();
    admin.put(&format!("/groups/{group}/members/{user}"), json!({})).ok();
    admin.put(&format!("/users/{user}/role"), json!({"role": "viewer"})).ok();
    admin.delete(&format!("/users/{user}")).no_content();
    for path in ["/oauth/apps", "/api-keys"] {
        let made = admin.post(path, json!({"name": "A", "scopes": [], "projectIds": own})).created();
        admin.delete(&format!("{path}/{}", made.id())).no_content();
    }
    let engagement = format!("/partners/{}", firm.id);
    admin.put(&engagement, json!({"projectIds": own})).ok();
    admin.delete(&engagement).no_content();

    acme.admin.put(&engagement, json!({})).ok();
    admin.put(&engagement, json!({"projectIds": own})).refused("PERMISSION_DENIED");
    let app = format!("/oauth/apps/{}", acme.app(&[]).id);
    admin.patch(&app, json!({"projectIds": own})).refused("PERMISSION_DENIED");
}
