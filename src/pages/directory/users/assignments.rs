//! A user's roles in further organizations, as a card on the user's page.

use partywall_model::{partners::Assignment, projects::ProjectSet, tenants::TenantKind};
use partywall_ops::tenants::{assignments, assignments::AssignmentTerms, partners};

use super::detail::id;
use crate::pages::{
    console::editors::{Projects, built_in_role_editor, expiry_field, posted_roles},
    picker,
    prelude::*,
};

pub async fn card(req: &Request, manages: bool) -> Result<Option<Card>> {
    let is_partner = req.viewer()?.me.organization.kind == TenantKind::Partner;
    let is_operator = req.can(Permission::TenantManage) && req.viewer()?.everywhere;
    if !manages || !(is_partner || is_operator) {
        return Ok(None);
    }
    let found = assignments::list(req.ctx()?, &id(req), &req.paging()).await?;
    let row = |each: &Assignment| {
        let end = req.form("unassign", "End").hidden("to", each.tenant_id.as_str()).danger();
        parts![
            pair(&each.tenant_name, Projects(Vec::new()).describe(&each.project_ids)),
            role_badges(&each.roles),
            date_or(each.expires_at, "No end"),
            end.confirm("End this assignment?", "They lose access to that organization at once."),
        ]
    };
    let table = Table::new(&["Organization", "Roles", "Until", ""])
        .rows(found.items.iter().map(row))
        .empty("No assignments", "This user works in no other organization.")
        .pager(req.pager(&found.next_cursor));
    let form = req.form("assign", "Assign").only_creates().quiet();
    let form = if is_operator {
        form.with(picker::field(req, "to", "Organization").await?)
    } else {
        let clients = partners::clients(req.ctx()?, &PageQuery::largest(None)).await?.items;
        let clients =
            clients.iter().map(|client| Choice::new(client.tenant_id.as_str(), &client.tenant_name));
        form.field(
            Field::select("to", "Client", clients.collect())
                .hint("They get the projects that the client has opened to you."),
        )
    };
    let roles = built_in_role_editor(|role| !role.is_platform() && role.is_partner() == is_partner);
    let form = form
        .field(if is_partner { roles.hint("They hold no more there than they do here.") } else { roles })
        .field(expiry_field());
    Ok(Some(Card::new("Other organizations").action(form.dialog("Add assignment")).with(table)))
}

pub async fn assign(req: &Request) -> Result<Reply> {
    let terms = AssignmentTerms {
        roles: posted_roles(req),
        project_ids: ProjectSet::ALL,
        expires_at: req.posted.end_of_date("expires")?,
    };
    let made = assignments::assign(req.ctx()?, &id(req), &picker::posted(req, "to")?, terms, &req.if_match())
        .await?;
    req.done(&format!("{} is assigned to {}.", made.name, made.tenant_name))
}

pub async fn unassign(req: &Request) -> Result<Reply> {
    assignments::unassign(req.ctx()?, &id(req), &req.posted.get("to").into(), &req.if_match()).await?;
    req.done("The assignment has ended.")
}
