//! Several people change each other's access at once, at random. The audit log is then replayed from its
//! first entry: every change must have been made by someone who had the right at that point, must leave
//! the role rules true, and the last must leave what is stored.

use std::collections::{BTreeMap, BTreeSet};

use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};

use crate::support::*;

type Names = BTreeSet<String>;

const STEPS: usize = 60;
const ROLE_SETS: &[&[&str]] = &[
    &["tenant_admin"],
    &["tenant_admin"],
    &["tenant_admin"],
    &["compliance_manager"],
    &["desk", "viewer"],
    &["viewer"],
    &["tenant_admin", "compliance_manager"],
    &["desk", "compliance_manager"],
];

fn names(list: &Value) -> Names {
    serde_json::from_value(list.clone()).unwrap()
}

#[derive(Clone, Debug, PartialEq)]
struct Account {
    roles: Names,
    active: bool,
    limited: bool,
}

impl Account {
    fn holds(&self, role: &str) -> bool {
        self.roles.contains(role)
    }

    fn rank(&self) -> u8 {
        if self.holds("tenant_admin") { 2 } else { self.holds("compliance_manager").into() }
    }
}

/// The tenant as its log tells it.
#[derive(Debug, Default)]
struct Replay {
    users: BTreeMap<String, Account>,
    desk_manages_users: bool,
    engaged: bool,
    outsiders: BTreeMap<String, Names>,
}

impl Replay {
    fn manages_users(&self, account: &Account) -> bool {
        account.holds("tenant_admin") || (account.holds("desk") && self.desk_manages_users)
    }

    fn may(&self, entry: &Value) -> bool {
        let actor = entry["actor"].text("id");
        let action = entry.text("action");
        if action == "settings.update" {
            return self.outsiders.get(&actor).is_some_and(|roles| roles.contains("partner_admin"));
        }
        if action == "assignment.put" {
            return self.engaged;
        }
        // The operator, the server, and the partner's admin ending an assignment.
        let Some(actor) = self.users.get(&actor) else { return true };
        let manages = |target: &Account| {
            self.manages_users(actor) && actor.rank() >= target.rank() && (!actor.limited || target.limited)
        };
        actor.active
            && match action.as_str() {
                "user.roles" | "user.update" => manages(&self.users[&entry.text("target")]),
                "role.update" => actor.holds("tenant_admin") && !actor.limited,
                "engagement.put" | "engagement.end" | "api_key.create" => {
                    actor.holds("tenant_admin") && !actor.limited
                }
                _ => true,
            }
    }

    fn apply(&mut self, entry: &Value) {
        let details = &entry["details"];
        let target = entry["target"].as_str().unwrap_or_default().to_owned();
        match entry.text("action").as_str() {
            "user.create" => {
                self.users.insert(
                    target,
                    Account { roles: names(&details["roles"]), active: true, limited: false },
                );
            }
            "user.roles" => {
                let user = self.users.get_mut(&target).unwrap();
                assert_eq!(user.roles, names(&details["previousRoles"]), "{entry}");
                user.roles = names(&details["roles"]);
            }
            "user.update" => {
                let user = self.users.get_mut(&target).unwrap();
                assert_eq!(details["before"]["active"], user.active, "{entry}");
                user.active = details["after"]["active"] == true;
                user.limited = !details["after"]["projectIds"].is_null();
            }
            "role.create" | "role.update" => {
                self.desk_manages_users = names(&details["after"]).contains("user.manage")
            }
            "engagement.put" => self.engaged = true,
            "engagement.end" => self.engaged = false,
            "assignment.put" | "assignment.update" => {
                drop(self.outsiders.insert(target, names(&details["roles"])))
            }
            "assignment.end" => drop(self.outsiders.remove(&target)),
            _ => {}
        }
    }

    fn keeps_the_rules(&self) -> bool {
        let users = || self.users.values();
        users().any(|user| user.holds("tenant_admin") && user.active && !user.limited)
            && users().any(|user| user.holds("compliance_manager") && !user.limited)
            && !users().any(|user| self.manages_users(user) && user.holds("compliance_manager"))
            && (self.engaged || self.outsiders.is_empty())
    }
}

struct Stage {
    operator: Actor,
    acme: Tenant,
    firm: Tenant,
    members: Vec<Actor>,
    /// Partner staff.
    worker: Actor,
}

impl Stage {
    fn new(server: &Server) -> Self {
        let acme = server.tenant(&unique("acme"));
        let firm = server.partner(&unique("firm"));
        acme.admin.post("/roles", json!({"name": "desk", "permissions": ["user.manage"]})).created();
        let mut members = vec![acme.admin.clone()];
        members.extend(ROLE_SETS[1..5].iter().map(|roles| acme.user(roles)));
        let worker = firm.user(&["partner_admin"]).naming(&acme.id);
        acme.engage(&firm, &worker, "partner_admin");
        Self { operator: server.operator().naming(&acme.id), acme, firm, members, worker }
    }

