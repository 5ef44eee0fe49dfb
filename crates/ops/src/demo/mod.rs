//! Sample organizations for `serve --demo`. They are made through the ordinary operations, by the
//! people who would make them, so the audit logs read like real ones.

mod compliance;
mod content;
mod people;
mod policies;
mod services;

use std::{net::Ipv4Addr, sync::Arc, time::Duration};

use partywall_model::{ids::TenantId, scope::CrossTenant};
pub use people::{ACCOUNTS, Account, PASSWORD};
use serde::de::DeserializeOwned;

use crate::{access::Principal, prelude::*};

const DEMO: CrossTenant = cross_tenant!("the demo acts as its own sample users");

/// Adds the samples, unless they are there. It refuses a database with other tenants or staff,
/// since the samples include a `super_admin` whose password everyone knows.
pub async fn seed(pw: &Partywall) -> Result<()> {
    if is_present(pw).await? {
        return Ok(());
    }
    let across = pw.store.read_across(DEMO);
    let platform = across.tenant(&pw.platform).await?;
    let staff =
        store::directory::users::list(&platform, &store::directory::users::Filter::default(), "", 1).await?;
    if !staff.is_empty() || store::tenants::ids_from(&across, "", 2).await?.len() > 1 {
        return Err(Error::invalid(
            "--demo adds accounts with a well-known password, so it needs a database of its own; \
             give it an empty PARTYWALL_DATA_DIR",
        ));
    }
    let stage = Stage { pw, ago: Duration::ZERO };
    people::seed(&stage.hours_ago(290)).await?;
    content::seed(&stage.hours_ago(268)).await?;
    Box::pin(services::seed(&stage.hours_ago(245))).await?;
    Box::pin(compliance::seed(&stage.hours_ago(220))).await?;
    Box::pin(policies::seed(&stage.hours_ago(3))).await?;
    pw.clock.set_back(Duration::ZERO);
    Ok(())
}

pub async fn is_present(pw: &Partywall) -> Result<bool> {
    Ok(store::directory::users::by_email(&pw.store.read(&DEMO.enter(&pw.platform)), ACCOUNTS[0].email)
        .await?
        .is_some())
}

struct Stage<'a> {
    pw: &'a Partywall,
    /// The samples are dated over the last days. An audit log's time never runs backwards, so go in order.
    ago: Duration,
}

impl Stage<'_> {
    fn hours_ago(&self, hours: u64) -> Self {
        Self { pw: self.pw, ago: Duration::from_hours(hours) }
    }

    fn acting_as(&self, principal: Principal) -> Ctx {
        self.pw.clock.set_back(self.ago);
        let request = RequestInfo::new(self.pw, Ipv4Addr::LOCALHOST.into(), "POST", "/demo");
        Ctx::acting_as(&request, Arc::new(principal))
    }

    fn operator(&self) -> Ctx {
        self.acting_as(Principal::admin_token(&self.pw.platform))
    }

    async fn tenant(&self, slug: &str) -> Result<TenantId> {
        store::tenants::id_by_slug(&self.pw.store.read_across(DEMO), slug).await?.found()
    }

    /// One of `ACCOUNTS`, signed in at its home.
    async fn user(&self, email: &str) -> Result<Ctx> {
        let home =
            self.tenant(ACCOUNTS.iter().find(|account| account.email == email).found()?.organization).await?;
        let user = store::directory::users::by_email(&self.pw.store.read(&DEMO.enter(&home)), email)
            .await?
            .found()?;
        let ctx = self.acting_as(Principal::of_user(self.pw, &home, &user.id).await?.found()?).naming(&home);
        let tx = self.pw.store.write(&DEMO.enter(&home)).await?;
        store::directory::users::note_sign_in(&tx, &user.id, ctx.now).await?;
        tx.commit(store::Effect::Data).await?;
        Ok(ctx)
    }
}

/// An operation's input, written as the JSON that a client would send.
fn input<T: DeserializeOwned>(json: serde_json::Value) -> Result<T> {
    serde_json::from_str(&json.to_string()).map_err(Error::internal)
}
