//! Lists over "All organizations", whose rows each say and lead to their own.

use std::collections::{BTreeMap, BTreeSet};

use partywall_model::ids::TenantId;

use crate::pages::{frame::with_query, prelude::*};

pub struct Organizations<'a> {
    req: &'a Request,
    /// Empty when the list is of one organization.
    names: BTreeMap<TenantId, String>,
}

impl<'a> Organizations<'a> {
    pub async fn of(req: &'a Request, ids: BTreeSet<&TenantId>) -> Result<Self> {
        let mut names = BTreeMap::new();
        let spans = req.viewer()?.spans();
        for id in ids.into_iter().filter(|_| spans).collect::<Vec<_>>() {
            let admitted = req.ctx()?.naming(id).admit().await;
            names.insert(
                id.clone(),
                admitted.map_or_else(|_| id.to_string(), |admitted| admitted.tenant().name.clone()),
            );
        }
        Ok(Self { req, names })
    }

    /// A table leaves the column out when this is empty.
    pub fn name(&self, id: &TenantId) -> Html {
        self.names.get(id).into()
    }

    pub fn url(&self, path: &str, id: &TenantId) -> String {
        if self.names.is_empty() {
            self.req.url(path)
        } else {
            with_query(path, &[("tenantId", id.as_str())])
        }
    }
}
