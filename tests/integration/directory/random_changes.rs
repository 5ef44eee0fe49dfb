//! Random changes through the API, beside a simple model of what they should do. The model knows the
//! rules only as statements about states: it applies a change, and looks whether a rule is then broken.

use std::collections::{BTreeMap, BTreeSet};

use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use crate::support::*;

type Roles = BTreeSet<&'static str>;

const ROLES: &[&str] =
    &["tenant_admin", "compliance_manager", "staff", "partner_admin", "partner_user", "super_admin"];
const PARTNER: usize = 2;

fn admin_role(tenant: usize) -> &'static str {
    if tenant == PARTNER { "partner_admin" } else { "tenant_admin" }
}

#[derive(Clone, Debug, PartialEq)]
struct Account {
    home: usize,
    roles: Roles,
    active: bool,
    /// Only the first admins have one; everyone else is invited, and never answers.
    has_password: bool,
    assigned: BTreeMap<usize, Roles>,
}

#[derive(Clone, Debug)]
struct Model {
    users: BTreeMap<String, Account>,
    engaged: [bool; 2],
    suspended: [bool; 3],
}

impl Model {
    fn count(&self, tenant: usize, role: &str, only_active: bool) -> usize {
        self.users
            .values()
            .filter(|user| user.home == tenant && user.roles.contains(role) && (user.active || !only_active))
            .count()
    }

    fn is_sound(&self) -> bool {
        let fits = |user: &Account, roles: &Roles| {
            let is_admin = roles.iter().any(|role| role.ends_with("_admin"));
            let is_both = is_admin && roles.contains("compliance_manager");
            !is_both
                && !roles.contains("super_admin")
                && (user.home == PARTNER || roles.iter().all(|role| !role.starts_with("partner")))
        };
        let may_visit = |user: &Account, tenant: usize, roles: &Roles| {
            let as_partner = || {
                self.engaged.get(tenant) == Some(&true)
                    && roles.iter().all(|role| role.starts_with("partner"))
            };
            tenant != user.home
                && !roles.is_empty()
                && fits(user, roles)
                && (user.home != PARTNER || as_partner())
        };
        (0..3).all(|tenant| self.count(tenant, admin_role(tenant), true) > 0)
            && self.users.values().all(|user| {
                fits(user, &user.roles)
                    && user.assigned.iter().all(|(tenant, roles)| may_visit(user, *tenant, roles))
            })
    }

    fn may_become(&self, next: &Self) -> bool {
        let able = |model: &Self| {
            let users = model.users.iter().filter(|(_, user)| user.has_password);
            Self { users: users.map(|(id, user)| (id.clone(), user.clone())).collect(), ..model.clone() }
        };
        let before = able(self);
        let after = able(next);
        let keeps_approver = |tenant| {
            after.count(tenant, "compliance_manager", false)
                >= before.count(tenant, "compliance_manager", false)
                || after.count(tenant, "compliance_manager", true) > 0
        };
        let keeps_admin = |tenant| after.count(tenant, admin_role(tenant), true) > 0;
        next.is_sound() && (0..3).all(keeps_approver) && (0..3).all(keeps_admin)
    }
}

