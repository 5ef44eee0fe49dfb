//! Ids are a prefix for the kind, then 56 bits of time and 104 random bits in sortable base 32.
//! They sort in order of creation, so a list pages by id alone.
//!
//! Any text converts to an id. One that the server never made simply finds nothing, so a malformed
//! id is answered exactly like an unknown one.

use data_encoding::BASE32_DNSSEC;

pub trait Id: for<'a> From<&'a str> {
    const PREFIX: &'static str;

    fn compose(micros: u64, random: [u8; 13]) -> Self {
        let bytes = [&micros.to_be_bytes()[1..], &random[..]].concat();
        Self::from(&format!("{}-{}", Self::PREFIX, BASE32_DNSSEC.encode(&bytes)))
    }
}

/// Declares an id type with its prefix.
#[macro_export]
macro_rules! id {
    ($name:ident, $prefix:literal) => {
        #[derive(
            Clone,
            Debug,
            PartialEq,
            Eq,
            PartialOrd,
            Ord,
            Hash,
            serde::Serialize,
            serde::Deserialize,
            utoipa::ToSchema,
        )]
        #[schema(value_type = String)]
        pub struct $name(std::sync::Arc<str>);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl $crate::ids::Id for $name {
            const PREFIX: &'static str = $prefix;
        }

        impl From<&str> for $name {
            fn from(text: &str) -> Self {
                Self(text.into())
            }
        }

        impl $crate::names::Named for $name {
            fn name(&self) -> &str {
                &self.0
            }

            fn from_name(text: &str) -> Option<Self> {
                Some(text.into())
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(&self.0)
            }
        }
    };
}

id!(TenantId, "tnt");
id!(UserId, "usr");
id!(SessionId, "ses");
id!(ProjectId, "prj");
id!(GroupId, "grp");
id!(RoleId, "rol");
id!(AppId, "app");
id!(ApiKeyId, "key");
id!(RecordId, "rec");
id!(InvoiceId, "inv");
id!(NotificationId, "ntf");
id!(MailId, "mail");
id!(SigningKeyId, "sig");
id!(RequestId, "req");
id!(TokenId, "tok");
