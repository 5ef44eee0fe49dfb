//! Projects, each with its settings.

use partywall_model::{projects::Project, records::DataScope};
use partywall_ops::tenants::{projects, projects::ProjectName};

use super::{settings, settings::save_setting};
use crate::pages::{console::span::Organizations, prelude::*};

pub fn pages() -> Vec<Page> {
    vec![
        page!(Console "/admin/projects", list; create).needs(&[Permission::ProjectRead]).spans().nav(
            Section::Data,
            Icon::Folder,
            "Projects",
        ),
        page!(Console "/admin/projects/{ref}", show; rename, delete, save_setting)
            .needs(&[Permission::ProjectRead]),
    ]
}

async fn list(req: &Request) -> Result<Reply> {
    let found = projects::list(req.ctx()?, &req.paging()).await?;
    let organizations =
        Organizations::of(req, found.items.iter().map(|project| &project.tenant_id).collect()).await?;
    let row = |project: &Project| {
        let href = organizations.url(&format!("/admin/projects/{}", project.reference), &project.tenant_id);
        parts![
            link(&href, &project.name),
            organizations.name(&project.tenant_id),
            code(&project.reference),
            date(project.created_at)
        ]
    };
    let table = Table::new(&["Project", "Organization", "Ref", "Created"])
        .rows(found.items.iter().map(row))
        .empty("No projects", "A project is a site, a brand or a team whose data not everyone should reach.")
        .pager(req.pager(&found.next_cursor));
    let new = || req.form("create", "Create").field(Field::text("name", "Name")).dialog("New project");
    View::new("Projects")
        .lead("Each has its own records and settings. Users, apps and partners can be limited to some.")
        .action((req.can(Permission::ProjectManage) && !req.viewer()?.spans()).then(new))
        .with(table)
        .reply()
}

fn posted_name(req: &Request) -> ProjectName {
    ProjectName { name: req.posted.text("name") }
}

async fn create(req: &Request) -> Result<Reply> {
    let project = projects::create(req.ctx()?, posted_name(req)).await?;
    req.done_at(&format!("/admin/projects/{}", project.reference), "The project is created.")
}

async fn show(req: &Request) -> Result<Reply> {
    let project = projects::get(req.ctx()?, req.param("ref")).await?;
    let mut view = View::new(&project.name).lead(html!(
        "Created on {}. Its ref is {}.",
        date(project.created_at),
        code(&project.reference)
    ));
    if req.can(Permission::ProjectManage) {
        view = view
            .action(
                req.form("delete", "Delete")
                    .danger()
                    .confirm("Delete this project?", "This cannot be undone."),
            )
            .action(
                req.form("rename", "Save")
                    .version(project.version())
                    .field(Field::text("name", "Name").value(&project.name))
                    .quiet()
                    .dialog("Rename"),
            );
    }
    if !req.can(Permission::SettingsRead) {
        return view
            .with(empty("No settings to show", "Your role does not include this project's settings."))
            .reply();
    }
    view.with(settings::cards(req, DataScope::Project).await?).reply()
}

async fn rename(req: &Request) -> Result<Reply> {
    projects::rename(req.ctx()?, req.param("ref"), posted_name(req), &req.if_match()).await?;
    req.done("The project is renamed.")
}

async fn delete(req: &Request) -> Result<Reply> {
    projects::delete(req.ctx()?, req.param("ref")).await?;
    req.done_at("/admin/projects", "The project is deleted.")
}
