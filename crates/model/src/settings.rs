//! Setting sections, which the platform declares and each tenant or project fills in.

use serde::Serialize;
use serde_json::value::RawValue;
use utoipa::ToSchema;

use crate::{Time, ids::ProjectId, records::DataScope};

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SettingSection {
    pub name: String,
    pub title: String,
    pub scope: DataScope,
    #[schema(value_type = Value)]
    pub schema: Box<RawValue>,
}

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Setting {
    pub section: String,
    pub project_id: Option<ProjectId>,
    #[schema(value_type = Value)]
    pub value: Box<RawValue>,
    /// 0 until it is first saved; the value is then made of the schema's defaults.
    pub version: i64,
    pub updated_at: Option<Time>,
}
