//! A tenant's own rules for whoever enters it.

use std::{net::IpAddr, time::Duration};

use ipnet::IpNet;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Error, Result,
    roles::{Role, Roles},
    text,
    time::{DAY, MINUTE},
};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", default)]
pub struct Security {
    /// Addresses and CIDR ranges. Empty admits every address.
    pub ip_allowlist: Vec<Network>,
    /// Requires a second factor of every user.
    pub mfa_required: bool,
    /// Requires a second factor of those who hold one of these roles.
    #[schema(value_type = Vec<Role>)]
    pub mfa_roles: Roles,
    pub pinned_sessions_only: bool,
    /// The tenant's own users sign in through its identity provider, and not with a password.
    pub sso_required: bool,
    pub session_lifetime_minutes: u32,
    /// How long an audit entry is kept, fixed when the entry is written.
    pub audit_retention_days: u32,
}

impl Default for Security {
    fn default() -> Self {
        Self {
            ip_allowlist: Vec::new(),
            mfa_required: false,
            mfa_roles: Roles::new(),
            pinned_sessions_only: false,
            sso_required: false,
            session_lifetime_minutes: 12 * 60,
            audit_retention_days: 2557,
        }
    }
}

impl Security {
    pub fn validate(&self) -> Result<()> {
        text::at_most("ipAllowlist", &self.ip_allowlist, 200)?;
        if !(1..=43_200).contains(&self.session_lifetime_minutes) {
            return Err(Error::invalid("sessionLifetimeMinutes must be from 1 to 43200 (30 days)"));
        }
        if !(30..=36_525).contains(&self.audit_retention_days) {
            return Err(Error::invalid("auditRetentionDays must be from 30 to 36525 (100 years)"));
        }
        Ok(())
    }

    /// Clears the rules with which a tenant can lock everyone out, and says whether there were any.
    pub fn unlock(&mut self) -> bool {
        let before = self.clone();
        self.ip_allowlist.clear();
        self.sso_required = false;
        *self != before
    }

    pub fn admits(&self, ip: IpAddr) -> bool {
        self.ip_allowlist.is_empty() || self.ip_allowlist.iter().any(|network| network.contains(ip))
    }

    pub fn needs_mfa(&self, roles: &Roles) -> bool {
        self.mfa_required || !self.mfa_roles.is_disjoint(roles)
    }

    /// When a session that began at `start` ends at the latest.
    pub fn session_end(&self, start: crate::Time) -> crate::Time {
        start + self.session_lifetime()
    }

    pub fn session_lifetime(&self) -> Duration {
        MINUTE * self.session_lifetime_minutes
    }

    pub fn audit_retention(&self) -> Duration {
        DAY * self.audit_retention_days
    }
}

/// An IPv4 or IPv6 address or CIDR range.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(try_from = "String", into = "String")]
#[schema(value_type = String)]
pub struct Network(IpNet);

impl Network {
    pub fn contains(&self, ip: IpAddr) -> bool {
        self.0.contains(&ip.to_canonical())
    }
}

impl std::str::FromStr for Network {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let text = text.trim();
        let single = || text.parse::<IpAddr>().map(|ip| IpNet::from(ip.to_canonical()));
        text.parse::<IpNet>()
            .or_else(|_| single())
            .map(|network| Self(network.trunc()))
            .map_err(|_| Error::invalid(format!("`{}` is no IP address or CIDR range", text::clip(text, 60))))
    }
}

impl TryFrom<String> for Network {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        text.parse()
    }
}

impl From<Network> for String {
    fn from(network: Network) -> Self {
        network.to_string()
    }
}

impl std::fmt::Display for Network {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}
