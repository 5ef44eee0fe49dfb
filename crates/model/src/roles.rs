//! The built-in roles and what each holds. The table in the docs is generated from this file.

use std::{collections::BTreeSet, fmt};

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use utoipa::ToSchema;

use crate::{
    Time,
    ids::RoleId,
    names::Named,
    permissions::{Permission, Permissions},
};

/// Ordered from the highest rank down, so the first of a set is the one to show.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Role {
    SuperAdmin,
    TenantAdmin,
    ComplianceManager,
    PlatformSupport,
    PartnerAdmin,
    Engineer,
    AdminViewer,
    Manager,
    Staff,
    PartnerUser,
    Scanner,
    Viewer,
    PortalUser,
    /// Means something only in a tenant that defines it.
    Custom(String),
}

crate::schema_like!(Role, String);

pub type Roles = BTreeSet<Role>;

struct Definition {
    role: Role,
    name: &'static str,
    alias: Option<&'static str>,
    title: &'static str,
    summary: &'static str,
}

macro_rules! definitions {
    ($($role:ident $name:literal $(or $alias:literal)?, $title:literal, $summary:literal;)+) => {
        [$(Definition {
            role: Role::$role,
            name: $name,
            alias: [$(Some($alias),)? None][0],
            title: $title,
            summary: $summary,
        }),+]
    };
}

static BUILT_IN: [Definition; 13] = definitions! {
    SuperAdmin "super_admin" or "platform.superadmin", "Super admin", "Everything, in every organization.";
    TenantAdmin "tenant_admin" or "client_admin", "Organization admin",
        "Everything in the organization except approving policies and exceptions.";
    ComplianceManager "compliance_manager", "Compliance manager",
        "Approves policies and exceptions, reviews evidence, reads users and the audit log.";
    PlatformSupport "platform_support", "Platform support",
        "Reads organizations, users and audit logs everywhere. No data and no changes.";
    PartnerAdmin "partner_admin", "Partner admin",
        "Records, settings and billing in assigned clients; the partner's staff at home.";
    Engineer "engineer" or "C_AI_ENGINEER", "Engineer",
        "All configuration and data, and proposes policies. Not users, billing or approvals.";
    AdminViewer "admin_viewer" or "ADMIN_VIEWER", "Console viewer", "The console, read-only.";
    Manager "manager" or "client_manager", "Manager", "Reads and writes records and settings.";
    Staff "staff" or "client_staff", "Staff", "Reads and writes records.";
    PartnerUser "partner_user", "Partner user", "Reads records, projects and settings in assigned clients.";
    Scanner "scanner", "Scanner", "Reads like a viewer, submits evidence and starts runs.";
    Viewer "viewer", "Viewer", "Reads records, packs, evidence and runs.";
    PortalUser "portal_user" or "CM_USER", "Portal user",
        "The portal only: submits evidence, starts runs and requests exceptions.";
};

