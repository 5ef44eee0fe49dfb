//! The list of packs, and each of a pack's versions.

use std::collections::BTreeMap;

use partywall_model::{
    compliance::{
        PackId,
        packs::{PackOwner, Requirement},
    },
    error::Found,
    json,
    sessions::Environment,
};
use partywall_ops::compliance::{
    packs::{self, ImportTarget, ListedPack, PackDetail},
    write_yaml,
};

use super::{lines, portal::documents};
use crate::pages::prelude::*;

const STARTER: &str = "name: Supplier checks
requirements:
  - key: contract
    title: A data processing agreement is signed
    criteria:
      evidence: {min: 1, accepted: true, types: [pdf]}
";

pub fn pages() -> Vec<Page> {
    const NEEDS: &[Permission] = &[Permission::PackRead];
    vec![
        page!(Console "/admin/packs", list; create, import).needs(NEEDS).uploads(json::MAX_BYTES).nav(
            Section::Compliance,
            Icon::Box,
            "Packs",
        ),
        page!(Console "/admin/packs/{id}/versions/{version}", version).needs(NEEDS),
    ]
}

pub(super) fn owner(owner: PackOwner) -> &'static str {
    match owner {
        PackOwner::BuiltIn => "Built in",
        PackOwner::Platform => "The platform",
        PackOwner::Tenant => "This organization",
    }
}

/// Names for the packs and requirements in a list. Where the reader may not see a pack, keys do.
pub(super) struct Names(BTreeMap<PackId, Option<PackDetail>>);

impl Names {
    pub async fn of(req: &Request, ids: impl Iterator<Item = &PackId>) -> Self {
        let mut names: BTreeMap<_, _> = ids.map(|id| (id.clone(), None)).collect();
        for (id, pack) in &mut names {
            *pack = async { packs::get(req.ctx()?, id).await }.await.ok();
        }
        Self(names)
    }

    pub fn requirement(&self, pack: &PackId, key: &str) -> Html {
        let pack = self.0.get(pack).and_then(Option::as_ref);
        let requirement = pack.and_then(|pack| pack.requirements.iter().find(|each| each.key == key));
        pair(requirement.map_or(key, |each| &each.title), pack.map(|pack| &pack.pack.name))
    }
}

async fn list(req: &Request) -> Result<Reply> {
    let found = packs::list(req.ctx()?, &req.paging()).await?;
    let row = |ListedPack { pack, environments, .. }: &ListedPack| {
        let name = link(&req.url(&format!("/admin/packs/{}", pack.id)), &pack.name);
        let active = |environment| {
            environments.get(environment).map_or_else(|| muted("None"), |n| format!("Version {n}").into())
        };
        let mut cells = parts![name, owner(pack.owner), format!("Version {}", pack.version)];
        cells.extend(Environment::ALL.iter().map(active));
        cells
    };
    let table = Table::new(&["Pack", "Defined by", "Newest", "DEV", "STAGING", "PROD"])
        .rows(found.items.iter().map(row));
    let view = View::new("Packs")
        .lead("Requirements in versions that never change. Activate a version in an environment to be assessed by it.")
        .with(table.pager(req.pager(&found.next_cursor)));
    if !req.can(Permission::PackManage) {
        return view.reply();
    }
    let file = Field::input("file", "file", "File")
        .attribute("accept", ".json,.yaml,.yml")
        .hint("JSON or YAML, up to 1 MiB.");
    let text = Field::code("definition", "Definition").value(STARTER).hint("YAML or JSON.");
    view.action(req.form("import", "Import").field(file).quiet().dialog("Import a file"))
        .action(req.form("create", "Create").field(text).dialog("New pack"))
        .reply()
}

async fn define(req: &Request, file: &[u8]) -> Result<Reply> {
    let pack = packs::import(req.ctx()?, &ImportTarget::default(), file, &req.if_match()).await?;
    req.done_at(&format!("/admin/packs/{}", pack.id), "The pack is created. Activate it in an environment.")
}

async fn create(req: &Request) -> Result<Reply> {
    define(req, req.posted.raw("definition").replace("\r\n", "\n").as_bytes()).await
}

async fn import(req: &Request) -> Result<Reply> {
    define(req, &req.file("file")?.bytes).await
}

async fn version(req: &Request) -> Result<Reply> {
    let id = req.param("id").into();
    let number = req.param("version").parse().ok().found()?;
    let definition = packs::version(req.ctx()?, &id, number).await?;
    let row = |each: &Requirement| {
        let rule = each.criteria.rego.as_deref().map(|source| disclosure("Show the rule", pre(source)));
        let criteria = html!("{}{}", lines(&each.criteria.describe(&definition.engine)), rule);
        parts![pair(&each.title, each.description.as_ref()), code(&each.key), criteria]
    };
    View::new(&format!("Version {number}"))
        .crumb(&definition.name, &req.url(&format!("/admin/packs/{id}")))
        .lead("As it is defined, before any overrides.")
        .with(Table::new(&["Requirement", "Key", "Criteria"]).rows(definition.requirements.iter().map(row)))
        .with(
            (!definition.corpus.is_empty())
                .then(|| Card::new("Reference documents").with(documents(&definition.corpus))),
        )
        .with(disclosure("Show as YAML", pre(&write_yaml(&definition)?)))
        .reply()
}
