//! The platform's list of organizations.

use partywall_model::tenants::{Tenant, TenantKind, TenantStatus};
use partywall_ops::{
    tenants,
    tenants::{FirstAdmin, NewTenant, TenantFilter},
};

use crate::pages::{directory::users::hand_over, frame::with_query, prelude::*};

pub fn pages() -> Vec<Page> {
    let list = page!(Console "/admin/organizations", list; create).tenantless();
    vec![list.listed_if(|viewer| viewer.everywhere).nav(Section::Platform, Icon::Globe, "Organizations")]
}

async fn list(req: &Request) -> Result<Reply> {
    let filter =
        TenantFilter { q: req.query.optional("q"), status: TenantStatus::parse(req.query.get("status")) };
    let found = tenants::list(req.ctx()?, &filter, &req.paging()).await?;
    let row = |tenant: &Tenant| {
        let href = with_query("/admin/organization", &[("tenantId", tenant.id.as_str())]);
        parts![
            pair(link(&href, &tenant.name), code(tenant.id.as_str())),
            status(tenant.status.as_str()),
            sentence_case(tenant.kind.as_str()),
            &tenant.plan,
            &tenant.region,
            number(tenant.user_count),
            date(tenant.created_at),
        ]
    };
    let table = Table::new(&["Organization", "Status", "Kind", "Plan", "Region", "Users", "Created"])
        .rows(found.items.iter().map(row))
        .empty("No organization matches", "Try part of a name, a whole id, or another status.")
        .pager(req.pager(&found.next_cursor));
    let statuses =
        TenantStatus::ALL.iter().map(|each| Choice::new(each.as_str(), &sentence_case(each.as_str())));
    let statuses = [Choice::new("", "Any")].into_iter().chain(statuses).collect();
    View::new("Organizations")
        .action(req.can(Permission::TenantManage).then(|| form(req)))
        .with(req.filters(vec![
            Field::input("search", "q", "Name or id"),
            Field::select("status", "Status", statuses),
        ]))
        .with(table)
        .reply()
}

fn form(req: &Request) -> Html {
    let kinds = vec![
        Choice::new("customer", "Customer").hint("Uses your product."),
        Choice::new("partner", "Partner").hint("Works in the customers that engage it."),
    ];
    req.form("create", "Create")
        .field(Field::text("name", "Name"))
        .field(
            Field::text("slug", "Short name")
                .hint("What its people type to sign in, such as acme. It cannot be changed."),
        )
        .field(Field::radios("kind", "Kind", kinds).value("customer"))
        .field(Field::text("plan", "Plan").optional())
        .field(Field::text("region", "Region").optional())
        .field(Field::text("admin_name", "First admin's name"))
        .field(Field::text("admin_email", "First admin's email"))
        .dialog("New organization")
}

async fn create(req: &Request) -> Result<Reply> {
    let posted = &req.posted;
    let new = NewTenant {
        name: posted.text("name"),
        slug: posted.text("slug"),
        kind: TenantKind::parse(posted.get("kind")),
        status: None,
        plan: posted.optional("plan"),
        region: posted.optional("region"),
        entitlements: None,
        admin: FirstAdmin {
            email: posted.text("admin_email"),
            name: posted.text("admin_name"),
            password: None,
        },
    };
    let made = tenants::provision(req.ctx()?, new).await?;
    hand_over(req, &format!("{} is created", made.tenant.name), made.admin.setup_url, "/admin/organizations")
}
