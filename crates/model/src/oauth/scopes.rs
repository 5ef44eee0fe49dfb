//! OAuth's `scope`: the scopes of OpenID Connect, and permissions by their names.

use std::{collections::BTreeSet, fmt};

use serde::{Deserialize, Serialize};

use crate::{Error, Result, permissions::Permissions};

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

    /// Holds the permissions to `allowed`. Naming none asks for all of them.
    pub fn within(self, allowed: &Permissions) -> Result<Self> {
        if let Some(missing) = allowed.first_missing(&self.permissions) {
            return Err(Error::denied(format!("The scope {missing} has not been granted")));
        }
        let names_none = self.permissions.names().next().is_none();
        Ok(if names_none { Self { permissions: allowed.clone(), ..self } } else { self })
    }
}

impl fmt::Display for Scopes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let identity = self.identity.iter().map(|scope| scope.as_str());
        f.write_str(&identity.chain(self.permissions.names()).collect::<Vec<_>>().join(" "))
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
        Ok(Scopes::parse(asked)?.within(&allowed)?.to_string())
    }

    #[test]
    fn naming_no_permission_asks_for_all_that_are_allowed() {
        assert_eq!(narrowed("phone openid").unwrap(), "openid edm.read invoice.send");
        assert_eq!(narrowed("invoice.send email").unwrap(), "email invoice.send");
    }

    #[test]
    fn a_permission_that_is_malformed_or_not_allowed_is_an_error() {
        assert!(narrowed("edm.write").is_err());
        assert!(narrowed("edm.").is_err());
    }
}
