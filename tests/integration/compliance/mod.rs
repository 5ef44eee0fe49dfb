//! Packs, bindings, evidence, exceptions and runs.

mod baseline;
mod bindings;
mod evidence;
mod exceptions;
mod packs;
mod runs;

use partywall_model::{Time, time::DAY};

use crate::support::*;

/// A pack whose one requirement has the key `a`.
pub fn definition(name: &str, criteria: Value) -> Value {
    json!({"name": name, "requirements": [{"key": "a", "title": format!("A of {name}"), "criteria": criteria}]})
}

pub fn one_file() -> Value {
    definition("Pack", json!({"evidence": {"min": 1}}))
}

pub fn rego(body: &str) -> Value {
    json!({"rego": format!("package partywall.criteria\n\n{body}\n")})
}

pub fn in_a_week() -> Time {
    now() + DAY * 7
}

/// Someone working with a pack.
pub struct Pack {
    pub id: String,
    pub by: Actor,
}

impl Pack {
    #[track_caller]
    pub fn define(by: &Actor, definition: Value) -> Self {
        Self { id: by.post("/packs", definition).created().id(), by: by.clone() }
    }

    #[track_caller]
    pub fn in_prod(by: &Actor, definition: Value) -> Self {
        let pack = Self::define(by, definition);
        pack.activate("PROD", 1).ok();
        pack
    }

    pub fn by(&self, actor: &Actor) -> Self {
        Self { id: self.id.clone(), by: actor.clone() }
    }

    pub fn path(&self, rest: &str) -> String {
        format!("/packs/{}{rest}", self.id)
    }

    #[track_caller]
    pub fn add_version(&self, definition: Value) -> Value {
        self.by.post(&self.path("/versions"), definition).created()
    }

    pub fn bind(&self, overrides: Value) -> Reply {
        self.by.put(&self.path("/binding"), json!({"overrides": overrides}))
    }

    pub fn activate(&self, environment: &str, version: i64) -> Reply {
        self.by.put(&self.path(&format!("/environments/{environment}")), json!({"version": version}))
    }

    pub fn upload(&self, name: &str, content: impl Into<Vec<u8>>) -> Reply {
        let query =
            serde_urlencoded::to_string([("packId", &*self.id), ("requirement", "a"), ("name", name)]);
        self.by.send("POST", &format!("/evidence?{}", query.unwrap()), "application/octet-stream", content)
    }

    pub fn ask(&self, until: Time) -> Reply {
        self.by.post(
            "/exceptions",
            json!({"packId": self.id, "requirement": "a", "reason": "Not yet", "expiresAt": until}),
        )
    }

    #[track_caller]
    pub fn run(&self, environment: &str) -> Value {
        self.by.post("/runs", json!({"packId": self.id, "environment": environment})).created()
    }

    /// Of the first requirement, in a new run in `PROD`.
    #[track_caller]
    pub fn result(&self) -> String {
        self.run("PROD")["assessments"][0].text("result")
    }
}

/// Checks that a run replays to what it first said.
#[track_caller]
pub fn assert_replays(by: &Actor, run: &Value) {
    let replay = by.post(&format!("/runs/{}/replay", run.id()), json!({})).ok();
    assert_eq!((&replay["matches"], &replay["assessments"]), (&json!(true), &run["assessments"]));
}
