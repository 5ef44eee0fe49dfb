//! Audit entries, and the exact bytes that their hash covers.

mod actions;

pub use actions::AuditAction;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, value::RawValue};
use utoipa::ToSchema;

use crate::{Time, ids::TenantId, users::User};

/// What precedes a tenant's first entry.
pub const GENESIS: &str = "0000000000000000000000000000000000000000000000000000000000000000";

crate::named_enum!(Outcome { Success = "success", Denied = "denied" });

/// What happened, as an operation describes it. Never a secret or a record's content.
#[derive(Clone, Debug)]
pub struct Event {
    pub action: AuditAction,
    pub target: Option<String>,
    pub details: Map<String, Value>,
}

impl Event {
    pub fn new(action: AuditAction) -> Self {
        Self { action, target: None, details: Map::new() }
    }

    pub fn on(action: AuditAction, target: impl ToString) -> Self {
        Self { target: Some(target.to_string()), ..Self::new(action) }
    }

    #[must_use]
    pub fn with(mut self, key: &str, value: impl Serialize) -> Self {
        self.details.insert(key.to_owned(), serde_json::to_value(value).unwrap_or_default());
        self
    }

    #[must_use]
    pub fn change(self, before: impl Serialize, after: impl Serialize) -> Self {
        self.with("before", before).with("after", after)
    }
}

#[derive(Clone, Debug, Default, Serialize, Deserialize, ToSchema)]
pub struct Actor {
    /// A user, app or key; `admin-token`; `system`; or null for someone who is not signed in.
    pub id: Option<String>,
    pub email: Option<String>,
    pub roles: Vec<String>,
}

impl Actor {
    pub fn user(user: &User) -> Self {
        let roles = user.roles.iter().map(ToString::to_string).collect();
        Self { id: Some(user.id.to_string()), email: Some(user.email.clone()), roles }
    }

    pub fn system() -> Self {
        Self { id: Some("system".to_owned()), ..Self::default() }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = AuditEntry)]
pub struct Entry {
    pub seq: i64,
    pub time: Time,
    pub tenant_id: TenantId,
    pub action: String,
    pub outcome: Outcome,
    pub actor: Actor,
    pub target: Option<String>,
    pub ip: Option<String>,
    pub request_id: Option<String>,
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub details: Box<RawValue>,
    pub hash: String,
}

/// An entry as it is stored. Verification reads this form, so that a row which no longer parses
/// is still reported by its number.
#[derive(Clone, Debug)]
pub struct StoredEntry {
    pub tenant_id: TenantId,
    pub seq: i64,
    pub time: Time,
    pub action: String,
    pub outcome: String,
    pub actor_id: Option<String>,
    pub actor_email: Option<String>,
    /// Separated by spaces.
    pub actor_roles: String,
    pub target: Option<String>,
    pub ip: Option<String>,
    pub request_id: Option<String>,
    pub details: String,
    pub keep_until: Time,
    pub hash: String,
}

impl StoredEntry {
    /// One compact JSON array, whose SHA-256 is the entry's hash.
    pub fn hashed_bytes(&self, previous_hash: &str) -> Vec<u8> {
        let fields = (
            previous_hash,
            &self.tenant_id,
            self.seq,
            self.time.millis(),
            &self.action,
            &self.outcome,
            &self.actor_id,
            &self.actor_email,
            &self.actor_roles,
            &self.target,
            &self.ip,
            &self.request_id,
            &self.details,
            self.keep_until.millis(),
        );
        serde_json::to_vec(&fields).unwrap_or_default()
    }
}

impl From<StoredEntry> for Entry {
    fn from(row: StoredEntry) -> Self {
        let roles = row.actor_roles.split_whitespace().map(str::to_owned).collect();
        Self {
            seq: row.seq,
            time: row.time,
            tenant_id: row.tenant_id,
            action: row.action,
            outcome: Outcome::parse(&row.outcome).unwrap_or(Outcome::Denied),
            actor: Actor { id: row.actor_id, email: row.actor_email, roles },
            target: row.target,
            ip: row.ip,
            request_id: row.request_id,
            details: RawValue::from_string(row.details).unwrap_or_default(),
            hash: row.hash,
        }
    }
}
