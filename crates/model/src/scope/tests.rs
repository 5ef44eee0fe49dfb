#![expect(clippy::disallowed_methods, reason = "these are the functions under test")]

use super::*;
use crate::permissions::Permission;

const NOW: Time = Time::from_millis(10);

fn member(tenant: &str, roles: &str) -> Membership {
    let roles = roles.split_whitespace().map(Role::parse).collect();
    Membership { tenant: tenant.into(), roles, projects: ProjectSet::ALL, expires_at: None }
}

fn caller(home_kind: TenantKind, memberships: Vec<Membership>) -> Caller {
    Caller::new(&"home".into(), home_kind, memberships)
}

fn pinned(caller: &Caller, tenant: &str, role: Option<Role>) -> Caller {
    Caller { bound_to: Some(tenant.into()), pinned_role: role, ..caller.clone() }
}

fn selector(name: &str) -> Selector {
    let mut selector = Selector::Unnamed;
    name.split_whitespace().try_for_each(|name| selector.and("id", name)).unwrap();
    selector
}

fn customer() -> Caller {
    let expired = Membership { expires_at: Some(NOW), ..member("expired", "staff") };
    caller(TenantKind::Customer, vec![member("home", "staff viewer"), member("client", "viewer"), expired])
}

fn partner() -> Caller {
    let limited = Membership { projects: ProjectSet::only(["a".into()]), ..member("client", "partner_user") };
    caller(TenantKind::Partner, vec![member("home", "partner_admin"), limited])
}

fn staff() -> Caller {
    caller(TenantKind::Platform, vec![member("home", "super_admin viewer")])
}

#[test]
fn each_kind_of_caller_resolves_as_designed() {
    const CROSS: &str = "CROSS_TENANT_ACCESS_DENIED";
    let visitor = caller(TenantKind::Customer, vec![member("client", "viewer")]);
    let impostor = caller(TenantKind::Customer, vec![member("home", "super_admin")]);
    for (caller, expected) in [
        (customer(), ["home", "client", CROSS, CROSS]),
        (pinned(&customer(), "client", None), ["client", "client", CROSS, CROSS]),
        (pinned(&customer(), "client", Some(Role::Staff)), [CROSS; 4]),
        (partner(), ["TENANT_REQUIRED", "client", CROSS, "INVALID_REQUEST"]),
        (pinned(&partner(), "home", None), ["home", CROSS, CROSS, CROSS]),
        (staff(), ["TENANT_REQUIRED", "client", "expired", "INVALID_REQUEST"]),
        (pinned(&staff(), "client", None), ["client", "client", CROSS, CROSS]),
        (pinned(&staff(), "client", Some(Role::Viewer)), [CROSS; 4]),
        (visitor, ["TENANT_REQUIRED", "client", CROSS, CROSS]),
        (impostor, ["home", CROSS, CROSS, CROSS]),
        (caller(TenantKind::Customer, vec![]), ["TENANT_SCOPE_REQUIRED", CROSS, CROSS, CROSS]),
    ] {
        let outcome = |name| {
            resolve(&caller, &selector(name), NOW)
                .map_or_else(|error| error.code.to_string(), |scope| scope.id().to_string())
        };
        assert_eq!(["", "client", "expired", "all"].map(outcome), expected, "{caller:?}");
    }
    assert_eq!(partner().span(NOW).unwrap(), Some(vec!["client".into()]));
    assert_eq!(staff().span(NOW).unwrap(), None);
    assert!(selector("a a").and("id", "b").is_err());
}

fn grant(caller: &Caller, tenant: &str) -> Grant {
    caller.grant(&CrossTenant::new().enter(&tenant.into()), &[], NOW)
}

#[test]
fn a_grant_is_what_roles_pin_and_scopes_leave() {
    let names = |grant: Grant| grant.permissions.names().map(str::to_owned).collect::<Vec<_>>();
    let scopes = Permissions::of(&[Permission::EdmWrite, Permission::UserManage]);
    assert!(
        !grant(&pinned(&customer(), "home", Some(Role::Viewer)), "home")
            .permissions
            .has(Permission::EdmWrite)
    );
    assert_eq!(
        names(grant(&Caller { powers: Powers::Scopes(scopes.clone()), ..customer() }, "home")),
        ["user.manage", "edm.write"]
    );
    let delegated =
        grant(&Caller { powers: Powers::Delegated(scopes, ProjectSet::only([])), ..customer() }, "home");
    assert_eq!(delegated.projects, ProjectSet::only([]));
    assert_eq!(names(delegated), ["edm.write"]);

    let grants = [grant(&partner(), "home"), grant(&partner(), "client"), grant(&staff(), "client")];
    assert_eq!(
        grants.each_ref().map(|grant| grant.standing),
        [Standing::Member, Standing::Outsider, Standing::Staff]
    );
    assert_eq!(grants.map(|grant| grant.require_tenant_wide().is_ok()), [true, false, true]);
}

#[test]
fn one_project_is_the_default_and_several_need_a_name() {
    let project = |id: &str| Project {
        id: id.into(),
        tenant_id: "t".into(),
        reference: format!("ref-{id}"),
        name: String::new(),
        created_at: NOW,
    };
    let all = [project("a"), project("b")];
    let none = Grant { projects: ProjectSet::only([]), ..grant(&customer(), "home") };
    for (grant, expected) in [
        (grant(&customer(), "home"), ["PROJECT_REQUIRED", "b", "INVALID_REQUEST"]),
        (grant(&partner(), "client"), ["a", "NOT_FOUND", "INVALID_REQUEST"]),
        (none, ["PROJECT_REQUIRED", "NOT_FOUND", "INVALID_REQUEST"]),
    ] {
        let outcome = |name| {
            grant
                .select_project(&all, &selector(name))
                .map_or_else(|error| error.code.to_string(), |project| project.id.to_string())
        };
        assert_eq!(["", "ref-b", "all"].map(outcome), expected);
    }
    assert_eq!(grant(&partner(), "client").select_projects(&all, &Selector::All).unwrap().len(), 1);
}

#[test]
fn only_partner_staff_are_held_to_what_they_have_at_home() {
    let user = User {
        roles: [Role::Viewer].into(),
        ..User::new("u".into(), "home".into(), String::new(), String::new(), NOW)
    };
    let grant_in = |home_kind, tenant: &str| {
        let caller = Caller::of_user(&user, home_kind, &[], [member("client", "partner_user")]);
        caller.grant(&TenantScope(tenant.into()), &[], NOW)
    };
    let bounded = grant_in(TenantKind::Partner, "client");
    let unbounded = grant_in(TenantKind::Customer, "client");
    assert!(bounded.permissions.has(Permission::EdmRead));
    assert!(!bounded.permissions.has(Permission::SettingsRead));
    assert!(unbounded.covers(&bounded) && !bounded.covers(&unbounded));
    assert!(grant_in(TenantKind::Partner, "home").permissions.has(Permission::PackRead));
}
