//! Codes and refresh tokens. They name their user, not its home, since the client that holds them may
//! belong to another tenant.
//!
//! A refresh token is a family's secret and a secret of its own. A known family with any other than
//! the current token is a token used twice, so no list of spent ones is kept.

use partywall_model::{
    ids::{TenantId, UserId},
    oauth::UserGrant,
};

use super::PROVIDER;
use crate::{crypto, prelude::*};

const CODE: &str = "pwa";
const REFRESH: &str = "pwr";

pub fn new_code(user: &UserId) -> String {
    format!("{CODE}_{user}_{}", crypto::random_text::<32>())
}

pub fn new_family(user: &UserId) -> String {
    format!("{REFRESH}_{user}_{}", crypto::random_text::<20>())
}

pub fn new_refresh_token(family: &str) -> String {
    format!("{family}_{}", crypto::random_text::<32>())
}

pub fn family_of(refresh_token: &str) -> &str {
    refresh_token.rsplit_once('_').map_or("", |(family, _)| family)
}

pub struct Held {
    pub home: TenantId,
    pub grant: UserGrant,
}

async fn home_named(pw: &Partywall, kind: &str, secret: &str) -> Result<Option<Db>> {
    let mut parts = secret.split('_');
    let plain = secret.len() < 200 && secret.bytes().all(|byte| byte.is_ascii_graphic());
    let Some(user) = (plain && parts.next() == Some(kind)).then(|| parts.next()).flatten() else {
        return Ok(None);
    };
    let home = store::directory::tenant_of(&pw.store.read_across(PROVIDER), user).await?;
    Ok(home.map(|home| pw.store.read(&PROVIDER.enter(&home))))
}

pub async fn by_code(pw: &Partywall, code: &str) -> Result<Option<Held>> {
    let Some(db) = home_named(pw, CODE, code).await? else { return Ok(None) };
    let grant = store::oauth::grants::by_code(&db, &crypto::hash(code)).await?;
    Ok(grant.map(|grant| Held { home: db.tenant().clone(), grant }))
}

/// Finds the grant of a spent token too.
pub async fn by_refresh_token(pw: &Partywall, token: &str) -> Result<Option<Held>> {
    let Some(db) = home_named(pw, REFRESH, token).await? else { return Ok(None) };
    let grant = store::oauth::grants::by_family(&db, &crypto::hash(family_of(token))).await?;
    Ok(grant.map(|grant| Held { home: db.tenant().clone(), grant }))
}

impl Held {
    pub fn is_current(&self, refresh_token: &str) -> bool {
        self.grant.refresh_hash.as_ref().is_some_and(|hash| crypto::same(hash, &crypto::hash(refresh_token)))
    }
}
