//! Setting sections, as forms made from their schemas: the organization's here, a project's on its page.

use partywall_model::{error::Found, records::DataScope, scope::Selector, settings::SettingSection};
use partywall_ops::{
    Ctx,
    tenants::{settings, settings::SettingValue},
};

use crate::pages::{console::schema_form::SchemaForm, prelude::*};

pub fn pages() -> Vec<Page> {
    let page = page!(Console "/admin/settings", show; save_setting).needs(&[Permission::SettingsRead]);
    vec![page.nav(Section::Organization, Icon::Sliders, "Settings")]
}

async fn show(req: &Request) -> Result<Reply> {
    View::new("Settings")
        .lead("These hold for the whole organization. Each project has its own on its page.")
        .with(cards(req, DataScope::Tenant).await?)
        .reply()
}

/// The caller, naming the project of the page if it has one.
fn scoped(req: &Request) -> Result<Ctx> {
    let mut ctx = req.ctx()?.clone();
    ctx.project = match req.param("ref") {
        "" => Selector::Unnamed,
        reference => Selector::Named(reference.to_owned()),
    };
    Ok(ctx)
}

async fn sections(req: &Request) -> Result<Vec<SettingSection>> {
    Ok(settings::sections(req.ctx()?, &PageQuery::largest(None)).await?.items)
}

pub async fn cards(req: &Request, scope: DataScope) -> Result<Html> {
    let ctx = scoped(req)?;
    let mut cards = Html::default();
    for section in sections(req).await? {
        if section.scope != scope {
            continue;
        }
        let setting = match settings::get(&ctx, &section.name).await {
            // A policy may hide one section and allow the rest.
            Err(error) if error.code == partywall_model::Code::PolicyDenied => continue,
            other => other?,
        };
        let form = SchemaForm::new(&section.schema, &setting.value);
        let content = if req.can(Permission::SettingsWrite) {
            let save =
                req.form("save_setting", "Save").hidden("section", &section.name).version(setting.version);
            save.fields(form.fields()).quiet().into()
        } else {
            form.facts()
        };
        let note = setting
            .updated_at
            .map_or("Never saved, so these are the defaults.".into(), |at| html!("Saved on {}.", time(at)));
        cards.push(Card::new(&section.title).note(note).with(content));
    }
    if cards.is_empty() {
        return Ok(empty(
            "No settings here",
            "The platform has declared no section that you can see at this level.",
        ));
    }
    Ok(tiles(vec![cards]))
}

pub async fn save_setting(req: &Request) -> Result<Reply> {
    let ctx = scoped(req)?;
    let name = req.posted.get("section");
    let current = settings::get(&ctx, name).await?;
    let section = sections(req).await?.into_iter().find(|section| section.name == name).found()?;
    let value = SchemaForm::new(&section.schema, &current.value).read(&req.posted)?;
    settings::put(&ctx, name, SettingValue { value }, &req.if_match()).await?;
    req.done(&format!("{} saved.", section.title))
}
