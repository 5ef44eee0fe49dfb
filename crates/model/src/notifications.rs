//! Messages for one user, shown in the pages and mailed where mail is configured.

use serde::Serialize;
use utoipa::ToSchema;

use crate::{Time, ids::NotificationId};

#[derive(Clone, Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Notification {
    pub id: NotificationId,
    pub kind: String,
    pub title: String,
    pub message: String,
    /// A path on this server.
    pub link: Option<String>,
    pub created_at: Time,
    pub read_at: Option<Time>,
}
