//! The fourth layer of the wall. Every route in the server's own table must have a case in `cases/`,
//! which prepares one call with the victim's real ids. That call is then made
//!
//! - as nobody;
//! - as another tenant's admin, app and key, and as a partner that the victim has not engaged, each
//!   naming the victim and naming nothing, and must look just as it does with ids that never existed;
//! - as one of the victim's users without the permission;
//! - and last as someone who may, which must succeed and, if it writes, leave its audit entry.
//!
//! Until that last call, none of the victim's rows may change.
//!
//! The other modules here put the same calls to the rules that hold inside a tenant.

mod cases;
mod dropped_limits;
mod each_case;
mod in_flight;
mod limited;
mod stale;

use partywall_model::permissions::Permission;

use crate::support::*;

/// Everything of the victim's has this in its name or content, so a leak shows in any reply.
pub const MARK: &str = "victim";

pub struct World {
    pub server: Server,
    pub victim: Tenant,
    /// The victim's compliance manager.
    pub approver: Actor,
    /// One of the victim's users, whose only role opens nothing.
    pub powerless: Actor,
    /// A partner that the victim has engaged.
    pub partner: Tenant,
    strangers: Vec<Actor>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Works in one tenant and needs a permission.
    Guarded,
    /// Works in one tenant, for everyone who is admitted to it.
    Members,
    /// Is for no tenant: the caller's own account, or the platform's business.
    Unscoped,
    /// Needs no caller.
    Public,
}

/// One request, and who may make it.
#[derive(Clone)]
pub struct Call {
    path: String,
    body: Option<(&'static str, Vec<u8>)>,
    by: Option<Actor>,
    lacking: Option<Actor>,
    kind: Kind,
    page: bool,
    audited: bool,
}

/// A call to a path under `/api/v1` or, after `^`, the root; by the victim's admin unless told otherwise.
pub fn to(path: impl Into<String>) -> Call {
    Call {
        path: path.into(),
        body: None,
        by: None,
        lacking: None,
        kind: Kind::Guarded,
        page: false,
        audited: true,
    }
}

#[allow(dead_code, reason = "not every kind of call has a route")]
impl Call {
    pub fn json(self, body: Value) -> Self {
        self.file("application/json", body.to_string())
    }

    pub fn form(self, fields: &[(&str, &str)]) -> Self {
        self.file(FORM, serde_urlencoded::to_string(fields).unwrap())
    }

    pub fn file(self, media_type: &'static str, bytes: impl Into<Vec<u8>>) -> Self {
        Self { body: Some((media_type, bytes.into())), ..self }
    }

    pub fn by(self, actor: &Actor) -> Self {
        Self { by: Some(actor.clone()), ..self }
    }

    /// Who must be refused for lack of the permission, in place of the powerless user.
    pub fn lacking(self, actor: &Actor) -> Self {
        Self { lacking: Some(actor.clone()), ..self }
    }

    /// For the operator alone, in the victim: even the victim's admin lacks the permission.
    pub fn by_operator(self, world: &World) -> Self {
        self.by(&world.server.operator().naming(&world.victim.id)).lacking(&world.victim.admin)
    }

    /// For the operator alone, and for no tenant.
    pub fn platform(self, world: &World) -> Self {
        Self { kind: Kind::Unscoped, ..self.by(&world.server.operator()).lacking(&world.victim.admin) }
    }

    pub fn members(self) -> Self {
        Self { kind: Kind::Members, ..self }
    }

    /// About the caller itself. Strangers may succeed at their own accounts.
    pub fn own(self) -> Self {
        Self { kind: Kind::Unscoped, ..self }
    }

    pub fn public(self) -> Self {
        Self { kind: Kind::Public, ..self }
    }

    /// A page: it may answer with a redirect, and it refuses in HTML.
    pub fn page(self) -> Self {
        Self { page: true, ..self }
    }

    /// A `POST` that changes nothing, and so has no audit entry.
    pub fn read_only(self) -> Self {
        Self { audited: false, ..self }
    }

    fn text(&self) -> String {
        format!(
            "{} {}",
            self.path,
            String::from_utf8_lossy(self.body.as_ref().map_or(&[][..], |(_, bytes)| bytes))
        )
    }

    fn send(&self, method: &str, actor: &Actor) -> Reply {
        let reply = actor.try_send(method, &self.path, self.body.clone()).unwrap();
        assert!(reply.status < 500, "{reply:?}");
        reply
    }

    /// The same call with ids that never existed.
    fn twin(&self) -> Self {
        let body = self.body.clone().map(|(kind, bytes)| {
            (kind, String::from_utf8(bytes.clone()).map_or(bytes, |text| forge(&text).into()))
        });
        Self { path: forge(&self.path), body, ..self.clone() }
    }

