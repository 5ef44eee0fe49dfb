//! A tenant's data: records in collections, and key-value storage.

use serde::Serialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::{
    Time,
    ids::{ProjectId, RecordId, TenantId},
    permissions::Permission,
};

crate::named_enum!(
    /// Whether something belongs to the whole tenant or to one project.
    DataScope { Tenant = "tenant", Project = "project" }
);

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Collection {
    pub name: String,
    pub scope: DataScope,
    pub read_permission: String,
    pub write_permission: String,
    #[schema(value_type = Option<Value>)]
    pub schema: Option<Box<RawValue>>,
}

impl Collection {
    /// Collections that every tenant has without declaring them.
    pub const BUILT_IN: [&str; 3] = ["assets", "people", "risks"];

    pub fn plain(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            scope: DataScope::Tenant,
            read_permission: Permission::EdmRead.to_string(),
            write_permission: Permission::EdmWrite.to_string(),
            schema: None,
        }
    }
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Record {
    pub id: RecordId,
    pub tenant_id: TenantId,
    pub project_id: Option<ProjectId>,
    #[schema(value_type = std::collections::HashMap<String, Value>)]
    pub data: Box<RawValue>,
    pub version: i64,
    pub created_at: Time,
    pub updated_at: Time,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deleted_at: Option<Time>,
}

crate::named_enum!(Tier {
    /// One app.
    Private = "private",
    /// The whole tenant.
    Shared = "shared",
    /// One user in one app.
    User = "user",
});

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct StorageItem {
    pub path: String,
    #[schema(value_type = Value)]
    pub value: Box<RawValue>,
    pub version: i64,
    pub updated_at: Time,
}

impl StorageItem {
    /// What the item counts against the tenant's storage limit.
    pub fn size(&self) -> i64 {
        i64::try_from(self.path.len() + self.value.get().len()).unwrap_or(i64::MAX)
    }
}
