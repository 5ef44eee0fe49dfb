//! Enumerations that have one spelling on the wire, in the database and in messages.

/// Declares an enum whose variants are written as the given strings.
#[macro_export]
macro_rules! named_enum {
    ($(#[$meta:meta])* $name:ident { $($(#[$doc:meta])* $variant:ident = $text:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[derive(serde::Serialize, serde::Deserialize, utoipa::ToSchema)]
        pub enum $name {
            // utoipa does not see a name that reaches serde's attribute through a macro.
            $($(#[$doc])* #[serde(rename = $text)] #[schema(rename = $text)] $variant),+
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub const fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $text),+
                }
            }

            pub fn parse(text: &str) -> Option<Self> {
                match text {
                    $($text => Some(Self::$variant),)+
                    _ => None,
                }
            }
        }

        impl $crate::names::Named for $name {
            fn name(&self) -> &str {
                self.as_str()
            }

            fn from_name(text: &str) -> Option<Self> {
                Self::parse(text)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(self.as_str())
            }
        }
    };
}

/// A value that is stored as a short string: an id or a named variant.
pub trait Named: Sized {
    fn name(&self) -> &str;
    fn from_name(text: &str) -> Option<Self>;
}

/// Describes a type in the OpenAPI document as the simpler type that it is written as.
#[macro_export]
macro_rules! schema_like {
    ($name:ty, $written:ty) => {
        impl utoipa::PartialSchema for $name {
            fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::schema::Schema> {
                <$written as utoipa::PartialSchema>::schema()
            }
        }

        impl utoipa::ToSchema for $name {}
    };
}

#[cfg(test)]
mod tests {
    use serde_json::json;
    use utoipa::PartialSchema;

    use crate::Code;

    #[test]
    fn the_schema_lists_the_names_that_are_on_the_wire() {
        assert_eq!(json!(Code::schema())["enum"], json!(Code::ALL));
    }
}
