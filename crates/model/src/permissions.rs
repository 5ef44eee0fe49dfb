//! Permissions: the built-in ones, and those of a tenant's own application (`invoice.send`).

use std::collections::BTreeSet;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{Error, Result, text};

macro_rules! permissions {
    ($($variant:ident = $name:literal: $meaning:literal,)+) => {
        crate::named_enum!(Permission { $($variant = $name),+ });

        impl Permission {
            /// What the permission allows, in plain words.
            pub const fn meaning(self) -> &'static str {
                match self {
                    $(Self::$variant => $meaning),+
                }
            }
        }
    };
}

permissions! {
    TenantManage = "tenant.manage": "Create, suspend and erase organizations, and set their plans",
    TenantUpdate = "tenant.update": "Change the organization's name and logo",
    SecurityManage = "security.manage": "Change sign-in, network and retention rules, and export data",
    PartnerManage = "partner.manage": "Admit partners and end outside access",
    UserRead = "user.read": "See users, groups and roles",
    UserManage = "user.manage": "Invite and manage users, their roles and groups",
    UserApprove = "user.approve": "Approve users who wait for access",
    RoleManage = "role.manage": "Define custom roles",
    AppRead = "app.read": "See apps and API keys",
    AppManage = "app.manage": "Register apps and make API keys",
    ProjectRead = "project.read": "See projects",
    ProjectManage = "project.manage": "Create projects and declare collections",
    SettingsRead = "settings.read": "See settings",
    SettingsWrite = "settings.write": "Change settings",
    EdmRead = "edm.read": "Read records",
    EdmWrite = "edm.write": "Create, change and delete records",
    StorageRead = "storage.read": "Read storage",
    StorageWrite = "storage.write": "Write to storage",
    BillingRead = "billing.read": "See the plan, usage and invoices",
    AuditRead = "audit.read": "Read the audit log",
    AccessCheck = "access.check": "Ask for access decisions and their reasons",
    PolicyRead = "policy.read": "Read policies",
    PolicyCreate = "policy.create": "Propose policies",
    PolicyUpdate = "policy.update": "Propose changes to policies",
    PolicyApprove = "policy.approve": "Approve policies and pack changes",
    ExceptionRead = "exception.read": "See exceptions",
    ExceptionRequest = "exception.request": "Request exceptions",
    ExceptionApprove = "exception.approve": "Approve exceptions",
    PackRead = "pack.read": "See compliance packs",
    PackManage = "pack.manage": "Define and bind compliance packs",
    RunRead = "run.read": "See assessment runs",
    RunStart = "run.start": "Start assessment runs",
    EvidenceRead = "evidence.read": "See evidence",
    EvidenceSubmit = "evidence.submit": "Submit evidence",
    EvidenceReview = "evidence.review": "Accept or reject evidence",
    DocsAdmin = "docs.admin": "Read the admin documentation",
}

impl Permission {
    /// Only built-in roles hold these: no custom role, app or key.
    pub const NEVER_DELEGATED: &[Self] = &[Self::TenantManage, Self::DocsAdmin];
    /// Only people hold these: no app or key.
    pub const APPROVALS: &[Self] = &[Self::PolicyApprove, Self::ExceptionApprove];

    /// Whether every change under this permission holds for the whole organization, so that nobody who
    /// is limited to projects makes one. Users, apps, engagements and settings are judged one by one.
    pub const fn changes_every_project(self) -> bool {
        use Permission::*;
        match self {
            TenantUpdate | SecurityManage | RoleManage | PackManage | EvidenceReview => true,
            PolicyCreate | PolicyUpdate | PolicyApprove | ExceptionApprove => true,
            TenantManage | PartnerManage | UserManage | UserApprove | AppManage | ProjectManage => false,
            SettingsWrite | EdmWrite | StorageWrite | ExceptionRequest | RunStart | EvidenceSubmit => false,
            UserRead | AppRead | ProjectRead | SettingsRead | EdmRead | StorageRead | BillingRead => false,
            AuditRead | AccessCheck | PolicyRead | ExceptionRead | PackRead | RunRead => false,
            EvidenceRead | DocsAdmin => false,
        }
    }

    /// The part before the dot, which policies see as the type of the resource.
    pub fn resource(self) -> &'static str {
        self.as_str().split('.').next().unwrap_or_default()
    }

    const fn bit(self) -> u64 {
        1 << self as u32
    }
}

/// A set of permissions, written as a list of their names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Permissions {
    built_in: u64,
    custom: BTreeSet<String>,
    /// Holds every permission of the tenant's own application, named anywhere or not.
    every_custom: bool,
}

crate::schema_like!(Permissions, Vec<String>);

impl Permissions {
    pub fn of(permissions: &[Permission]) -> Self {
        Self { built_in: permissions.iter().fold(0, |bits, each| bits | each.bit()), ..Self::default() }
    }

    pub fn all_except(withheld: &[Permission]) -> Self {
        let built_in = Self::of(Permission::ALL).built_in & !Self::of(withheld).built_in;
        Self { built_in, custom: BTreeSet::new(), every_custom: true }
    }

    pub fn parse<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> Result<Self> {
        let mut set = Self::default();
        for name in names {
            match Permission::parse(name.as_ref()) {
                Some(permission) => set.built_in |= permission.bit(),
                None => drop(set.custom.insert(custom_name(name.as_ref())?)),
            }
            if set.custom.len() > 200 {
                return Err(Error::invalid("A list may have at most 200 permissions of your own"));
            }
        }
        Ok(set)
    }

    pub fn has(&self, permission: Permission) -> bool {
        self.built_in & permission.bit() != 0
    }

    pub fn has_named(&self, name: &str) -> bool {
        match Permission::parse(name) {
            Some(permission) => self.has(permission),
            None => self.every_custom || self.custom.contains(name),
        }
    }

    pub fn first_of(&self, permissions: &[Permission]) -> Option<Permission> {
        permissions.iter().copied().find(|permission| self.has(*permission))
    }

    pub fn has_every_custom(&self) -> bool {
        self.every_custom
    }

    pub fn add(&mut self, other: &Self) {
        self.built_in |= other.built_in;
        self.custom.extend(other.custom.iter().cloned());
        self.every_custom |= other.every_custom;
    }

    #[must_use]
    pub fn intersect(&self, other: &Self) -> Self {
        let in_both = |name: &&String| self.has_named(name) && other.has_named(name);
        Self {
            built_in: self.built_in & other.built_in,
            custom: self.custom.union(&other.custom).filter(in_both).cloned().collect(),
            every_custom: self.every_custom && other.every_custom,
        }
    }

    /// Names something in `wanted` that this set lacks.
    pub fn first_missing<'a>(&self, wanted: &'a Self) -> Option<&'a str> {
        let unnamed = (wanted.every_custom && !self.every_custom).then_some("every application permission");
        wanted.names().find(|name| !self.has_named(name)).or(unnamed)
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        let built_in = Permission::ALL.iter().filter(|each| self.has(**each)).map(|each| each.as_str());
        built_in.chain(self.custom.iter().map(String::as_str))
    }
}

fn custom_name(name: &str) -> Result<String> {
    let part = |part: &str| {
        !part.is_empty() && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '-')
    };
    if name.len() <= 100 && name.contains('.') && name.split('.').all(part) {
        return Ok(name.to_owned());
    }
    Err(Error::invalid(format!(
        "`{}` is not a permission: write a resource and an action, like edm.read or invoice.send",
        text::clip(name, 100)
    )))
}

impl Serialize for Permissions {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.names())
    }
}

impl<'de> Deserialize<'de> for Permissions {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::parse(Vec::<String>::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}
