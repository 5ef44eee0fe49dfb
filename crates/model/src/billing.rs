//! What the platform supplies for billing: limits, features and invoices. Partywall charges nobody.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Error, Result, Time, ids::InvoiceId, text};

crate::named_enum!(
    /// Something that is counted and can be limited.
    Meter { Users = "users", Projects = "projects", Apps = "apps", Records = "records", StorageBytes = "storageBytes" }
);

/// An amount for each meter. As limits, null means none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase", default, deny_unknown_fields)]
pub struct Amounts {
    pub users: Option<i64>,
    pub projects: Option<i64>,
    pub apps: Option<i64>,
    pub records: Option<i64>,
    pub storage_bytes: Option<i64>,
}

impl Amounts {
    pub fn from_fn(amount: impl Fn(Meter) -> Option<i64>) -> Self {
        Self {
            users: amount(Meter::Users),
            projects: amount(Meter::Projects),
            apps: amount(Meter::Apps),
            records: amount(Meter::Records),
            storage_bytes: amount(Meter::StorageBytes),
        }
    }

    pub fn get(&self, meter: Meter) -> Option<i64> {
        match meter {
            Meter::Users => self.users,
            Meter::Projects => self.projects,
            Meter::Apps => self.apps,
            Meter::Records => self.records,
            Meter::StorageBytes => self.storage_bytes,
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Entitlements {
    pub limits: Amounts,
    /// Shown in access tokens as `entitlements`.
    pub features: BTreeSet<String>,
}

impl Entitlements {
    pub fn validate(&self) -> Result<()> {
        if let Some(meter) = Meter::ALL.iter().find(|meter| self.limits.get(**meter).is_some_and(|n| n < 0)) {
            return Err(Error::invalid(format!("The limit on {meter} must not be negative")));
        }
        text::at_most("features", &Vec::from_iter(&self.features), 100)?;
        self.features.iter().try_for_each(|feature| text::line("A feature", feature, 63).map(drop))
    }
}

crate::named_enum!(InvoiceStatus { Open = "open", Paid = "paid", Void = "void" });

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Invoice {
    pub id: InvoiceId,
    pub number: String,
    /// In the currency's smallest unit, such as cents.
    pub amount: i64,
    pub currency: String,
    pub status: InvoiceStatus,
    pub issued_at: Time,
    pub has_pdf: bool,
}
