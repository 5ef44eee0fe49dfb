//! Limits on guessing passwords and codes. Attempts are counted by what was typed, so the limits
//! behave alike whether or not the organization or the account exists.

use std::{net::IpAddr, time::Duration};

use partywall_model::scope::CrossTenant;
use partywall_store::{
    Effect,
    limiter::{Limiter, Turn},
};

use crate::prelude::*;

const COUNTERS: CrossTenant = cross_tenant!("the counters are global, and hold only hashes");
const WINDOW: Duration = Duration::from_mins(15);
/// A stranger can lock an account at one address only, unless they have many addresses.
const PER_ACCOUNT_AND_SOURCE: i64 = 10;
const PER_ACCOUNT: i64 = 100;
const PER_ORGANIZATION_AND_SOURCE: i64 = 200;
const MAX_WAITING_PER_SOURCE: usize = 128;

/// One attempt at a time from each source, so that a flood holds a single place in the queue for hashing.
pub type Queues = Limiter<String>;

/// An attempt that counts as failed unless it is told otherwise.
pub struct Attempt {
    subjects: [String; 3],
    _turn: Turn<String>,
}

/// One customer of an IPv6 provider has a whole /64.
fn source(ip: IpAddr) -> String {
    match ip {
        IpAddr::V4(ip) => ip.to_string(),
        IpAddr::V6(ip) => format!("{:x}", ip.to_bits() >> 64),
    }
}

impl Attempt {
    pub async fn begin(request: &RequestInfo, organization: &str, email: &str) -> Result<Self> {
        let pw = &request.pw;
        let source = source(request.ip);
        let organization = text::fold(organization);
        let email = text::fold(email);
        let subjects = [
            pw.vault.tag(&["throttle", &organization, &email, &source]),
            pw.vault.tag(&["throttle", &organization, &email, ""]),
            pw.vault.tag(&["throttle", &organization, &source]),
        ];
        let turn = pw.sign_ins.turn(source, MAX_WAITING_PER_SOURCE).await;
        let turn =
            turn.ok_or_else(|| Error::rate_limited("Too many sign-ins at once from this address", 5))?;
        let tx = pw.store.write_across(COUNTERS).await?;
        for (subject, limit) in
            subjects.iter().zip([PER_ACCOUNT_AND_SOURCE, PER_ACCOUNT, PER_ORGANIZATION_AND_SOURCE])
        {
            let (attempts, resets_at) =
                store::sign_in::throttle::charge(&tx, subject, request.now, request.now + WINDOW).await?;
            if attempts > limit {
                let seconds = u32::try_from(resets_at.seconds() - request.now.seconds()).unwrap_or(1);
                return Err(Error::rate_limited(
                    "Too many failed attempts; try again in a few minutes",
                    seconds,
                ));
            }
        }
        tx.commit(Effect::Data).await?;
        Ok(Self { subjects, _turn: turn })
    }

    pub async fn succeeded(self, pw: &Partywall) -> Result<()> {
        let tx = pw.store.write_across(COUNTERS).await?;
        for subject in &self.subjects {
            store::sign_in::throttle::refund(&tx, subject).await?;
        }
        tx.commit(Effect::Data).await
    }
}
