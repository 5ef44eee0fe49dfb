use super::*;
use crate::{Time, ids::ProjectId, roles::HeldIn};

fn roles(names: &str) -> Roles {
    names.split_whitespace().map(Role::parse).collect()
}

fn permissions(names: &str) -> Permissions {
    Permissions::parse(names.split_whitespace()).unwrap()
}

fn custom() -> Vec<CustomRole> {
    let role = |(name, held): (&str, &str)| CustomRole {
        id: name.into(),
        name: name.to_owned(),
        permissions: permissions(held),
        created_at: Time::default(),
    };
    [("desk", "user.manage"), ("signer", "exception.approve"), ("clerk", "invoice.send")].map(role).into()
}

fn actor(names: &str) -> Grant {
    let roles = roles(names);
    Grant {
        permissions: permissions_of(&roles, &custom(), HeldIn::Home),
        roles,
        projects: ProjectSet::ALL,
        standing: Standing::Member,
    }
}

fn only(ids: &[&str]) -> ProjectSet {
    ProjectSet::only(ids.iter().map(|id| ProjectId::from(*id)))
}

fn code(result: Result<()>) -> Option<Code> {
    result.err().map(|error| error.code)
}

const OK: Option<Code> = None;
const DENIED: Option<Code> = Some(Code::PermissionDenied);
const CONFLICT: Option<Code> = Some(Code::RoleConflict);

#[test]
fn a_change_of_roles_meets_every_rule() {
    use TenantKind::*;
    for (by, kind, before, after, expected) in [
        ("tenant_admin", Customer, "", "staff clerk", OK),
        ("tenant_admin", Customer, "", "compliance_manager", OK),
        ("tenant_admin", Customer, "", "wizard", Some(Code::InvalidRequest)),
        ("tenant_admin", Customer, "", "tenant_admin compliance_manager", CONFLICT),
        ("super_admin", Customer, "", "desk signer", CONFLICT),
        ("super_admin", Platform, "", "super_admin compliance_manager", OK),
        ("tenant_admin", Customer, "", "signer", DENIED),
        ("tenant_admin", Customer, "signer", "signer staff", OK),
        ("tenant_admin", Platform, "", "platform_support", DENIED),
        ("compliance_manager", Customer, "", "tenant_admin", DENIED),
        ("engineer", Customer, "", "clerk", DENIED),
        ("super_admin", Customer, "", "platform_support", CONFLICT),
        ("super_admin", Customer, "", "partner_user", CONFLICT),
        ("partner_admin", Partner, "", "partner_admin partner_user", OK),
    ] {
        let result = validate_role_change(
            &actor(by),
            (&roles(before), &roles(after)),
            (kind, &custom()),
            Recipient::Another,
        );
        assert_eq!(code(result), expected, "{by} gives {after}");
    }
    assert_eq!(
        code(can_assign_role(&actor("tenant_admin"), &Role::ComplianceManager, &[], Recipient::Oneself)),
        DENIED
    );
    assert_eq!(code(validate_role_placement(&roles("staff"), Partner, HeldIn::Client)), CONFLICT);
    assert_eq!(code(validate_role_placement(&roles("super_admin"), Platform, HeldIn::Client)), CONFLICT);
}

#[test]
fn rank_decides_who_manages_an_account() {
    for (by, account, expected) in [
        ("tenant_admin", "tenant_admin", OK),
        ("desk", "engineer", OK),
        ("desk", "staff compliance_manager", DENIED),
        ("tenant_admin", "platform_support", DENIED),
        ("super_admin", "super_admin", OK),
    ] {
        assert_eq!(code(can_manage_account(&actor(by), &roles(account))), expected, "{by} manages {account}");
    }
}

