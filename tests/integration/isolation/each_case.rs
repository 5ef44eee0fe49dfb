//! Puts every route's case to one more rule.

use super::*;

/// One case, prepared.
pub struct Case {
    /// The route's entry in the server's table.
    pub route: Value,
    pub method: String,
    pub call: Call,
}

impl Case {
    /// The method and the path as the table has them and, for a form, its action.
    pub fn name(&self) -> String {
        let text = self.call.text();
        let after =
            text.split_once("_action").map(|(_, rest)| rest.trim_start_matches(['=', '"', '\r', '\n']));
        let action = after.and_then(|rest| rest.split(['&', '\r']).next());
        let route = format!("{} {}", self.method, self.route.text("path").trim_start_matches("/api/v1"));
        action.map_or(route.clone(), |action| format!("{route} {action}"))
    }

    pub fn rightful(&self, world: &World) -> Actor {
        let usual =
            if self.call.kind == Kind::Public { world.server.nobody() } else { world.victim.admin.clone() };
        self.call.by.clone().unwrap_or(usual)
    }

    /// Whether it changes something under a permission, and is not about the caller itself.
    pub fn needs_a_permission_to_write(&self, world: &World) -> bool {
        let is_guarded = self.call.kind == Kind::Guarded || self.rightful(world).id == "admin-token";
        self.method != "GET" && self.call.audited && is_guarded
    }

    pub fn send(&self, actor: &Actor) -> Reply {
        self.call.send(&self.method, actor)
    }

    pub fn is_among(&self, starts: &[&str]) -> bool {
        let name = self.name();
        starts.iter().any(|start| name.starts_with(start))
    }
}

impl World {
    /// Checks that `attempt` leaves the victim as it was, its log aside.
    #[track_caller]
    pub(super) fn unchanged_by<T>(&self, attempt: impl FnOnce() -> T) -> T {
        let before = self.rows();
        let result = attempt();
        assert_same_rows(&before, &self.rows());
        result
    }
}

/// Runs `check` on the cases of each route that is `wanted`, and reports all that fail. `check` says
/// whether the case was one for it, and the number of those is returned.
pub fn each_case(
    world: &World,
    wanted: impl Fn(&Value) -> bool,
    mut check: impl FnMut(&Case) -> bool,
) -> usize {
    let table: Value = serde_json::from_slice(&partywall().arg("routes").output().unwrap().stdout).unwrap();
    let mut checked = 0;
    let mut failures = Vec::new();
    for (name, prepare) in cases::all().0 {
        let is_named = |route: &&Value| format!("{} {}", route.text("method"), route.text("path")) == name;
        let route = table.as_array().unwrap().iter().find(is_named).expect("there is no such route");
        if !wanted(route) {
            continue;
        }
        let case = Case { route: route.clone(), method: route.text("method"), call: prepare(world) };
        match std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| check(&case))) {
            Ok(applied) => checked += usize::from(applied),
            Err(_) => failures.push(case.name()),
        }
    }
    assert!(failures.is_empty(), "these failed, as shown above: {failures:#?}");
    checked
}

pub fn writes_for_a_caller(route: &Value) -> bool {
    route["method"] != "GET" && route["auth"] == "required"
}