fn run(server: &Server, seed: u64) -> (usize, usize) {
    let mut random = StdRng::seed_from_u64(seed);
    let tenants = [server.tenant(&unique("a")), server.tenant(&unique("b")), server.partner(&unique("p"))];
    let first = |(home, tenant): (usize, &Tenant)| {
        let roles = [admin_role(home)].into();
        (
            tenant.admin.id.clone(),
            Account { home, roles, active: true, has_password: true, assigned: BTreeMap::new() },
        )
    };
    let mut model = Model {
        users: tenants.iter().enumerate().map(first).collect(),
        engaged: [false; 2],
        suspended: [false; 3],
    };
    let operator = server.operator();
    let mut accepted = 0;
    let mut refused = 0;
    for step in 0..150 {
        let id = model.users.keys().nth(random.random_range(0..model.users.len())).unwrap().clone();
        let tenant = random.random_range(0..3);
        let flag = random.random_bool(0.6);
        let roles: Roles = (0..*[0, 1, 1, 1, 2].choose(&mut random).unwrap())
            .map(|_| *ROLES.choose(&mut random).unwrap())
            .collect();
        let mut next = model.clone();
        let path = format!("/users/{id}");
        let other = &tenants[tenant].id;
        let fresh = Account {
            home: tenant,
            roles: roles.clone(),
            active: true,
            has_password: false,
            assigned: BTreeMap::new(),
        };
        let user = next.users.get_mut(&id).unwrap();
        let mut possible = true;
        let reply = match random.random_range(0..12) {
            0..3 => {
                let reply = operator
                    .naming(other)
                    .post("/users", json!({"email": unique("u@example"), "name": "U", "roles": roles}));
                next.users.insert(reply.json()["id"].as_str().unwrap_or("new").to_owned(), fresh);
                reply
            }
            3 | 4 => {
                user.roles = roles.clone();
                operator.put(&format!("{path}/role"), json!({"roles": roles}))
            }
            5 => {
                user.active = flag;
                operator.patch(&path, json!({"active": flag}))
            }
            6 => {
                next.users.remove(&id);
                operator.delete(&path)
            }
            7 => {
                possible = user.home != tenant;
                *user = Account { active: user.active, ..fresh };
                operator.put(&format!("{path}/tenant"), json!({"toTenantId": other, "roles": roles}))
            }
            8 | 9 => {
                user.assigned.insert(tenant, roles.clone());
                operator.put(&format!("{path}/assignments/{other}"), json!({"roles": roles}))
            }
            10 => {
                let customer = operator.naming(&tenants[tenant % 2].id);
                let path = format!("/partners/{}", tenants[PARTNER].id);
                possible = std::mem::replace(&mut next.engaged[tenant % 2], flag) || flag;
                let staff = next.users.values_mut().filter(|user| user.home == PARTNER && !flag);
                staff.for_each(|user| drop(user.assigned.remove(&(tenant % 2))));
                if flag { customer.put(&path, json!({})) } else { customer.delete(&path) }
            }
            _ => {
                next.suspended[tenant] = !flag;
                operator.patch(
                    &format!("/tenants/{other}"),
                    json!({"status": if flag { "active" } else { "suspended" }}),
                )
            }
        };
        let context = format!("seed {seed}, step {step}: {reply:?} with {roles:?} in {model:#?}");
        assert!(
            reply.status < 500 && (reply.status < 300) == (possible && model.may_become(&next)),
            "{context}"
        );
        if reply.status < 300 {
            model = next;
            accepted += 1;
        } else {
            refused += 1;
        }
        compare(server, &tenants, &model, &context);
    }
    (accepted, refused)
}

/// What is stored, and what each first admin's old session can still do, is what the model says.
fn compare(server: &Server, tenants: &[Tenant; 3], model: &Model, context: &str) {
    let index = |id: &str| tenants.iter().position(|tenant| tenant.id == id);
    let roles = |json: &str| {
        ROLES.iter().copied().filter(|role| json.contains(&format!("\"{role}\""))).collect::<Roles>()
    };
    let account = |row: &Vec<String>| {
        Some(Account {
            home: index(&row[1])?,
            roles: roles(&row[2]),
            active: row[3] == "1",
            has_password: row[4] != "NULL",
            assigned: BTreeMap::new(),
        })
    };
    let rows = server.db.sql("SELECT id, tenant_id, roles, active, password_hash FROM users");
    let mut stored: BTreeMap<_, _> =
        rows.iter().filter_map(|row| Some((row[0].clone(), account(row)?))).collect();
    for row in server.db.sql("SELECT user_id, tenant_id, roles FROM assignments") {
        if let Some(tenant) = index(&row[1]) {
            stored.get_mut(&row[0]).unwrap().assigned.insert(tenant, roles(&row[2]));
        }
    }
    assert_eq!(stored, model.users, "{context}");
    for (home, Tenant { admin, .. }) in tenants.iter().enumerate() {
        for (target, tenant) in tenants.iter().enumerate() {
            let user = model.users.get(&admin.id).filter(|user| user.active && user.home == home);
            let holds = user.is_some_and(|user| {
                if target == home { !user.roles.is_empty() } else { user.assigned.contains_key(&target) }
            });
            let status = admin.naming(&tenant.id).get("/projects").status;
            let expected = holds && !model.suspended[home] && !model.suspended[target];
            // A session does not come back after its user was deactivated or moved.
            assert!(
                (status == 200) == expected || status == 401,
                "{home} got {status} in {target}; {context}"
            );
        }
    }
}

#[test]
fn no_sequence_of_changes_breaks_a_rule() {
    let server = Server::start();
    for seed in 1..=3 {
        let (accepted, refused) = run(&server, seed);
        assert!(
            accepted > 30 && refused > 30,
            "seed {seed} is too one-sided: {accepted} accepted, {refused} refused"
        );
    }
}