#[test]
fn nobody_hands_on_more_than_they_hold() {
    let limited = Grant { projects: only(&["a"]), ..actor("engineer") };
    assert_eq!(code(can_reset_credentials(&limited, &permissions("edm.read"), &only(&["a"]))), OK);
    assert_eq!(code(can_reset_credentials(&limited, &permissions("edm.read"), &only(&["a", "b"]))), DENIED);
    assert_eq!(code(can_reset_credentials(&limited, &permissions("user.read"), &only(&[]))), DENIED);

    let resets =
        ["super_admin", "partner_admin", "tenant_admin"].map(|by| code(can_reset_assigned_user(&actor(by))));
    assert_eq!(resets, [OK, OK, DENIED]);

    let root = actor("super_admin");
    let outsider = Grant { standing: Standing::Outsider, ..actor("engineer") };
    for (by, scopes, projects, expected) in [
        (&limited, "edm.read", only(&["a"]), OK),
        (&limited, "edm.read", ProjectSet::ALL, DENIED),
        (&limited, "billing.read", only(&["a"]), DENIED),
        (&outsider, "", ProjectSet::ALL, DENIED),
        (&root, "policy.approve", ProjectSet::ALL, DENIED),
        (&root, "tenant.manage", ProjectSet::ALL, DENIED),
    ] {
        assert_eq!(code(can_make_credential(by, &permissions(scopes), &projects)), expected, "{scopes}");
    }
    for (held, expected) in
        [("policy.approve", OK), ("docs.admin", DENIED), ("user.approve policy.approve", CONFLICT)]
    {
        assert_eq!(code(can_define_role(&root, &permissions(held))), expected, "{held}");
    }
    for (default, expected) in
        [("staff clerk", OK), ("desk", CONFLICT), ("signer", CONFLICT), ("platform_support", CONFLICT)]
    {
        assert_eq!(code(validate_default_roles(&roles(default), &custom())), expected, "{default}");
    }
}

fn user(names: &str) -> User {
    User {
        roles: roles(names),
        has_password: true,
        ..User::new("u".into(), "t".into(), String::new(), String::new(), Time::default())
    }
}

fn invited(names: &str) -> User {
    User { has_password: false, ..user(names) }
}

fn inactive(names: &str) -> User {
    User { active: false, ..user(names) }
}

fn limited(names: &str) -> User {
    User { project_ids: only(&["a"]), ..user(names) }
}

#[test]
fn the_last_admin_and_compliance_manager_stay() {
    const ADMIN: &str = "tenant_admin";
    const APPROVER: &str = "compliance_manager";
    const LAST_ADMIN: Option<Code> = Some(Code::LastAdmin);
    const LAST_APPROVER: Option<Code> = Some(Code::LastComplianceManager);
    let nobody = Holders::default();
    let a_successor = Holders { successors: 1, invited: 0 };
    let an_invitation = Holders { successors: 0, invited: 1 };
    for (before, after, others, expected) in [
        (user(ADMIN), None, nobody, LAST_ADMIN),
        (user(ADMIN), Some(inactive(ADMIN)), nobody, LAST_ADMIN),
        (user(ADMIN), Some(user("tenant_admin staff")), nobody, OK),
        (user(ADMIN), None, a_successor, OK),
        (user(ADMIN), None, an_invitation, LAST_ADMIN),
        (invited(ADMIN), None, an_invitation, OK),
        (invited(ADMIN), None, nobody, LAST_ADMIN),
        (user(APPROVER), Some(user("viewer")), nobody, LAST_APPROVER),
        (user(APPROVER), Some(limited(APPROVER)), nobody, LAST_APPROVER),
        (limited(APPROVER), Some(limited(APPROVER)), nobody, OK),
        (user(APPROVER), Some(inactive(APPROVER)), nobody, OK),
        (user(APPROVER), None, a_successor, OK),
        (user(APPROVER), None, an_invitation, LAST_APPROVER),
        (invited(APPROVER), None, nobody, OK),
        (User { pending: true, ..inactive(APPROVER) }, None, nobody, OK),
    ] {
        let others = Others { admins: others, compliance_managers: others };
        assert_eq!(
            code(validate_succession(TenantKind::Customer, &before, after.as_ref(), others)),
            expected,
            "{before:?} becomes {after:?}"
        );
    }
}

#[test]
fn a_link_is_for_whoever_holds_all_that_it_opens() {
    let limited_admin = Grant { projects: only(&["a"]), ..actor("tenant_admin") };
    for (by, target, expected) in [
        (&actor("tenant_admin"), invited("compliance_manager"), OK),
        (&actor("tenant_admin"), user("compliance_manager"), DENIED),
        (&actor("desk viewer"), invited("staff"), DENIED),
        (&actor("desk viewer"), user("viewer"), OK),
        (&limited_admin, limited("staff"), OK),
        (&limited_admin, user("staff"), DENIED),
    ] {
        assert_eq!(code(can_reset_user(by, &target, &custom())), expected, "{target:?}");
    }
}

#[test]
fn a_super_admin_has_no_limit() {
    assert_eq!(code(validate_limit(&limited("super_admin"))), Some(Code::InvalidRequest));
    assert_eq!(code(validate_limit(&limited("tenant_admin"))), OK);
}
