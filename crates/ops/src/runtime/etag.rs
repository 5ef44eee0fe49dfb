//! `If-Match`: a write that holds only if nobody else wrote first.
//!
//! Records, storage, settings and packs count their versions. The version of anything else is a digest of
//! what a write to it can replace, so no path that changes it can forget to raise a counter.

use aws_lc_rs::digest::{self, SHA256};
use partywall_model::{
    apps::App,
    compliance::{bindings::Binding, evidence::Evidence},
    oauth::{Registration, SsoSettings},
    partners::{Assignment, Engagement},
    projects::Project,
    records::Collection,
    security::Security,
    settings::SettingSection,
    users::{Group, User},
};

use crate::runtime::prelude::*;

/// The version of something that does not exist. A write that names it only creates.
pub const ABSENT: i64 = 0;

/// The header's value, if one was sent.
#[derive(Clone, Debug, Default)]
pub struct IfMatch(pub Option<String>);

pub fn etag(version: i64) -> String {
    format!("\"{version}\"")
}

impl IfMatch {
    /// For a write that holds whatever is there.
    pub const NONE: &Self = &Self(None);

    /// `current` is `None` for something that does not exist.
    pub(crate) fn check(&self, current: Option<i64>) -> Result<()> {
        let Some(header) = &self.0 else { return Ok(()) };
        // Proxies that compress a reply mark its tag as weak, though the version is the same.
        let tags = || header.split(',').map(|tag| tag.trim().trim_start_matches("W/").trim_matches('"'));
        let names = |version: i64| tags().any(|tag| tag.parse() == Ok(version));
        if names(current.unwrap_or(ABSENT)) || (current.is_some() && tags().any(|tag| tag == "*")) {
            return Ok(());
        }
        Err(Code::VersionMismatch.with_message(match current {
            None => "This has been removed since you read it, so nothing was saved",
            Some(_) if names(ABSENT) => {
                "This exists already, so nothing was saved; change or remove that one"
            }
            Some(_) => "This has changed since you read it; read it again and retry",
        }))
    }

    pub(crate) fn check_against(&self, current: Option<&impl Versioned>) -> Result<()> {
        self.check(current.map(Versioned::version))
    }
}

pub trait Versioned {
    fn version(&self) -> i64;
}

/// A reply whose own fields are too few to make its version from.
#[derive(Debug)]
pub struct WithVersion<T> {
    pub value: T,
    pub version: i64,
}

/// 48 bits, which a JavaScript number holds exactly, and never [`ABSENT`].
pub(crate) fn digest(content: &impl Serialize) -> i64 {
    let hash = digest::digest(&SHA256, &serde_json::to_vec(content).unwrap_or_default());
    hash.as_ref().iter().take(6).fold(0, |number, byte| number << 8 | i64::from(*byte)) + 1
}

macro_rules! versioned_whole {
    ($($kind:ty),+) => {$(
        impl Versioned for $kind {
            fn version(&self) -> i64 {
                digest(self)
            }
        }
    )+};
}

versioned_whole!(App, Collection, Group, Project, Security, SettingSection, SsoSettings);

impl Versioned for User {
    /// Signing in and choosing a password leave it as it is.
    fn version(&self) -> i64 {
        let Self { id, email, name, external_id, roles, project_ids, active, pending, .. } = self;
        digest(&(id, email, name, external_id, roles, project_ids, active, pending))
    }
}

impl Versioned for Engagement {
    fn version(&self) -> i64 {
        digest(&(&self.project_ids, &self.roles, self.expires_at, self.created_at))
    }
}

impl Versioned for Assignment {
    fn version(&self) -> i64 {
        digest(&(&self.roles, &self.project_ids, self.expires_at, self.created_at))
    }
}

impl Versioned for Binding {
    fn version(&self) -> i64 {
        digest(&(self.version, &self.environments))
    }
}

impl Versioned for Evidence {
    fn version(&self) -> i64 {
        digest(&(self.status, &self.comment, self.reviewed_at))
    }
}

impl Versioned for Registration {
    fn version(&self) -> i64 {
        digest(&(&self.external_id, self.enabled, self.created_at))
    }
}
