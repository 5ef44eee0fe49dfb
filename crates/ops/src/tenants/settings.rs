//! Settings. The platform declares sections, each with a schema and a scope; tenants fill them in.

use partywall_model::{
    ids::ProjectId,
    records::DataScope,
    scope::CrossTenant,
    settings::{Setting, SettingSection},
};
use partywall_store::Effect;
use serde_json::{Value, value::RawValue};

use super::projects::project_exists;
use crate::{
    access::Resource,
    prelude::*,
    runtime::{etag::IfMatch, schemas::Schema},
};

const SECTIONS: CrossTenant =
    cross_tenant!("sections are the platform's definitions, the same for every tenant");
const MAX_VALUE_BYTES: usize = 64 * 1024;

#[derive(Debug, Deserialize, ToSchema)]
pub struct SectionDeclaration {
    pub title: Option<String>,
    pub scope: DataScope,
    #[schema(value_type = Value)]
    pub schema: Box<RawValue>,
}

async fn change_section(
    ctx: &Ctx,
    access: Access,
    name: &str,
    section: Option<&SettingSection>,
    if_match: &IfMatch,
) -> Result<()> {
    let tx = access.write_across(SECTIONS).await?;
    let platform = tx.tenant(&ctx.pw.platform).await?;
    let before =
        store::tenants::settings::sections(&tx).await?.into_iter().find(|section| section.name == name);
    if_match.check_against(before.as_ref())?;
    let old_scope = before.map(|section| section.scope);
    let new_scope = section.map(|section| section.scope);
    if old_scope != new_scope && store::tenants::settings::is_in_use(&tx, name).await? {
        return Err(Code::InvalidState
            .with_message("Organizations have saved this section, so it and its scope must stay"));
    }
    match section {
        Some(section) => store::tenants::settings::put_section(&tx, section).await?,
        None => store::tenants::settings::delete_section(&tx, name).await?.found()?,
    }
    let action =
        if section.is_some() { AuditAction::SettingSectionPut } else { AuditAction::SettingSectionDelete };
    access.record(&platform, [Event::on(action, name).change(old_scope, new_scope)]).await?;
    tx.commit(Effect::Data).await
}

pub async fn declare_section(
    ctx: &Ctx,
    name: &str,
    declaration: SectionDeclaration,
    if_match: &IfMatch,
) -> Result<SettingSection> {
    let access = ctx.authorize_platform(Action::Update).await?;
    Schema::compile(&declaration.schema)?;
    let section = SettingSection {
        name: text::identifier("The section's name", name)?,
        title: text::line("title", declaration.title.as_deref().unwrap_or(name), 200)?,
        scope: declaration.scope,
        schema: declaration.schema,
    };
    change_section(ctx, access, name, Some(&section), if_match).await.map(|()| section)
}

pub async fn delete_section(ctx: &Ctx, name: &str) -> Result<()> {
    change_section(ctx, ctx.authorize_platform(Action::Delete).await?, name, None, IfMatch::NONE).await
}

pub async fn sections(ctx: &Ctx, page: &PageQuery) -> Result<Page<SettingSection>> {
    let access = ctx.authorize(Permission::SettingsRead, Action::Read).await?;
    let mut sections = store::tenants::settings::sections(&ctx.pw.store.read_across(SECTIONS)).await?;
    sections
        .retain(|section| section.scope == DataScope::Project || access.grant.require_tenant_wide().is_ok());
    Ok(access.pager("setting-sections", page)?.page_of(sections, |section| section.name.clone()))
}

async fn open(ctx: &Ctx, name: &str, action: Action) -> Result<(Access, SettingSection, Option<ProjectId>)> {
    let permission =
        if action == Action::Read { Permission::SettingsRead } else { Permission::SettingsWrite };
    let access = ctx.admit().await?.permit(permission.as_str(), action).await?;
    let sections = store::tenants::settings::sections(&ctx.pw.store.read_across(SECTIONS)).await?;
    let section = sections.into_iter().find(|section| section.name == name).found()?;
    let project = match section.scope {
        DataScope::Project => {
            Some(access.grant.select_project(&access.state.projects, &ctx.project)?.id.clone())
        }
        DataScope::Tenant if action != Action::Read && !access.grant.projects.is_all() => {
            return Err(Error::denied(
                "This section holds for every project, and you are limited to certain ones",
            ));
        }
        DataScope::Tenant => access.grant.require_tenant_wide().map(|()| None)?,
    };
    access
        .check(
            action,
            Resource { kind: "settings", id: Some(name), project: project.as_ref(), properties: None },
        )
        .await?;
    Ok((access, section, project))
}

/// The `default` of a schema, or an object made of its properties' defaults.
fn defaults(schema: &Value) -> Option<Value> {
    let of_properties = || {
        let properties = schema.get("properties")?.as_object()?.iter();
        Some(properties.filter_map(|(name, property)| Some((name.clone(), defaults(property)?))).collect())
    };
    schema.get("default").cloned().or_else(of_properties)
}

pub async fn get(ctx: &Ctx, name: &str) -> Result<Setting> {
    let (access, section, project_id) = open(ctx, name, Action::Read).await?;
    if let Some(setting) = store::tenants::settings::get(&access.read(), name, project_id.as_ref()).await? {
        return Ok(setting);
    }
    let schema = serde_json::from_str(section.schema.get()).map_err(Error::internal)?;
    let value = defaults(&schema).unwrap_or_else(|| serde_json::json!({}));
    let value = serde_json::value::to_raw_value(&value).map_err(Error::internal)?;
    Ok(Setting { section: section.name, project_id, value, version: 0, updated_at: None })
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct SettingValue {
    #[schema(value_type = Value)]
    pub value: Box<RawValue>,
}

pub async fn put(ctx: &Ctx, name: &str, input: SettingValue, if_match: &IfMatch) -> Result<Setting> {
    let (access, section, project_id) = open(ctx, name, Action::Update).await?;
    if input.value.get().len() > MAX_VALUE_BYTES {
        return Err(Code::TooLarge.with_message("A section's value may have at most 64 KiB"));
    }
    Schema::compile(&section.schema)?.validate("value", &input.value).await?;
    let tx = access.write().await?;
    project_exists(&tx, project_id.as_ref()).await?.found()?;
    let version = store::tenants::settings::get(&tx, name, project_id.as_ref())
        .await?
        .map_or(0, |setting| setting.version);
    if_match.check(Some(version))?;
    let setting = Setting {
        section: section.name,
        project_id,
        value: input.value,
        version: version + 1,
        updated_at: Some(ctx.now),
    };
    store::tenants::settings::put(&tx, &setting).await?;
    let event = Event::on(AuditAction::SettingsUpdate, name)
        .with("projectId", &setting.project_id)
        .with("version", setting.version);
    access.commit_data(tx, event).await?;
    Ok(setting)
}