    fn is_refusal(&self, reply: &Reply) -> bool {
        reply.status >= 400 || (self.page && reply.header("location").contains("/login"))
    }
}

fn ids(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric() && c != '-');
    words.filter(|word| word.split_once('-').is_some_and(|(_, rest)| rest.len() == 32 && !rest.contains('-')))
}

fn forge(text: &str) -> String {
    ids(text).fold(text.to_owned(), |text, id| text.replace(id, &format!("{}00000000", &id[..id.len() - 8])))
}

type Prepare = fn(&World) -> Call;

#[derive(Default)]
pub struct Cases(Vec<(String, Prepare)>);

impl Cases {
    /// `route` is the method and the path as the route table has it, under `/api/v1` or `^`.
    pub fn add(&mut self, route: &str, prepare: Prepare) {
        let (method, path) = route.split_once(' ').unwrap();
        self.0.push((
            format!(
                "{method} {}",
                path.strip_prefix('^').map_or_else(|| format!("/api/v1{path}"), str::to_owned)
            ),
            prepare,
        ));
    }
}

impl World {
    fn new() -> Self {
        let server = crate::sign_in::provider::server_with_sso();
        let victim = server.tenant(MARK);
        let partner = server.partner("engaged");
        let other = server.tenant("other");
        victim.admin.post("/roles", json!({"name": "powerless", "permissions": ["nothing.much"]})).created();
        victim.engage(&partner, &partner.admin, "partner_admin");
        victim.record(json!({"name": MARK}));
        let withheld = [Permission::NEVER_DELEGATED, Permission::APPROVALS].concat();
        let scopes: Vec<_> = Permission::ALL
            .iter()
            .filter(|each| !withheld.contains(each))
            .map(|each| each.as_str())
            .collect();
        let strangers = vec![
            other.admin.clone(),
            other.user(&["compliance_manager", "engineer"]),
            other.app(&scopes).actor,
            other.api_key(&scopes),
            server.partner("unengaged").admin,
        ];
        Self {
            approver: victim.user(&["compliance_manager"]),
            powerless: victim.user(&["powerless"]),
            server,
            victim,
            partner,
            strangers,
        }
    }

    /// A stranger whose session a call has ended signs in again.
    fn revive_strangers(&mut self) {
        for stranger in self.strangers.iter_mut().filter(|stranger| stranger.get("/me").status == 401) {
            // The victim's codes, tried at its own account, have counted as wrong guesses.
            self.server.db.sql("DELETE FROM throttles");
            let slug = stranger.email.split(['@', '.']).nth(1).unwrap();
            *stranger = Actor {
                tenant: stranger.tenant.clone(),
                ..self.server.nobody().sign_in(credentials(slug, &stranger.email))
            };
        }
    }

    fn rows(&self) -> Vec<Vec<String>> {
        let mut rows = self.server.db.dump(&self.victim.id);
        // The server appends counts of earlier repeats, and signs checkpoints, whenever it likes.
        let by_stranger =
            |row: &Vec<String>| self.strangers.iter().any(|stranger| row.contains(&stranger.id));
        rows.retain(|row| row[0] != "audit_checkpoints" && (row[0] != "audit" || by_stranger(row)));
        // Nor does it note a key's last use within the request that used it.
        rows.iter_mut().filter(|row| row[0] == "api_keys").for_each(|row| drop(row.pop()));
        rows
    }

    fn has_entry(&self, reply: &Reply, outcome: &str) -> bool {
        let sql = format!(
            "SELECT 1 FROM audit WHERE request_id = '{}' AND outcome = '{outcome}'",
            reply.header("x-request-id")
        );
        !self.server.db.sql(&sql).is_empty()
    }

    /// A stranger gets the same answer as for ids that never existed, and nothing of the victim's.
    fn probe(&self, method: &str, call: &Call, stranger: &Actor) -> Reply {
        let reply = call.send(method, stranger);
        let sent = format!("{} {:?}", call.text(), stranger.tenant);
        for secret in [MARK, &self.victim.id] {
            assert!(
                sent.contains(secret) || !reply.body().contains(secret),
                "{} learned of the victim: {reply:?}",
                stranger.id
            );
        }
        if call.is_refusal(&reply) && reply.status != 401 {
            let names_victim = stranger.tenant.as_ref() == Some(&self.victim.id);
            let twin = call.twin().send(
                method,
                &if names_victim { stranger.naming(&forge(&self.victim.id)) } else { stranger.clone() },
            );
            let shape = |reply: &Reply| {
                let body = reply.body().replace(&reply.header("x-request-id"), "");
                (reply.status, ids(&sent).fold(body, |body, id| body.replace(id, &forge(id))))
            };
            assert_eq!(shape(&reply), shape(&twin), "{} can tell what exists", stranger.id);
        }
        reply
    }

