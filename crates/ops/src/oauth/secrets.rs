//! Codes and refresh tokens. They name their user, not its home, since the client that holds them may
//! belong to another tenant.
//!
//! A refresh token is a family's secret and a secret of its own. A known family with any other than
//! the current token is a token used twice, so no list of spent ones is kept.
//!
//! Two tabs, or a proxy's parallel requests, send the same token at once. Each token is derived from
//! the one before, so a repeat can be handed the current one, and whichever reply the client keeps works.

use std::time::Duration;

use partywall_model::{
    ids::{TenantId, UserId},
    oauth::UserGrant,
};

use super::PROVIDER;
use crate::{prelude::*, runtime::crypto};

const CODE: &str = "pwa";
const REFRESH: &str = "pwr";
const REPEATS_ALLOWED_FOR: Duration = Duration::from_secs(10);
const MAX_REFRESHES_REMEMBERED: usize = 32;

pub fn new_code(user: &UserId) -> String {
    format!("{CODE}_{user}_{}", crypto::random_text::<32>())
}

fn first_refresh_token(user: &UserId) -> String {
    format!("{REFRESH}_{user}_{}_{}", crypto::random_text::<20>(), crypto::random_text::<32>())
}

fn successor(pw: &Partywall, refresh_token: &str) -> String {
    format!("{}_{}", family_of(refresh_token), crypto::hash(pw.vault.tag(&["refresh", refresh_token])))
}

pub fn family_of(refresh_token: &str) -> &str {
    refresh_token.rsplit_once('_').map_or("", |(family, _)| family)
}

pub struct StoredGrant {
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

pub async fn by_code(pw: &Partywall, code: &str) -> Result<Option<StoredGrant>> {
    let Some(db) = home_named(pw, CODE, code).await? else { return Ok(None) };
    let grant = store::oauth::grants::by_code(&db, &crypto::hash(code)).await?;
    Ok(grant.map(|grant| StoredGrant { home: db.tenant().clone(), grant }))
}

/// Finds the grant of a spent token too.
pub async fn by_refresh_token(pw: &Partywall, token: &str) -> Result<Option<StoredGrant>> {
    let Some(db) = home_named(pw, REFRESH, token).await? else { return Ok(None) };
    let grant = store::oauth::grants::by_family(&db, &crypto::hash(family_of(token))).await?;
    Ok(grant.map(|grant| StoredGrant { home: db.tenant().clone(), grant }))
}

pub fn is_current(grant: &UserGrant, refresh_token: &str) -> bool {
    grant.refresh_hash.as_ref().is_some_and(|hash| crypto::same(hash, &crypto::hash(refresh_token)))
}

/// What a client hands in for new tokens.
#[derive(Clone, Copy)]
pub enum Spent<'a> {
    Code,
    RefreshToken(&'a str),
}

/// The refresh token to hand out for what was `spent`, which `grant` then has as its current one.
/// `None` if it was spent before, and too long ago for a repeat.
pub fn advance(pw: &Partywall, grant: &mut UserGrant, spent: Spent<'_>, now: Time) -> Option<String> {
    grant.refreshed_at.retain(|at| now <= *at + REPEATS_ALLOWED_FOR);
    let next = match spent {
        Spent::Code if grant.refresh_hash.is_some() => return None,
        Spent::Code => first_refresh_token(&grant.user_id),
        Spent::RefreshToken(token) if is_current(grant, token) => {
            grant.refreshed_at.insert(0, now);
            grant.refreshed_at.truncate(MAX_REFRESHES_REMEMBERED);
            successor(pw, token)
        }
        Spent::RefreshToken(token) => {
            let later = std::iter::successors(Some(successor(pw, token)), |token| Some(successor(pw, token)));
            return later.take(grant.refreshed_at.len()).find(|token| is_current(grant, token));
        }
    };
    grant.refresh_hash = Some(crypto::hash(&next));
    Some(next)
}
