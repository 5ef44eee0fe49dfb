//! OAuth's `scope`: the scopes of OpenID Connect, and permissions by their names.

use std::{collections::BTreeSet, fmt};

use serde::{Deserialize, Serialize};

use crate::{
    Error, Result,
    permissions::{Permission, Permissions},
};

crate::named_enum!(IdentityScope {
    OpenId = "openid",
    Profile = "profile",
    Email = "email",
    OfflineAccess = "offline_access",
});

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Scopes {
    pub identity: BTreeSet<IdentityScope>,
    pub permissions: Permissions,
}

impl Scopes {
    /// OpenID Connect has a provider pass over scopes that it does not know, such as `phone`. A name
    /// with a dot is meant as a permission, so a malformed one is an error.
    pub fn parse(text: &str) -> Result<Self> {
        Ok(Self {
            identity: text.split_whitespace().filter_map(IdentityScope::parse).collect(),
            permissions: Permissions::parse(text.split_whitespace().filter(|name| name.contains('.')))?,
        })
    }

    pub fn has(&self, scope: IdentityScope) -> bool {
        self.identity.contains(&scope)
    }

    /// What discovery lists: the scopes of OpenID Connect, and every permission that a client can hold.
    pub fn advertised() -> Self {
        let for_people = [Permission::NEVER_DELEGATED, Permission::APPROVALS].concat();
        let built_in = Permissions::of(Permission::ALL);
        Self {
            identity: IdentityScope::ALL.iter().copied().collect(),
            permissions: built_in.intersect(&Permissions::all_except(&for_people)),
        }
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.identity.iter().map(|scope| scope.as_str()).chain(self.permissions.names())
    }
}

/// What libraries ask of every provider. These say nothing about permissions.
const PASSED_OVER: [&str; 4] = ["address", "phone", "groups", "roles"];

/// The `scope` of a request.
pub struct AskedScopes {
    named: Scopes,
    /// A word such as `edm:read` may be meant as a limit, so it never leads to every permission.
    has_unknown_word: bool,
}

fn not_granted(name: &str) -> Error {
    Error::denied(format!("The scope {name} has not been granted"))
}

impl AskedScopes {
    pub fn parse(text: &str) -> Result<Self> {
        let is_known = |word: &str| {
            word.contains('.') || IdentityScope::parse(word).is_some() || PASSED_OVER.contains(&word)
        };
        Ok(Self { named: Scopes::parse(text)?, has_unknown_word: !text.split_whitespace().all(is_known) })
    }

    fn leaves_permissions_open(&self) -> bool {
        !self.has_unknown_word && self.named.permissions.names().next().is_none()
    }

    fn repeats_discovery(&self) -> bool {
        self.named.permissions.first_missing(&Scopes::advertised().permissions).is_none()
    }

    fn among(&self, allowed: &Permissions) -> Permissions {
        if self.leaves_permissions_open() {
            allowed.clone()
        } else {
            self.named.permissions.intersect(allowed)
        }
    }

    /// For a user: what the client is `allowed` of it, unless that is none of what it named.
    pub fn for_user(self, allowed: &Permissions) -> Result<Scopes> {
        let permissions = self.among(allowed);
        if let Some(missing) = allowed.first_missing(&self.named.permissions)
            && permissions.names().next().is_none()
            && !self.repeats_discovery()
        {
            return Err(not_granted(missing));
        }
        Ok(Scopes { permissions, ..self.named })
    }

    /// For a client that acts for itself. It knows its own scopes, so any other word is a mistake.
    pub fn for_client(text: &str, allowed: &Permissions) -> Result<Scopes> {
        let asked = Self::parse(text)?;
        if !asked.repeats_discovery()
            && let Some(missing) = allowed.first_missing(&Permissions::parse(text.split_whitespace())?)
        {
            return Err(not_granted(missing));
        }
        Ok(Scopes { permissions: asked.among(allowed), ..Scopes::default() })
    }

    /// For a refresh, which may repeat what was `first` asked for, or narrow what that was `granted`.
    pub fn for_refresh(self, first: &Self, granted: &Scopes) -> Result<Scopes> {
        let mut may_name = granted.permissions.clone();
        may_name.add(&first.named.permissions);
        if may_name.first_missing(&self.named.permissions).is_some()
            || !self.named.identity.is_subset(&granted.identity)
        {
            return Err(Error::invalid("A refresh can narrow the scope, and never widen it"));
        }
        let permissions = if first.leaves_permissions_open() {
            self.among(&granted.permissions)
        } else {
            self.named.permissions.intersect(&granted.permissions)
        };
        Ok(Scopes { permissions, ..self.named })
    }
}

impl fmt::Display for Scopes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.names().collect::<Vec<_>>().join(" "))
    }
}

impl TryFrom<String> for Scopes {
    type Error = Error;

    fn try_from(text: String) -> Result<Self> {
        Self::parse(&text)
    }
}

impl From<Scopes> for String {
    fn from(scopes: Scopes) -> Self {
        scopes.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn narrowed(asked: &str) -> Result<String> {
        let allowed = Permissions::parse(["edm.read", "invoice.send"])?;
        Ok(AskedScopes::parse(asked)?.for_user(&allowed)?.to_string())
    }

    #[test]
    fn naming_no_permission_asks_for_all_that_are_allowed() {
        assert_eq!(narrowed("phone openid").unwrap(), "openid edm.read invoice.send");
        assert_eq!(narrowed("invoice.send email").unwrap(), "email invoice.send");
    }

    #[test]
    fn a_word_that_is_not_understood_never_asks_for_all() {
        for word in ["edm:read", "read", "edm_read", "edm", "OpenID"] {
            assert_eq!(narrowed(&format!("openid {word}")).unwrap(), "openid", "{word}");
        }
    }

    #[test]
    fn a_permission_that_is_malformed_or_not_allowed_is_an_error() {
        assert!(narrowed("edm.write").is_err());
        assert!(narrowed("edm.").is_err());
    }
}
