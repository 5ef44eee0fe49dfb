//! Every `PUT`, `PATCH` and form that replaces something notices when someone else wrote first.

use std::collections::BTreeSet;

use super::{each_case::*, *};
use crate::{pages::forms::OpenForm, sign_in::provider::Provider};

const OUTDATED: &str = "123456789";

/// These carry nothing that was read before: a file, a secret, or one value that is the whole intent.
const ROUTES_WITHOUT_VERSION: &[&str] = &[
    "PUT /me/password",
    "PATCH /session",
    "PUT /organizations/current/logo",
    "PATCH /billing/invoices/{id}",
    "PUT /billing/invoices/{id}/pdf",
    "PUT /groups/{id}/members/",
    "PUT /tenants/{id}/legal-hold",
];

/// Likewise: they make something new, ask a question, or take a file, a comment or one choice.
const FORMS_WITHOUT_VERSION: &[&str] = &[
    "/account change_password",
    "/account/context choose",
    "/account/enrol confirm",
    "/admin/apps create",
    "/admin/apps/keys create_key",
    "/admin/approvals approve",
    "/admin/approvals reject",
    "/admin/exceptions decide",
    "/admin/groups create",
    "/admin/groups/{id} add",
    "/admin/organization set_logo",
    "/admin/organizations create",
    "/admin/packs create",
    "/admin/packs import",
    "/admin/policies/upload upload",
    "/admin/policies/{id} approve",
    "/admin/policies/{id} reject",
    "/admin/projects create",
    "/admin/records/{collection} create",
    "/admin/roles create",
    "/admin/services create",
    "/admin/users invite",
    "/admin/users/import preview",
    "/admin/users/{id} relocate",
    "/admin/why ask",
    "/cm ask",
    "/cm/exceptions decide",
    "/oauth/authorize/confirm choose",
];

#[test]
fn every_route_that_replaces_takes_if_match() {
    let world = World::new();
    let replaces = |route: &Value| route["method"] == "PUT" || route["method"] == "PATCH";
    let checked = each_case(&world, replaces, |case| {
        if case.is_among(ROUTES_WITHOUT_VERSION) {
            return false;
        }
        let caller = case.rightful(&world);
        let holding = |etag: &str| case.send(&caller.with_header("if-match", etag));
        world.unchanged_by(|| holding(&format!("\"{OUTDATED}\""))).refused("VERSION_MISMATCH");
        // A pack's environments have the version of its binding.
        let pack = case.call.path.split_once("/environments/");
        let source = pack.map_or(case.call.path.clone(), |(pack, _)| format!("{pack}/binding"));
        let read = caller.get(&source);
        if read.status == 200 {
            holding(&read.header("etag")).ok();
            if caller.get(&source).header("etag") != read.header("etag") {
                holding(&read.header("etag")).refused("VERSION_MISMATCH");
            }
        }
        true
    });
    assert!(checked > 20, "only {checked} routes were tried");
}

fn assert_notices(world: &World, reader: &Actor, form: OpenForm) {
    let mut form = form.typed("version", &[OUTDATED]);
    let has_name = form.get("name").is_some();
    if has_name {
        form = form.typed("name", &["Typed by hand"]);
    }
    let reply = world.unchanged_by(|| form.send(reader));
    assert_eq!(reply.status, 412, "{} {reply:?}", form.action());
    if form.has_controls {
        let shown = OpenForm::all_in(&form.path, &reply);
        let returned = shown.iter().find(|each| each.markup.contains("changed while the form was open"));
        let returned = returned.unwrap_or_else(|| panic!("`{}` did not come back", form.action()));
        assert_eq!(returned.clone().typed("version", &[OUTDATED]).values("name"), form.values("name"));
        assert_ne!(returned.get("version"), Some(OUTDATED));
    }
}

#[test]
fn every_form_that_replaces_carries_its_version() {
    let world = World::new();
    let provider = Provider::start();
    provider.connect(&world.victim);
    let operator = world.server.platform().user(&["super_admin"]).naming(&world.victim.id);
    let mut tried = BTreeSet::new();
    let is_page = |route: &Value| route["method"] == "GET" && route["auth"] == "required";
    each_case(&world, is_page, |case| {
        let mut without_version = Vec::new();
        for reader in [&case.rightful(&world), &operator].into_iter().filter(|_| case.call.page) {
            for form in OpenForm::all_in(&case.call.path, &case.send(reader)) {
                let name = format!("{} {}", case.route.text("path"), form.action());
                match form.get("version") {
                    None if form.has_controls && !FORMS_WITHOUT_VERSION.contains(&name.as_str()) => {
                        without_version.push(name)
                    }
                    // One that only creates is empty, and would be refused for that.
                    None | Some("0") => {}
                    Some(_) if tried.insert(name) => assert_notices(&world, reader, form),
                    Some(_) => {}
                }
            }
        }
        assert_eq!(without_version, [""; 0], "these need `.version(…)`, or a place in the list");
        true
    });
    assert!(tried.len() > 20, "only {tried:#?} were tried");
}
