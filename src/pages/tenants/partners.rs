//! Who from outside works in a customer, and whom a partner works for.

use partywall_model::{
    partners::{Assignment, Engagement},
    projects::ProjectSet,
    roles::Role,
    tenants::TenantKind,
};
use partywall_ops::tenants::{assignments, partners, partners::EngagementTerms};

use crate::pages::{
    console::editors::{Projects, expiry_field, posted_projects},
    frame::Viewer,
    prelude::*,
};

pub fn pages() -> Vec<Page> {
    let page = page!(Console "/admin/partners", show; engage, end, remove_outsider)
        .needs(&[Permission::PartnerManage, Permission::UserManage]);
    let listed = |viewer: &Viewer| is_partner(viewer) || viewer.me.permissions.has(Permission::PartnerManage);
    vec![page.listed_if(listed).nav(Section::People, Icon::Link, "Partners")]
}

fn is_partner(viewer: &Viewer) -> bool {
    viewer.me.organization.kind == TenantKind::Partner
}

const READ_ONLY: &str = "Read only";
const READ_AND_WRITE: &str = "Read and write";

fn extent(engagement: &Engagement) -> &'static str {
    match engagement.highest_role() {
        Some(Role::PartnerAdmin) => READ_AND_WRITE,
        Some(_) => READ_ONLY,
        None => "Nothing",
    }
}

fn role_field(highest: Option<Role>) -> Field {
    let choices = vec![
        Choice::new(Role::PartnerUser.as_str(), READ_ONLY).hint("Records, projects and settings."),
        Choice::new(Role::PartnerAdmin.as_str(), READ_AND_WRITE)
            .hint("Its admins also change those, and see billing."),
    ];
    Field::radios("role", "Its staff may", choices).values(highest.as_ref().map(Role::as_str))
}

async fn show(req: &Request) -> Result<Reply> {
    if is_partner(req.viewer()?) {
        return clients(req).await;
    }
    let ctx = req.ctx()?;
    let projects = Projects::of(req).await?;
    let engagements = partners::list(ctx, &PageQuery::largest(None)).await?.items;
    let engagement = |each: &Engagement| {
        let about =
            |action, label| req.form(action, label).hidden("partner", each.partner_tenant_id.as_str());
        let terms = about("engage", "Save").hidden("existing", "true").version(each.version());
        let terms = terms.field(role_field(each.highest_role())).fields(projects.editor(&each.project_ids));
        let terms = terms.field(expiry_field().values(each.expires_at.map(iso_date).as_deref()));
        let end = about("end", "End").danger().confirm(
            &format!("End the engagement of {}?", each.partner_name),
            "All of its staff lose access at once.",
        );
        parts![
            &each.partner_name,
            extent(each),
            projects.describe(&each.project_ids),
            date_or(each.expires_at, "No end"),
            row(parts![terms.quiet().dialog("Edit terms"), end])
        ]
    };
    // The terms that were typed for an engagement that has ended meanwhile come back as a new one.
    let is_posted = |each: &Engagement| each.partner_tenant_id.as_str() == req.posted.get("partner");
    let existing = if engagements.iter().any(is_posted) { "" } else { req.posted.get("existing") };
    let engagements = Table::new(&["Partner", "Staff may", "Projects", "Until", ""])
        .rows(engagements.iter().map(engagement))
        .empty("No partners", "Engage one to let its staff work in your organization.");

    let outsiders = assignments::outsiders(ctx, &req.paging()).await?;
    let outsider = |each: &Assignment| {
        let remove = req.form("remove_outsider", "Remove").hidden("user", each.user_id.as_str()).danger();
        parts![
            pair(&each.name, &each.email),
            &each.home_name,
            role_badges(&each.roles),
            projects.describe(&each.project_ids),
            date_or(each.expires_at, "No end"),
            remove.confirm(&format!("Remove {}?", each.name), "They lose access at once."),
        ]
    };
    let outsiders = Table::new(&["Person", "From", "Roles", "Projects", "Until", ""])
        .rows(outsiders.items.iter().map(outsider))
        .empty("Nobody from outside", "Only your own users and the platform's staff reach this organization.")
        .pager(req.pager(&outsiders.next_cursor));
    let new = req
        .form("engage", "Engage")
        .hidden("existing", existing)
        .only_creates()
        .field(
            Field::text("partner", "The partner's organization id")
                .hint("It starts with tnt-. The partner finds it on their profile."),
        )
        .field(role_field(Some(Role::PartnerAdmin)))
        .fields(projects.editor(&ProjectSet::only([])))
        .field(expiry_field());
    View::new("Partners")
        .lead("A partner assigns its own staff, within the roles, the projects and the time that you allow.")
        .action(new.dialog("Engage a partner"))
        .with(Card::new("Engagements").with(engagements))
        .with(Card::new("People from outside").with(outsiders))
        .reply()
}

async fn clients(req: &Request) -> Result<Reply> {
    let found = partners::clients(req.ctx()?, &req.paging()).await?;
    let client = |each: &Engagement| {
        parts![
            &each.tenant_name,
            extent(each),
            Projects(Vec::new()).describe(&each.project_ids),
            date(each.created_at),
            date_or(each.expires_at, "No end")
        ]
    };
    let table = Table::new(&["Client", "Staff may", "Projects", "Since", "Until"])
        .rows(found.items.iter().map(client))
        .empty("No clients yet", "A customer engages you by your organization id, which is on your profile.")
        .pager(req.pager(&found.next_cursor));
    let lead = html!(
        "The organizations that have engaged you. Assign someone to one from their page under {}.",
        link(&req.url("/admin/users"), "Users")
    );
    View::new("Clients").lead(lead).with(table).reply()
}

async fn engage(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let partner = req.posted.get("partner").into();
    let mut expires_at = req.posted.end_of_date("expires")?;
    // The field holds only the day, so one that was left alone must not move the hour.
    if let Ok(Engagement { expires_at: Some(stored), .. }) = partners::get(ctx, &partner).await
        && iso_date(stored) == req.posted.get("expires")
    {
        expires_at = Some(stored);
    }
    let roles = req.posted.optional("role").map(|role| Some([Role::parse(&role)].into()));
    let terms = EngagementTerms { project_ids: posted_projects(req), roles, expires_at };
    let engagement = partners::engage(ctx, &partner, terms, &req.if_match()).await?;
    req.done(&format!("{} is engaged on these terms.", engagement.partner_name))
}

async fn end(req: &Request) -> Result<Reply> {
    partners::end(req.ctx()?, &req.posted.get("partner").into(), &req.if_match()).await?;
    req.done("The engagement has ended.")
}

async fn remove_outsider(req: &Request) -> Result<Reply> {
    assignments::remove_outsider(req.ctx()?, &req.posted.get("user").into()).await?;
    req.done("Their access has ended.")
}
