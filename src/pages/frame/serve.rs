//! From a request to a response.

use axum::{
    http::{StatusCode, header},
    response::Response,
};
use partywall_model::{
    Code, Error, Result,
    audit::{AuditAction, Event},
    time::DAY,
};

use super::{
    Area, Page, Reply, Request, Viewer, layout,
    reply::{Content, FLASH_COOKIE, HTML},
    uses_console,
    viewer::REMEMBERED_COOKIE,
};
use crate::{http, pages::picker};

pub(super) async fn serve(page: &'static Page, mut req: Request) -> Result<Response> {
    if let Some(ctx) = &mut req.ctx {
        match Viewer::of(ctx).await {
            Ok(viewer) => req.viewer = Some(viewer),
            // These are for readers whom the organization does not admit yet, too.
            Err(_) if matches!(page.area, Area::Docs | Area::Step) => {}
            Err(error) => return Err(error),
        }
    }
    let (reply, status) = match settle_organization(page, &req).await? {
        Some(detour) => (detour, StatusCode::OK),
        None if req.request_info.method == "POST" => act(page, &mut req).await?,
        None => (remember_organization(&req, (page.show)(&req).await?)?, StatusCode::OK),
    };
    respond(&req, reply, status).await
}

/// Refuses a reader who has no business on the page, or leads one who names no organization to one.
async fn settle_organization(page: &Page, req: &Request) -> Result<Option<Reply>> {
    if !matches!(page.area, Area::Console | Area::Portal) {
        return Ok(None);
    }
    let ctx = req.ctx()?;
    let viewer = req.viewer()?;
    let lost_all = req.query.get("tenantId") == "all" && !viewer.spans();
    let undecided = viewer.has_not_chosen() && !page.tenantless || viewer.spans() && !page.spans;
    if req.request_info.method == "POST" {
        if lost_all || undecided {
            return Err(Code::TenantRequired.with_message("Choose an organization, and send the form again"));
        }
    } else if lost_all || viewer.has_not_chosen() {
        let wanted = if lost_all { Some("all") } else { req.cookie(REMEMBERED_COOKIE) };
        let usual = if viewer.several { viewer.usual(ctx, wanted).await } else { Some(String::new()) };
        if let Some(tenant) = usual {
            return Reply::redirect(&req.here(&[("tenantId", &tenant), ("cursor", "")])).map(Some);
        }
    }
    if undecided {
        return picker::ask(req, &req.here(&[("tenantId", ""), ("q", "")]), page.spans).await.map(Some);
    }
    if !viewer.spans() && !viewer.has_not_chosen() && !page.tenantless {
        ctx.admit().await?;
    }
    let refusal = |message: String, needs: &str| {
        Err(Error::denied(message).audited_as(Event::new(AuditAction::AccessDenied).with("needs", needs)))
    };
    if page.area == Area::Console && !uses_console(&viewer.me.roles) {
        return refusal("Your role is for the portal, and does not open the console".to_owned(), "console");
    }
    match page.needs.first() {
        Some(needed) if !page.admits(viewer) => refusal(
            format!("This page needs the permission {needed}: “{}”", needed.meaning()),
            needed.as_str(),
        ),
        _ => Ok(None),
    }
}

fn remember_organization(req: &Request, reply: Reply) -> Result<Reply> {
    let chosen = req.viewer.as_ref().map_or("", |viewer| &viewer.selector);
    // Not for a logo or a search, which a tab fetches without the reader turning to it.
    if matches!(reply.content, Content::View(_)) && !chosen.is_empty() {
        return reply.cookie(req, REMEMBERED_COOKIE, chosen, DAY * 365);
    }
    Ok(reply)
}

/// Runs the action that the form names. If that is refused, the page shows again with the reason.
async fn act(page: &Page, req: &mut Request) -> Result<(Reply, StatusCode)> {
    let named = page.actions.iter().find(|(name, _)| *name == req.posted.get("_action"));
    let (_, action) = named.ok_or_else(|| Error::invalid("This page has no such form; reload it"))?;
    let error = match action(req).await {
        Ok(reply) => return Ok((reply, StatusCode::OK)),
        Err(error) => error,
    };
    // Nothing that is typed into the form would mend these.
    let hopeless = if page.area == Area::Public { Code::TenantInactive } else { Code::Unauthenticated };
    if error.code == Code::Internal || error.code == hopeless {
        return Err(error);
    }
    req.refusal = Some(error.clone());
    let Ok(reply @ Reply { content: Content::View(_), .. }) = (page.show)(req).await else {
        return Err(error);
    };
    if let Some(ctx) = &req.ctx {
        ctx.log_refusal(&error).await;
    }
    Ok((reply, http::status_of(&error)))
}

pub(super) async fn respond(req: &Request, reply: Reply, status: StatusCode) -> Result<Response> {
    let Reply { content, mut cookies } = reply;
    let mut response = match content {
        Content::Ready(response) => response,
        Content::View(view) => {
            if req.cookie(FLASH_COOKIE).is_some() {
                cookies.push(http::cookies::set(&req.request_info, FLASH_COOKIE, None)?);
            }
            http::response(view.status.unwrap_or(status), HTML, layout::render(req, &view).await?)
        }
    };
    response.headers_mut().extend(cookies.into_iter().map(|cookie| (header::SET_COOKIE, cookie)));
    Ok(response)
}