impl Role {
    pub fn built_in() -> impl Iterator<Item = &'static Role> {
        BUILT_IN.iter().map(|definition| &definition.role)
    }

    /// Reads a name or an alias, in any letter case.
    pub fn parse(text: &str) -> Self {
        let text = text.trim();
        let is = |name: &str| name.eq_ignore_ascii_case(text);
        match BUILT_IN.iter().find(|each| is(each.name) || each.alias.is_some_and(is)) {
            Some(definition) => definition.role.clone(),
            None => Self::Custom(text.to_lowercase()),
        }
    }

    fn definition(&self) -> Option<&'static Definition> {
        BUILT_IN.iter().find(|definition| definition.role == *self)
    }

    pub fn as_str(&self) -> &str {
        match self {
            Self::Custom(name) => name,
            _ => self.definition().map_or("", |definition| definition.name),
        }
    }

    pub fn alias(&self) -> Option<&'static str> {
        self.definition()?.alias
    }

    pub fn title(&self) -> &str {
        self.definition().map_or(self.as_str(), |definition| definition.title)
    }

    pub fn summary(&self) -> Option<&'static str> {
        self.definition().map(|definition| definition.summary)
    }

    pub fn rank(&self) -> u8 {
        match self {
            Self::SuperAdmin => 3,
            Self::TenantAdmin => 2,
            Self::ComplianceManager => 1,
            _ => 0,
        }
    }

    pub fn is_platform(&self) -> bool {
        matches!(self, Self::SuperAdmin | Self::PlatformSupport)
    }

    pub fn is_partner(&self) -> bool {
        matches!(self, Self::PartnerAdmin | Self::PartnerUser)
    }

    /// What the role holds in a tenant that defines `custom` and is, or is not, the holder's home.
    pub fn permissions(&self, custom: &[CustomRole], held_in: HeldIn) -> Permissions {
        use Permission::*;
        const ASSESSMENTS: &[Permission] = &[ProjectRead, PackRead, RunRead, EvidenceRead];
        const READ_DATA: &[Permission] = &[ProjectRead, EdmRead, StorageRead];
        const WRITE_DATA: &[Permission] = &[EdmWrite, StorageWrite];
        const SETTINGS: &[Permission] = &[SettingsRead, SettingsWrite];
        const POLICIES: &[Permission] = &[PolicyRead, PolicyCreate, PolicyUpdate, ExceptionRead];
        const SUBMIT: &[Permission] = &[RunStart, EvidenceSubmit];

        let groups: &[&[Permission]] = match self {
            Self::SuperAdmin => return Permissions::all_except(&[]),
            Self::TenantAdmin => {
                return Permissions::all_except(&[TenantManage, PolicyApprove, ExceptionApprove]);
            }
            Self::Custom(name) => {
                let defined = custom.iter().find(|role| role.name == *name);
                return defined.map(|role| role.permissions.clone()).unwrap_or_default();
            }
            Self::PlatformSupport => &[&[UserRead, AuditRead]],
            Self::ComplianceManager => &[
                READ_DATA,
                ASSESSMENTS,
                POLICIES,
                &[PolicyApprove, ExceptionApprove, EvidenceReview, UserRead, AuditRead],
            ],
            Self::Engineer => &[
                READ_DATA,
                WRITE_DATA,
                SETTINGS,
                ASSESSMENTS,
                POLICIES,
                SUBMIT,
                &[AppRead, AppManage, ProjectManage, AuditRead, AccessCheck, ExceptionRequest, PackManage],
            ],
            Self::AdminViewer => {
                &[ASSESSMENTS, &[UserRead, AppRead, SettingsRead, AuditRead, PolicyRead, ExceptionRead]]
            }
            Self::Manager => &[READ_DATA, WRITE_DATA, SETTINGS],
            Self::Staff => &[READ_DATA, WRITE_DATA],
            Self::Viewer => &[READ_DATA, ASSESSMENTS],
            Self::Scanner => &[READ_DATA, ASSESSMENTS, SUBMIT],
            Self::PortalUser => &[ASSESSMENTS, SUBMIT, &[ExceptionRead, ExceptionRequest]],
            Self::PartnerAdmin if held_in == HeldIn::Home => &[
                READ_DATA,
                WRITE_DATA,
                SETTINGS,
                &[BillingRead, TenantUpdate, SecurityManage, UserRead, UserManage, UserApprove],
            ],
            Self::PartnerAdmin => &[READ_DATA, WRITE_DATA, SETTINGS, &[BillingRead]],
            Self::PartnerUser => &[READ_DATA, &[SettingsRead]],
        };
        let mut held = Permissions::default();
        groups.iter().for_each(|group| held.add(&Permissions::of(group)));
        held
    }
}

/// Everything that a set of roles holds together.
pub fn permissions_of<'a>(
    roles: impl IntoIterator<Item = &'a Role>,
    custom: &[CustomRole],
    held_in: HeldIn,
) -> Permissions {
    let mut held = Permissions::default();
    roles.into_iter().for_each(|role| held.add(&role.permissions(custom, held_in)));
    held
}

pub fn rank_of(roles: &Roles) -> u8 {
    roles.iter().map(Role::rank).max().unwrap_or(0)
}

/// A role that a tenant defined for itself.
#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct CustomRole {
    pub id: RoleId,
    pub name: String,
    pub permissions: Permissions,
    pub created_at: Time,
}

impl Named for Role {
    fn name(&self) -> &str {
        self.as_str()
    }

    fn from_name(text: &str) -> Option<Self> {
        Some(Self::parse(text))
    }
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

impl Serialize for Role {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

impl<'de> Deserialize<'de> for Role {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self::parse(&String::deserialize(deserializer)?))
    }
}

/// Where a user holds a role, which decides what the role gives.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeldIn {
    Home,
    /// Another tenant, by an assignment.
    Client,
}
