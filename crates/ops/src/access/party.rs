//! A person and the apps and keys that they made are one party: whoever has seen a secret can act as
//! its holder. Nor does a credential outlast itself by making another.

use super::Principal;
use crate::prelude::*;

impl Access {
    /// Notes that the caller is handed the secret of an app or key.
    pub(crate) async fn note_maker(&self, db: &Db, credential: &str) -> Result<()> {
        store::clients::makers::add(db, credential, &self.ctx.principal().id).await
    }

    /// Whether the caller is `other`, made it or was made by it, or has a maker in common with it.
    pub(crate) async fn is_one_party_with(&self, db: &Db, other: &str) -> Result<bool> {
        let own = with_makers(db, &self.ctx.principal().id).await?;
        Ok(with_makers(db, other).await?.iter().any(|id| own.contains(id)))
    }

    /// When the caller ends, if it is an API key that expires. A session or a token only stands for
    /// its holder, who goes on.
    pub(crate) async fn own_expiry(&self, db: &Db) -> Result<Option<Time>> {
        let key = store::clients::api_keys::get(db, &self.ctx.principal().id.as_str().into()).await?;
        Ok(key.and_then(|key| key.expires_at))
    }

    /// For handing the caller an app's secret, which never expires.
    pub(crate) async fn hand_over_secret(&self, db: &Db, app: &str) -> Result<()> {
        if self.own_expiry(db).await?.is_some() {
            return Err(Error::denied(
                "A key that expires cannot make an app's secret, which would outlast it",
            ));
        }
        self.note_maker(db, app).await
    }
}

async fn with_makers(db: &Db, id: &str) -> Result<Vec<String>> {
    let mut party = store::clients::makers::behind(db, id).await?;
    // It is no person: it sets up credentials for others, and could make an approver of its own anyway.
    party.retain(|maker| maker != Principal::ADMIN_TOKEN);
    party.push(id.to_owned());
    Ok(party)
}
