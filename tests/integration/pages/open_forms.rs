//! Forms that were left open while someone else wrote. `isolation/stale.rs` tries every one of them.

use super::forms::OpenForm;
use crate::{
    compliance::{Pack, one_file},
    support::*,
};

#[test]
fn the_roles_form_gives_back_no_role_unasked() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let user = acme.user(&["tenant_admin", "viewer"]).id;
    let page = format!("^/admin/users/{user}");
    let roles = format!("/users/{user}/role");
    let form = OpenForm::open(&acme.admin, &page, "set_roles").typed("roles", &["tenant_admin", "scanner"]);
    acme.admin.put(&roles, json!({"role": "viewer"})).ok();

    let refusal = form.send(&acme.admin);
    refusal.expect(412);
    assert_eq!(acme.admin.get(&roles).ok()["roles"], json!(["viewer"]));
    let returned = OpenForm::find(&page, &refusal, "set_roles");
    assert_eq!(returned.values("roles"), ["tenant_admin", "scanner"]);
    assert!(returned.markup.contains("<dt>Roles</dt><dd>Viewer</dd>"), "{}", returned.markup);

    returned.typed("roles", &["scanner"]).send(&acme.admin).expect(303);
    assert_eq!(acme.admin.get(&roles).ok()["roles"], json!(["scanner"]));
}

#[test]
fn another_refusal_does_not_make_a_stale_form_fresh() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let page = "^/admin/security";
    let form = OpenForm::open(&acme.admin, page, "network");
    acme.admin.patch("/security", json!({"ipAllowlist": ["127.0.0.1"]})).ok();
    let refusal = form.typed("allowlist", &["no address"]).send(&acme.admin);
    refusal.expect(400);
    OpenForm::find(page, &refusal, "network").typed("allowlist", &[""]).send(&acme.admin).expect(412);
}

#[test]
fn the_terms_of_an_ended_engagement_come_back_as_a_new_one() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let firm = server.partner("north");
    let engagement = format!("/partners/{}", firm.id);
    let page = "^/admin/partners";
    acme.admin.put(&engagement, json!({})).ok();
    let forms = OpenForm::all_in(page, &acme.admin.get(page));
    let terms =
        forms.into_iter().find(|form| form.action() == "engage" && form.get("existing") == Some("true"));
    acme.admin.delete(&engagement).no_content();

    let refusal = terms.unwrap().typed("role", &["partner_user"]).send(&acme.admin);
    refusal.expect(412);
    assert!(acme.admin.all("/partners").is_empty());
    let returned = OpenForm::find(page, &refusal, "engage");
    assert!(returned.markup.contains("has been removed"), "{}", returned.markup);
    returned.send(&acme.admin).expect(303);
    assert_eq!(acme.admin.get(&engagement).ok()["roles"], json!(["partner_user"]));
}

#[test]
fn untouched_terms_keep_their_hour() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let engagement = format!("/partners/{}", server.partner("north").id);
    let until =
        acme.admin.put(&engagement, json!({"expiresAt": "2090-01-01T09:00:00Z"})).ok().text("expiresAt");
    let forms = OpenForm::all_in("^/admin/partners", &acme.admin.get("^/admin/partners"));
    forms.iter().find(|form| form.get("existing") == Some("true")).unwrap().send(&acme.admin).expect(303);
    assert_eq!(acme.admin.get(&engagement).ok()["expiresAt"], until);
}

#[test]
fn a_form_that_creates_replaces_nothing() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let firm = server.partner("north");
    acme.engage(&firm, &firm.admin, "partner_user");
    acme.admin.put("/collections/pay", json!({"scope": "tenant", "readPermission": "pay.read"})).ok();
    acme.admin.put("/storage/shared/kept", json!({"value": 1})).ok();
    let open = |page, action| OpenForm::open(&acme.admin, page, action);
    for form in [
        open("^/admin/records", "declare").typed("name", &["pay"]),
        open("^/admin/storage", "put").typed("path", &["kept"]).typed("value", &["2"]),
        open("^/admin/partners", "engage").typed("partner", &[&firm.id]),
    ] {
        let refusal = form.send(&acme.admin);
        refusal.expect(412);
        assert!(refusal.body().contains("exists already"), "{}", form.path);
    }
    let assign = OpenForm::open(&firm.admin, &format!("^/admin/users/{}", firm.admin.id), "assign");
    assign.typed("to", &[&acme.id]).typed("roles", &["partner_admin"]).send(&firm.admin).expect(412);
}

#[test]
fn members_who_are_added_and_removed_at_once_all_count() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let users: Vec<String> = (0..12).map(|_| acme.invite(&[]).id()).collect();
    let (leavers, joiners) = users.split_at(6);
    let group = acme.admin.post("/groups", json!({"name": "hr", "userIds": leavers})).created().id();
    at_once(users.len(), |index| {
        let member = format!("/groups/{group}/members/{}", users[index]);
        if index < leavers.len() {
            acme.admin.delete(&member).no_content();
        } else {
            acme.admin.put(&member, json!({})).ok();
        }
    });
    assert_eq!(acme.admin.get(&format!("/groups/{group}")).ok()["userIds"], json!(joiners));
    acme.admin.delete(&format!("/groups/{group}/members/{}", leavers[0])).refused("NOT_FOUND");
}

#[test]
fn the_unlock_button_says_all_that_it_lifts() {
    let server = Server::start();
    let operator = server.operator().naming(&server.tenant("acme").id);
    let page = operator.get("^/admin/organization");
    assert!(page.body().contains("Clear its IP allowlist, and stop requiring single sign-on?"));
    assert!(OpenForm::find("", &page, "unlock").markup.contains("single sign-on"));
}

#[test]
fn an_open_review_does_not_overturn_a_colleagues() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let reviewer = acme.user(&["compliance_manager"]);
    let file = Pack::in_prod(&acme.admin, one_file()).upload("a.txt", "text").created().id();
    let accept = OpenForm::open(&reviewer, "^/admin/evidence", "decide").typed("verdict", &["approve"]);
    reviewer.post(&format!("/evidence/{file}/reject"), json!({"comment": "Unsigned"})).ok();

    accept.send(&reviewer).expect(412);
    assert_eq!(reviewer.get(&format!("/evidence/{file}")).ok()["status"], "rejected");
}

#[test]
fn an_open_pack_page_does_not_bring_back_a_retired_version() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let pack = Pack::define(&acme.admin, one_file());
    pack.activate("DEV", 1).ok();
    let form = OpenForm::open(&acme.admin, &format!("^/admin/packs/{}", pack.id), "step");
    acme.admin.put(&pack.path("/environments/DEV"), json!({"version": null})).ok();

    form.typed("to", &["1"]).send(&acme.admin).expect(412);
    assert_eq!(acme.admin.get(&pack.path("/binding")).ok()["environments"], json!({}));
}

#[test]
fn an_open_form_removes_no_policy_that_came_later() {
    let server = Server::start();
    let manager = server.tenant("acme").user(&["compliance_manager"]);
    let policy = json!({"modules": {"a.rego": "package partywall.authz\nallow := true"}});
    let enforce = || manager.post("/policies", policy.clone()).created().id();
    let first = enforce();
    enforce();
    let removal = OpenForm::open(&manager, "^/admin/policies", "clear");
    let rollback = OpenForm::open(&manager, &format!("^/admin/policies/{first}"), "roll_back");
    let latest = enforce();
    removal.send(&manager).expect(412);
    rollback.send(&manager).expect(412);
    assert_eq!(manager.get("/policies?status=active").ok().column("id"), [latest.as_str()]);
}