    fn as_member(&self, actor: &Actor, random: &mut StdRng) -> Reply {
        // Often themselves, since that is how a demotion is undone.
        let target =
            if random.random_bool(0.3) { self.members.iter().find(|each| each.id == actor.id) } else { None };
        let user = format!("/users/{}", target.or(self.members.choose(random)).unwrap().id);
        let engagement = format!("/partners/{}", self.firm.id);
        let mostly = random.random_bool(0.75);
        match random.random_range(0..12) {
            0..6 => actor.put(&format!("{user}/role"), json!({"roles": ROLE_SETS.choose(random)})),
            6 => actor.patch(&user, json!({"active": mostly})),
            7 => actor.patch(&user, json!({"projectIds": if mostly { Value::Null } else { json!([]) }})),
            8 => actor.put(
                "/roles/desk",
                json!({"permissions": [if mostly { "user.manage" } else { "user.read" }]}),
            ),
            9 => actor.post("/api-keys", json!({"name": "K", "scopes": ["user.manage"]})),
            10 => actor
                .put(&engagement, json!({"roles": [if mostly { "partner_admin" } else { "partner_user" }]})),
            _ if mostly => actor.put(&engagement, json!({"roles": null})),
            _ => actor.delete(&engagement),
        }
    }

    fn as_partner_admin(&self, random: &mut StdRng) -> Reply {
        let worker = format!("/users/{}", self.worker.id);
        let assignment = format!("{worker}/assignments/{}", self.acme.id);
        let roles =
            json!({"roles": [if random.random_bool(0.7) { "partner_admin" } else { "partner_user" }]});
        match random.random_range(0..5) {
            0 => self.firm.admin.delete(&assignment),
            1 | 2 => self.firm.admin.put(&format!("{worker}/role"), roles),
            _ => self.firm.admin.put(&assignment, roles),
        }
    }

    /// One actor's part: a member, the operator, the partner's admin or its worker.
    fn play(&self, part: usize, seed: u64) -> Vec<Reply> {
        let mut random = StdRng::seed_from_u64(seed * 100 + part as u64);
        let mut member = self.members.get(part).cloned();
        let mut step = || match (&mut member, part.saturating_sub(self.members.len())) {
            (Some(actor), _) => {
                let reply = self.as_member(actor, &mut random);
                if reply.status == 401 {
                    *actor = self.back_in(actor);
                }
                reply
            }
            (None, 0) => self.as_member(&self.operator, &mut random),
            (None, 1) => self.as_partner_admin(&mut random),
            (None, _) => self.worker.put("/settings/notes", json!({"value": random.random_range(0..9)})),
        };
        (0..STEPS).map(|_| step()).collect()
    }

    /// Someone who was deactivated gets a new session, unless they are again before they can.
    fn back_in(&self, actor: &Actor) -> Actor {
        self.operator.patch(&format!("/users/{}", actor.id), json!({"active": true})).ok();
        let reply = self.acme.nobody().post("/sessions", credentials(&self.acme.slug, &actor.email));
        if reply.status != 200 {
            return actor.clone();
        }
        let cookie = reply.header("set-cookie");
        actor
            .with_header("cookie", cookie.split(';').next().unwrap())
            .with_header("x-csrf-token", &reply.json().text("csrfToken"))
    }

    fn stored_users(&self) -> BTreeMap<String, Account> {
        let account = |user: &Value| Account {
            roles: names(&user["roles"]),
            active: user["active"] == true,
            limited: !user["projectIds"].is_null(),
        };
        self.operator.all("/users").iter().map(|user| (user.id(), account(user))).collect()
    }
}

fn run(server: &Server, seed: u64) {
    let stage = Stage::new(server);
    let start = stage.operator.get("/audit?limit=1").ok().items()[0]["seq"].as_i64();
    let replies = at_once(stage.members.len() + 3, |part| stage.play(part, seed)).concat();
    assert!(replies.iter().all(|reply| reply.status < 500), "seed {seed}");

    let mut log = stage.operator.all("/audit?outcome=success&limit=200");
    log.reverse();
    let mut replay = Replay::default();
    for entry in &log {
        assert!(replay.may(entry), "seed {seed}: {entry} was not its actor's to make in {replay:#?}");
        replay.apply(entry);
        assert!(
            entry["seq"].as_i64() <= start || replay.keeps_the_rules(),
            "seed {seed}: {entry} left {replay:#?}"
        );
    }
    assert_eq!(replay.users, stage.stored_users(), "seed {seed}");
    let outsiders = stage.operator.all("/outsiders");
    let outsiders: BTreeMap<_, _> =
        outsiders.iter().map(|each| (each.text("userId"), names(&each["roles"]))).collect();
    assert_eq!(replay.outsiders, outsiders, "seed {seed}");
    assert_eq!(stage.operator.get("/audit/verify").ok()["valid"], true);

    let logged: BTreeSet<_> = log.iter().filter_map(|entry| entry["requestId"].as_str()).collect();
    let here: Vec<_> = replies
        .iter()
        .filter(|reply| !reply.request.ends_with(&format!("{}/role", stage.worker.id)))
        .collect();
    for reply in &here {
        assert_eq!(
            logged.contains(reply.header("x-request-id").as_str()),
            reply.status < 300,
            "seed {seed}: {reply:?}"
        );
    }
    let accepted = here.iter().filter(|reply| reply.status < 300).count();
    assert!(
        accepted > 40 && here.len() - accepted > 40,
        "seed {seed} is too one-sided: {accepted} of {}",
        here.len()
    );
}

#[test]
fn changes_from_several_actors_at_once_leave_a_log_in_a_possible_order() {
    let server = Server::start();
    server.operator().put("/setting-sections/notes", json!({"scope": "tenant", "schema": {}})).ok();
    for seed in 1..=3 {
        run(&server, seed);
    }
}