    fn try_strangers(&self, method: &str, call: &Call) {
        let names_an_object = ids(&call.path).next().is_some();
        for stranger in &self.strangers {
            let reply = self.probe(method, call, &stranger.naming(&self.victim.id));
            if call.kind != Kind::Unscoped {
                assert!(call.is_refusal(&reply), "{} reached the victim: {reply:?}", stranger.id);
            }
            if call.kind != Kind::Unscoped && !call.page && !names_an_object {
                assert_eq!(
                    reply.refused("CROSS_TENANT_ACCESS_DENIED"),
                    "Access to requested resource is forbidden"
                );
            }
            let reply = self.probe(method, call, stranger);
            assert!(
                !names_an_object || call.is_refusal(&reply),
                "{} reached the victim's object: {reply:?}",
                stranger.id
            );
        }
    }

    fn check(&mut self, method: &str, needs_caller: bool, call: &Call) {
        assert!(
            call.kind != Kind::Public || !needs_caller,
            "the route needs a caller, so its case cannot be public"
        );
        if call.kind != Kind::Public {
            let before = self.rows();
            let reply = call.send(method, &self.server.nobody().naming(&self.victim.id));
            assert!(reply.status == 401 || (call.page && call.is_refusal(&reply)), "nobody got {reply:?}");
            self.try_strangers(method, call);
            self.revive_strangers();
            if let Some(lacking) =
                call.lacking.as_ref().or((call.kind == Kind::Guarded).then_some(&self.powerless))
            {
                let reply = call.send(method, lacking);
                assert_eq!(reply.status, 403, "a caller without the permission got {reply:?}");
                assert!(call.page || reply.json()["error"] == "PERMISSION_DENIED", "{reply:?}");
                eventually("the refusal's audit entry", || self.has_entry(&reply, "denied").then_some(()));
            }
            assert_same_rows(&before, &self.rows());
        }
        let default =
            if call.kind == Kind::Public { self.server.nobody() } else { self.victim.admin.clone() };
        let reply = call.send(method, call.by.as_ref().unwrap_or(&default));
        let redirects = (call.page || call.kind == Kind::Public) && (300..400).contains(&reply.status);
        let sent_to_sign_in = call.kind == Kind::Guarded && call.is_refusal(&reply);
        assert!((reply.status < 300 || redirects) && !sent_to_sign_in, "the rightful caller got {reply:?}");
        if method != "GET" && call.audited {
            assert!(self.has_entry(&reply, "success"), "no audit entry for {reply:?}");
        }
    }
}

/// `ONLY=/users cargo test isolation` tries just the routes that contain a text.
#[test]
fn no_route_crosses_the_wall() {
    let table: Value = serde_json::from_slice(&partywall().arg("routes").output().unwrap().stdout).unwrap();
    let name = |route: &Value| format!("{} {}", route.text("method"), route.text("path"));
    let routes = table.as_array().unwrap();
    let cases = cases::all().0;
    let only = std::env::var("ONLY").unwrap_or_default();
    let mut failures: Vec<String> = routes.iter().map(name).filter(|route| route.contains(&only)).collect();
    assert!(!failures.is_empty(), "no route contains `{only}`");
    failures.retain(|route| cases.iter().all(|(covered, _)| covered != route));
    failures.iter_mut().for_each(|route| route.push_str(" has no case"));

    let mut world = World::new();
    for (route, prepare) in cases.iter().filter(|(route, _)| route.contains(&only)) {
        let run = std::panic::AssertUnwindSafe(|| {
            let entry = routes.iter().find(|each| name(each) == *route).expect("there is no such route");
            let call = prepare(&world);
            let path =
                call.path.strip_prefix('^').map_or_else(|| format!("/api/v1{}", call.path), str::to_owned);
            let template = entry.text("path");
            let path = path.split('?').next().unwrap();
            let fits = template
                .split('/')
                .zip(path.split('/'))
                .all(|(wanted, given)| wanted.starts_with('{') || wanted == given);
            assert!(
                fits && (template.contains("{*")
                    || template.matches('/').count() == path.matches('/').count()),
                "{path} is another route"
            );
            world.check(&entry.text("method"), entry["auth"] == "required", &call);
        });
        failures
            .extend(std::panic::catch_unwind(run).err().map(|_| format!("{route} failed, as shown above")));
    }
    assert!(failures.is_empty(), "{failures:#?}");
    assert_eq!(world.victim.admin.get("/audit/verify").ok()["valid"], true);
}
