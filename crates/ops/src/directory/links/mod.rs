//! Issuing one-time links, which `sign_in::setup` redeems. A link carries only a secret: whose it is, and in which
//! tenant with which roles, is read from the stored rows.

mod warrant;

use partywall_model::{
    tenants::Tenant,
    time::DAY,
    users::{LinkPurpose, User},
};
use partywall_store::directory::links::Link;
pub(crate) use warrant::{check_reset, end_unwarranted, end_unwarranted_in, may_still_issue};

use crate::{delivery::mail, prelude::*, runtime::crypto::Secret};

/// Stands for whoever reads the server's own output, and can do anything already.
pub(crate) const SEEN_BY_OPERATOR: &str = "system";

pub(crate) async fn store_link(
    pw: &Partywall,
    db: &Db,
    user: Option<&User>,
    purpose: LinkPurpose,
    seen_by: Option<&str>,
) -> Result<String> {
    let secret = Secret::new(Secret::LINK, db.tenant());
    let lifetime = if purpose == LinkPurpose::Setup { DAY * 7 } else { DAY };
    let link = Link {
        user_id: user.map(|user| user.id.clone()),
        purpose,
        expires_at: pw.now() + lifetime,
        seen_by: seen_by.map(str::to_owned),
    };
    store::directory::links::insert(db, &secret.hash, &link).await?;
    Ok(format!("{}/setup?token={}", pw.public_url(), secret.text))
}

/// Returns the link, unless mail is configured: then it goes to the user alone.
pub(crate) async fn issue(
    ctx: &Ctx,
    db: &Db,
    tenant: &Tenant,
    user: &User,
    purpose: LinkPurpose,
) -> Result<Option<String>> {
    let pw = &ctx.pw;
    let seen_by = pw.mailer.is_none().then_some(ctx.principal().id.as_str());
    let url = store_link(pw, db, Some(user), purpose, seen_by).await?;
    let (subject, lead, lifetime) = match purpose {
        LinkPurpose::Reset => {
            ("Reset your password for", "An admin asked you to choose a new password for", "one day")
        }
        _ => ("Your account at", "You have been given an account at", "seven days"),
    };
    let body = format!(
        "Hello {},\n\n{lead} {}. Choose your password here:\n\n{url}\n\nThe link works once, for {lifetime}. \
         You then sign in with the organization name \"{}\".\n",
        user.name, tenant.name, tenant.slug
    );
    let mailed = mail::queue(pw, db, &user.email, format!("{subject} {}", tenant.name), body).await?;
    Ok((!mailed).then_some(url))
}
