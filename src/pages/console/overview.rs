//! The console's first page: what the reader's role lets them see, at a glance.

use partywall_model::{
    audit::{Entry, Outcome},
    error::OrNone,
};
use partywall_ops::{
    audit,
    audit::AuditFilter,
    directory::{users, users::UserFilter},
    policies::approvals,
    runtime::paging,
    tenants::organization,
};

use super::{chart, editors::Projects, span::Organizations};
use crate::pages::{account::in_plain_words, audit::actor, prelude::*};

pub fn pages() -> Vec<Page> {
    vec![page!(Console "/admin", show).spans().nav(Section::Home, Icon::Home, "Overview")]
}

fn how_many<T>(page: &paging::Page<T>) -> String {
    format!("{}{}", page.items.len(), if page.next_cursor.is_some() { "+" } else { "" })
}

async fn show(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let viewer = req.viewer()?;
    if viewer.spans() {
        let all = latest(req, None, 12).await?;
        let refused = latest(req, Some(Outcome::Denied), 12).await?;
        return View::new("Overview")
            .lead("The latest across every organization.")
            .with(tiles(parts![all, refused]))
            .reply();
    }
    let tenant = organization::current(ctx).await?.tenant;
    let mut figures = Vec::new();
    if req.can(Permission::UserRead) {
        let filter = UserFilter { pending: Some(true), ..UserFilter::default() };
        let waiting = users::list(ctx, &filter, &PageQuery::largest(None)).await?;
        figures.push(stat("Users", &number(tenant.user_count), &req.url("/admin/users")));
        figures.push(stat("Users waiting", &how_many(&waiting), &req.url("/admin/users?pending=true")));
    }
    if req.can(Permission::PolicyApprove) || req.can(Permission::ExceptionApprove) {
        let waiting = approvals::pending(ctx, &PageQuery::largest(None)).await.unless_refused()?;
        figures.extend(
            waiting.map(|page| stat("Approvals waiting", &how_many(&page), &req.url("/admin/approvals"))),
        );
    }
    let projects = Projects::of(req).await.unless_refused()?.filter(|_| req.can(Permission::ProjectRead));
    let inactive = (tenant.status != partywall_model::tenants::TenantStatus::Active).then(|| {
        notice(
            Tone::Warn,
            format!("This organization is {}. Only platform staff can enter it.", tenant.status),
        )
    });
    let portal =
        req.can(Permission::EvidenceSubmit).then(|| button_link(&req.url("/cm"), "Compliance portal"));
    let view = View::new("Overview").action(portal).with(inactive);
    if !req.can(Permission::AuditRead) {
        let permissions = Card::new("What you may do").with(in_plain_words(&viewer.me.permissions));
        return view
            .with(stats(figures))
            .with(columns(parts![projects.map(|own| project_list(req, &own))], parts![permissions]))
            .reply();
    }
    let days = audit::activity(ctx).await?.items;
    figures
        .extend(projects.map(|own| stat("Projects", &own.0.len().to_string(), &req.url("/admin/projects"))));
    let refusals = number(days.iter().map(|day| day.denied).sum());
    figures.push(stat("Refusals in 14 days", &refusals, &req.url("/admin/audit?outcome=denied")));
    view.with(stats(figures))
        .with(
            Card::new("Activity")
                .note("Audit entries on each of the last 14 days.")
                .with(chart::activity(&days)),
        )
        .with(tiles(parts![latest(req, None, 5).await?, latest(req, Some(Outcome::Denied), 5).await?]))
        .reply()
}

fn project_list(req: &Request, projects: &Projects) -> Card {
    let rows = projects.0.iter().take(10).map(|project| {
        parts![
            link(&req.url(&format!("/admin/projects/{}", project.reference)), &project.name),
            date(project.created_at)
        ]
    });
    let table =
        Table::new(&["Project", "Created"]).rows(rows).empty("No projects", "None has been opened to you.");
    Card::new("Your projects").action(link(&req.url("/admin/projects"), "See all")).with(table)
}

async fn latest(req: &Request, outcome: Option<Outcome>, limit: usize) -> Result<Card> {
    let filter = AuditFilter { outcome, ..AuditFilter::default() };
    let page = PageQuery { limit: Some(limit), cursor: None };
    let entries = audit::list(req.ctx()?, &filter, &page).await?.items;
    let organizations =
        Organizations::of(req, entries.iter().map(|entry| &entry.tenant_id).collect()).await?;
    let row = |entry: &Entry| {
        let place = organizations.name(&entry.tenant_id);
        let who = html!("{}{}", actor(entry), (!place.is_empty()).then(|| html!(" in {}", place)));
        parts![pair(code(&entry.action), who), time(entry.time)]
    };
    let table = Table::new(&["Action", "Time"])
        .rows(entries.iter().map(row))
        .empty("Nothing so far", "Requests that are refused will show here.");
    let (title, all) = if outcome.is_some() {
        ("Latest refusals", "/admin/audit?outcome=denied")
    } else {
        ("Latest entries", "/admin/audit")
    };
    Ok(Card::new(title).action(link(&req.url(all), "See all")).with(table))
}
