//! What bounds partner staff in a client, and what the client's log says when they lose something.

use crate::{oauth::client::Client, support::*};

struct Engaged {
    server: Server,
    client: Tenant,
    firm: Tenant,
    /// A `partner_admin` at home and in the client, which it names.
    worker: Actor,
}

fn engaged() -> Engaged {
    let server = Server::with(&[("PARTYWALL_TRUSTED_PROXIES", "127.0.0.1")]);
    let client = server.tenant("acme");
    let firm = server.partner("north");
    let worker = firm.user(&["partner_admin"]).naming(&client.id);
    client.engage(&firm, &worker, "partner_admin");
    Engaged { server, client, firm, worker }
}

impl Engaged {
    /// The statuses of a read and of a write in the client.
    fn may(&self) -> [u16; 2] {
        [
            self.worker.get("/records/people").status,
            self.worker.post("/records/people", json!({"data": {}})).status,
        ]
    }

    fn account(&self) -> String {
        format!("/users/{}", self.worker.id)
    }

    #[track_caller]
    fn last_entry(&self, action: &str) -> Value {
        self.client
            .audit(&format!("action={action}"))
            .first()
            .expect("the client's log has no such entry")
            .clone()
    }
}

#[test]
fn staff_hold_no_more_in_a_client_than_at_home() {
    let world = engaged();
    for (at_home, statuses, in_client) in [
        (json!(["partner_user"]), [200, 403], json!(["partner_user"])),
        (json!(["partner_admin"]), [200, 201], json!(["partner_admin"])),
        (json!(["portal_user"]), [403, 403], json!(["partner_user"])),
        (json!([]), [403, 403], json!([])),
    ] {
        world.server.operator().put(&format!("{}/role", world.account()), json!({"roles": at_home})).ok();
        assert_eq!(world.may(), statuses, "{at_home}");
        assert_eq!(
            world.client.admin.get("/outsiders").ok().column("roles"),
            std::slice::from_ref(&in_client)
        );
        assert_eq!(world.last_entry("assignment.update")["details"]["roles"], in_client);
    }
}

#[test]
fn a_customer_admits_a_partner_to_read_only() {
    let world = engaged();
    let engagement = format!("/partners/{}", world.firm.id);
    let set = |terms| world.client.admin.put(&engagement, terms);
    let assign = |role| {
        world
            .firm
            .admin
            .put(&format!("{}/assignments/{}", world.account(), world.client.id), json!({"roles": [role]}))
    };
    set(json!({"roles": ["tenant_admin"]})).invalid("partner_user");
    assert_eq!(set(json!({"roles": ["partner_user"]})).ok()["roles"], json!(["partner_user"]));
    assert_eq!(world.may(), [200, 403]);
    assert_eq!(world.last_entry("assignment.update")["target"], world.worker.id);
    assign("partner_admin").refused("PERMISSION_DENIED");

    assert_eq!(set(json!({"projectIds": null})).ok()["roles"], json!(["partner_user"]));
    set(json!({"roles": []})).ok();
    assert_eq!(world.may(), [403, 403]);
    assign("partner_user").refused("PERMISSION_DENIED");
    set(json!({"roles": null})).ok();
    assert_eq!(world.may(), [200, 201]);
}

#[test]
fn a_partners_allowlist_follows_its_staff() {
    let world = engaged();
    let service = Client::service(&world.server, &[&world.client]);
    let browser = Actor { tenant: None, ..world.worker.clone() };
    let token =
        service.holding(&service.sign_in(&browser, &[("tenant", &world.client.id), ("scope", "edm.read")]));
    world.firm.admin.patch("/security", json!({"ipAllowlist": ["127.0.0.1"]})).ok();
    for caller in [&world.worker, &token] {
        caller.get("/records/people").ok();
        caller.with_header("x-forwarded-for", "192.0.2.7").get("/records/people").refused("IP_NOT_ALLOWED");
    }
    world.client.admin.with_header("x-forwarded-for", "192.0.2.7").get("/records/people").ok();
}

#[test]
fn the_clients_log_says_what_an_outsider_loses_at_home() {
    let world = engaged();
    let set_status = |status| {
        world.server.operator().patch(&format!("/tenants/{}", world.firm.id), json!({"status": status}))
    };
    set_status("suspended").ok();
    assert_eq!(world.last_entry("outside_access.suspend")["target"], world.firm.id);
    set_status("active").ok();
    assert_eq!(world.last_entry("outside_access.resume")["target"], world.firm.id);

    world.firm.admin.patch(&world.account(), json!({"active": false})).ok();
    assert_eq!(world.last_entry("assignment.update")["details"]["active"], false);
    world.firm.admin.delete(&world.account()).no_content();
    let ended = world.last_entry("assignment.end");
    assert_eq!(ended["target"], world.worker.id);
    assert_eq!(ended["actor"]["id"], "system");

    world.client.engage(&world.firm, &world.firm.admin, "partner_user");
    world.client.admin.delete(&format!("/partners/{}", world.firm.id)).no_content();
    assert_eq!(world.last_entry("assignment.end")["target"], world.firm.admin.id);
    assert_eq!(world.client.admin.get("/audit/verify").ok()["valid"], true);
}

#[test]
fn an_outsiders_storage_goes_with_their_account() {
    let ends: [fn(&Engaged); 3] = [
        |world| {
            world.client.admin.delete(&format!("/partners/{}", world.firm.id)).no_content();
            world.firm.admin.delete(&world.account()).no_content();
        },
        |world| {
            let to = json!({"toTenantId": world.client.id, "roles": ["staff"]});
            world.server.operator().put(&format!("{}/tenant", world.account()), to).ok();
        },
        |world| {
            let operator = world.server.operator().naming(&world.firm.id);
            operator.patch("/retention", json!({"erasureGraceDays": 0})).ok();
            operator.patch(&format!("/tenants/{}", world.firm.id), json!({"status": "deleted"})).ok();
            operator.post(&format!("/tenants/{}/erase", world.firm.id), json!({"confirm": "north"})).ok();
        },
    ];
    for end in ends {
        let world = engaged();
        let service = Client::service(&world.server, &[&world.client]);
        let browser = Actor { tenant: None, ..world.worker.clone() };
        let tokens = service.sign_in(&browser, &[("tenant", &world.client.id), ("scope", "storage.write")]);
        service.holding(&tokens).put("/storage/user/notes", json!({"value": "mine"})).ok();
        end(&world);
        assert!(world.server.db.sql("SELECT path FROM storage").is_empty());
        assert_eq!(world.client.admin.get("/billing").ok()["usage"]["storageBytes"], 0);
        assert_eq!(world.last_entry("storage.delete_user")["target"], world.worker.id);
    }
}
