//! Notifications. They are made in the transaction of what they tell of, and belong to one user.

use partywall_model::{
    ids::NotificationId, notifications::Notification, roles::Role, tenants::Tenant, users::User,
};

use super::mail;
use crate::{prelude::*, runtime::paging::Pager};

pub(crate) struct Notice<'a> {
    pub kind: &'static str,
    pub title: &'a str,
    pub message: String,
    /// A page's path, to which the tenant is added.
    pub page: &'a str,
}

/// Tells every active holder of `role`, in the pages and by mail.
pub(crate) async fn notify(
    request: &RequestInfo,
    db: &Db,
    tenant: &Tenant,
    role: &Role,
    notice: Notice<'_>,
) -> Result<()> {
    for user in store::directory::users::holding(db, role).await?.into_iter().filter(|user| user.active) {
        notify_user(request, db, tenant, &user, &notice).await?;
    }
    Ok(())
}

/// Tells one of the tenant's own users.
pub(crate) async fn notify_user(
    request: &RequestInfo,
    db: &Db,
    tenant: &Tenant,
    user: &User,
    notice: &Notice<'_>,
) -> Result<()> {
    let pw = &request.pw;
    let link =
        format!("{}{}tenantId={}", notice.page, if notice.page.contains('?') { '&' } else { '?' }, tenant.id);
    let body = format!("{}\n\n{}{link}\n", notice.message, pw.public_url());
    let notification = Notification {
        id: pw.new_id(),
        kind: notice.kind.to_owned(),
        title: notice.title.to_owned(),
        message: notice.message.clone(),
        link: Some(link),
        created_at: request.now,
        read_at: None,
    };
    store::delivery::notifications::insert(db, &user.id, &notification).await?;
    mail::queue(pw, db, &user.email, format!("{}: {}", tenant.name, notice.title), body).await.map(drop)
}

pub(crate) async fn no_compliance_manager(
    request: &RequestInfo,
    db: &Db,
    tenant: &Tenant,
    last: &User,
) -> Result<()> {
    let message = format!(
        "{} was the last active compliance manager and has been deactivated. Policy changes and exceptions wait \
         until there is another.",
        last.email
    );
    let notice = Notice {
        kind: "compliance_manager.missing",
        title: "No active compliance manager",
        message,
        page: "/admin/users",
    };
    notify(request, db, tenant, &tenant.kind.admin_role(), notice).await
}

pub(crate) async fn user_waits(request: &RequestInfo, db: &Db, tenant: &Tenant, user: &User) -> Result<()> {
    let message = format!("{} ({}) waits for your approval.", user.name, user.email);
    let notice = Notice {
        kind: "user.pending",
        title: "A user waits for approval",
        message,
        page: "/admin/users?pending=true",
    };
    notify(request, db, tenant, &tenant.kind.admin_role(), notice).await
}

pub(crate) async fn engaged(
    request: &RequestInfo,
    db: &Db,
    partner: &Tenant,
    customer: &Tenant,
) -> Result<()> {
    let message = format!("{} has engaged you. You can now assign your staff to it.", customer.name);
    let notice = Notice { kind: "engagement.new", title: "A new client", message, page: "/admin/partners" };
    notify(request, db, partner, &Role::PartnerAdmin, notice).await
}

/// The caller's own, newest first.
pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<Notification>> {
    let own = ctx.own().await?;
    let pager = Pager::new(&ctx.pw, "notifications", own.user.id.as_str(), page)?;
    let notifications =
        store::delivery::notifications::list(&own.read(), &own.user.id, pager.before(), pager.fetch())
            .await?;
    Ok(pager.page(notifications, |notification| notification.id.clone()))
}

#[derive(Debug, Serialize, ToSchema)]
pub struct Unread {
    pub unread: i64,
}

pub async fn unread(ctx: &Ctx) -> Result<Unread> {
    let own = ctx.own().await?;
    Ok(Unread { unread: store::delivery::notifications::count_unread(&own.read(), &own.user.id).await? })
}

/// Marks one as read, or all.
pub async fn mark_read(ctx: &Ctx, id: Option<&NotificationId>) -> Result<Unread> {
    let own = ctx.own().await?;
    let tx = own.write().await?;
    (store::delivery::notifications::mark_read(&tx, &own.user.id, id, ctx.now).await? || id.is_none())
        .found()?;
    let unread = store::delivery::notifications::count_unread(&tx, &own.user.id).await?;
    own.commit(
        tx,
        Event { target: id.map(ToString::to_string), ..Event::new(AuditAction::NotificationRead) },
    )
    .await?;
    Ok(Unread { unread })
}
