//! Changing one's own password.

use super::throttle::Attempt;
use crate::prelude::*;

#[derive(Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct PasswordChange {
    pub current_password: String,
    pub new_password: String,
}

/// Ends the user's other sessions and open links.
pub async fn change_password(ctx: &Ctx, change: PasswordChange) -> Result<()> {
    let own = ctx.own().await?;
    let pw = &ctx.pw;
    let id = &own.user.id;
    let event = Event::on(AuditAction::UserChangePassword, &own.user.id);
    text::password(&change.new_password)?;
    let attempt = Attempt::begin(ctx, &own.home.tenant.slug, &own.user.email).await?;
    if !pw
        .passwords
        .verify(change.current_password, store::directory::users::password_hash(&own.read(), id).await?)
        .await?
    {
        return Err(Error::invalid("currentPassword is wrong").audited_as(event));
    }
    attempt.succeeded(pw).await?;
    let hash = pw.passwords.hash(change.new_password).await?;
    let tx = own.write().await?;
    store::sign_in::sessions::get(&tx, &own.session.id).await?.ok_or_else(Error::unauthenticated)?;
    store::directory::users::set_password_hash(&tx, id, &hash).await?;
    store::sign_in::sessions::delete_all(&tx, id, Some(&own.session.id)).await?;
    store::directory::links::delete_for(&tx, Some(id)).await?;
    own.commit(tx, event).await
}
