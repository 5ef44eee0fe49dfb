//! The sessions of one browser. A second sign-in replaces the cookie and leaves the first session
//! standing, with the clients that were signed in from it. So each session lists those before it, and
//! signing out ends them all.

use partywall_model::{
    audit::Actor,
    ids::{SessionId, UserId},
    scope::CrossTenant,
    sessions::{Session, SessionRef},
};
use partywall_store::Effect;

use crate::{access::Browser, prelude::*, runtime::crypto::Secret};

const HELD: CrossTenant = cross_tenant!("a browser's sessions are in the homes that their cookies named");
/// More than anyone signs in within one session's lifetime.
const MAX_EARLIER: usize = 50;

async fn stored(pw: &Partywall, place: &SessionRef) -> Result<Option<Session>> {
    store::sign_in::sessions::get(&pw.store.read(&HELD.enter(&place.home)), &place.id).await
}

/// The sessions that a browser holds or held, and that have not been ended; newest first.
pub(super) async fn sessions_of(browser: &Browser<'_>, pw: &Partywall) -> Result<Vec<SessionRef>> {
    let mut found = Vec::new();
    for secret in browser.secrets.iter().filter_map(|text| Secret::parse(Secret::SESSION, text)).take(4) {
        let db = pw.store.read(&HELD.enter(&secret.tenant));
        let Some(session) = store::sign_in::sessions::by_secret(&db, &secret.hash).await? else {
            continue;
        };
        let own = SessionRef { home: secret.tenant, id: session.id };
        for place in [own].into_iter().chain(session.earlier) {
            if !found.contains(&place) && stored(pw, &place).await?.is_some() {
                found.push(place);
            }
        }
    }
    found.truncate(MAX_EARLIER);
    Ok(found)
}

/// No organization's rule has a say in this.
pub async fn sign_out(ctx: &Ctx, browser: &Browser<'_>) -> Result<()> {
    if ctx.principal().session.is_none() {
        return Err(Error::denied("This is for a signed-in user; tokens and keys have no account"));
    }
    // The newest goes last, so that a sign-out that fails halfway can be repeated.
    for place in sessions_of(browser, &ctx.pw).await?.iter().rev() {
        end_as_its_user(ctx, place).await?;
    }
    Ok(())
}

/// For a client that shows which session it was signed in from, and has no cookie to show.
pub(crate) async fn sign_out_by_id(request: &RequestInfo, user: &UserId, id: &SessionId) -> Result<()> {
    let home = store::directory::tenant_of(&request.pw.store.read_across(HELD), user.as_str()).await?;
    let Some(home) = home else { return Ok(()) };
    let db = request.pw.store.read(&HELD.enter(&home));
    // Also those that have expired, since an earlier one may outlive them.
    let sessions =
        store::sign_in::sessions::list(&db, user, Time::from_millis(0), store::LAST_KEY, usize::MAX).await?;
    for session in sessions.into_iter().filter(|session| session.is_or_follows(id)) {
        let own = SessionRef { home: home.clone(), id: session.id };
        for place in session.earlier.iter().rev().chain([&own]) {
            end_as_its_user(request, place).await?;
        }
    }
    Ok(())
}

/// The entry names the session's own user, so its organization learns nothing of another's.
async fn end_as_its_user(request: &RequestInfo, place: &SessionRef) -> Result<()> {
    let tx = request.pw.store.write(&HELD.enter(&place.home)).await?;
    let Some(session) = store::sign_in::sessions::get(&tx, &place.id).await? else { return Ok(()) };
    let user = store::directory::users::get(&tx, &session.user_id).await?.found()?;
    store::sign_in::sessions::delete(&tx, &user.id, &session.id).await?;
    let event = Event::on(AuditAction::SessionEnd, &session.id);
    request.author(Actor::user(&user)).record_in(&tx, [event]).await?;
    tx.commit(Effect::Access).await
}
