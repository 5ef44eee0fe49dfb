//! Projects: scopes inside a tenant. One that is not the caller's looks like one that never existed.

use partywall_model::{billing::Meter, ids::ProjectId, projects::Project, scope::Selector};

use crate::{
    access::{Resource, Span},
    prelude::*,
    runtime::{crypto, etag::IfMatch},
};

#[derive(Debug, Deserialize, ToSchema)]
pub struct ProjectName {
    pub name: String,
}

fn resource(project: &Project) -> Resource<'_> {
    Resource { kind: "project", id: Some(project.id.as_str()), project: Some(&project.id), properties: None }
}

async fn authorize(
    ctx: &Ctx,
    permission: Permission,
    action: Action,
    id_or_ref: &str,
) -> Result<(Access, Project)> {
    let admitted = ctx.admit().await?;
    let project = admitted
        .grant
        .select_project(&admitted.state.projects, &Selector::Named(id_or_ref.to_owned()))?
        .clone();
    let access = admitted.permit(permission.as_str(), action).await?;
    access.check(action, resource(&project)).await?;
    Ok((access, project))
}

pub async fn create(ctx: &Ctx, new: ProjectName) -> Result<Project> {
    let access = ctx.authorize(Permission::ProjectManage, Action::Create).await?;
    if !access.grant.projects.is_all() {
        return Err(Error::denied("You are limited to certain projects, so you cannot create one"));
    }
    let project = Project {
        id: ctx.pw.new_id(),
        tenant_id: access.tenant().id.clone(),
        reference: crypto::random_text::<15>(),
        name: text::name(&new.name)?,
        created_at: ctx.now,
    };
    let tx = access.write().await?;
    access.meter(&tx, Meter::Projects, 1).await?;
    store::tenants::projects::insert(&tx, &project).await?;
    access.commit(tx, Event::on(AuditAction::ProjectCreate, &project.id).with("name", &project.name)).await?;
    Ok(project)
}

/// The caller's own, oldest first.
pub async fn list(ctx: &Ctx, page: &PageQuery) -> Result<Page<Project>> {
    let mut span = Span::new(ctx, "projects", page).await?;
    while let Some(tenant) = span.next().await? {
        let listed = async {
            let access = tenant.permit(Permission::ProjectRead.as_str(), Action::Read).await?;
            let own = access.grant.select_projects(&access.state.projects, &Selector::All)?;
            let rest = own
                .into_iter()
                .filter(|project| project.id.as_str() > span.after(&access))
                .cloned()
                .collect();
            Ok((access.visible("project", rest, resource).await?, access))
        };
        if let Some((projects, access)) = span.allow(listed.await)? {
            span.extend(&access, projects, |project| project.id.to_string()).await?;
        }
    }
    Ok(span.finish())
}

pub async fn get(ctx: &Ctx, id_or_ref: &str) -> Result<Project> {
    Ok(authorize(ctx, Permission::ProjectRead, Action::Read, id_or_ref).await?.1)
}

pub async fn rename(ctx: &Ctx, id_or_ref: &str, change: ProjectName, if_match: &IfMatch) -> Result<Project> {
    let (access, before) = authorize(ctx, Permission::ProjectManage, Action::Update, id_or_ref).await?;
    let project = Project { name: text::name(&change.name)?, ..before };
    let tx = access.write().await?;
    let stored =
        store::tenants::projects::list(&tx).await?.into_iter().find(|each| each.id == project.id).found()?;
    if_match.check_against(Some(&stored))?;
    store::tenants::projects::rename(&tx, &project.id, &project.name).await?.found()?;
    access
        .commit(tx, Event::on(AuditAction::ProjectUpdate, &project.id).change(&stored.name, &project.name))
        .await?;
    Ok(project)
}

pub async fn delete(ctx: &Ctx, id_or_ref: &str) -> Result<()> {
    let (access, project) = authorize(ctx, Permission::ProjectManage, Action::Delete, id_or_ref).await?;
    let tx = access.write().await?;
    if store::data::records::any_in_project(&tx, &project.id).await? {
        return Err(Code::InvalidState
            .with_message("The project still has records, or deleted ones that can be restored"));
    }
    store::tenants::projects::delete(&tx, &project.id).await?.found()?;
    access.meter(&tx, Meter::Projects, -1).await?;
    access.commit(tx, Event::on(AuditAction::ProjectDelete, &project.id).with("name", &project.name)).await
}

pub(crate) async fn project_exists(db: &Db, project: Option<&ProjectId>) -> Result<bool> {
    match project {
        Some(project) => store::tenants::projects::exists(db, project).await,
        None => Ok(true),
    }
}
