//! Writing a policy in the browser, or uploading an OPA bundle.

use std::collections::BTreeMap;

use partywall_ops::{
    policies::{
        drafts::{self, BundleOptions, NewPolicy, Upload},
        versions,
    },
    runtime::etag::ABSENT,
};
use partywall_policy::bundle::{DEFAULT_ENTRYPOINT, MAX_FILES, MAX_PACKED_BYTES};

use super::{description_field, proposed, test_table, versions::in_force};
use crate::pages::prelude::*;

const STARTER: [(&str, &str); 2] = [
    ("hr.rego", include_str!("../../../examples/policies/hr/hr.rego")),
    ("hr_test.rego", include_str!("../../../examples/policies/hr/hr_test.rego")),
];

pub fn pages() -> Vec<Page> {
    let needs = &[Permission::PolicyCreate];
    vec![
        page!(Console "/admin/policies/new", edit; submit).needs(needs),
        page!(Console "/admin/policies/upload", choose; upload)
            .needs(needs)
            .uploads(MAX_PACKED_BYTES + (16 << 10)),
    ]
}

/// What is in the editor, as text.
#[derive(Default)]
struct Draft {
    modules: Vec<(String, String)>,
    data: String,
    entrypoint: String,
    description: String,
    /// The version that was in force when the editor was opened.
    replaces: Option<i64>,
}

impl Draft {
    fn typed(req: &Request) -> Self {
        let fields = (0..=MAX_FILES).map(|index| (format!("name{index}"), format!("source{index}")));
        let sent = fields.take_while(|(_, source)| !req.posted.all(source).is_empty());
        Self {
            modules: sent
                .map(|(name, source)| (req.posted.text(&name), req.posted.raw(&source).to_owned()))
                .collect(),
            data: req.posted.text("data"),
            entrypoint: req.posted.text("entrypoint"),
            description: req.posted.text("description"),
            replaces: req.posted.get("version").parse().ok(),
        }
    }

    /// From the version that the address names, the one in force, or an example.
    async fn starting(req: &Request) -> Result<Self> {
        let from = match req.query.optional("from") {
            Some(id) => Some(id.as_str().into()),
            None if req.can(Permission::PolicyRead) => in_force(req).await?.map(|active| active.id),
            None => None,
        };
        let Some(id) = from else {
            let modules = STARTER.map(|(name, source)| (name.to_owned(), source.to_owned())).into();
            return Ok(Self { modules, ..Self::default() });
        };
        let detail = versions::get(req.ctx()?, &id).await?;
        Ok(Self {
            modules: detail.modules.into_iter().collect(),
            data: if detail.data.is_empty() {
                String::new()
            } else {
                format!("{:#}", serde_json::json!(detail.data))
            },
            entrypoint: detail.policy.entrypoint.unwrap_or_default(),
            ..Self::default()
        })
    }

    fn upload(&self, req: &Request) -> Result<Upload> {
        let mut modules = BTreeMap::new();
        for (name, source) in self.modules.iter().filter(|(_, source)| !source.trim().is_empty()) {
            if modules.insert(name.clone(), source.clone()).is_some() {
                return Err(Error::invalid(format!("Two modules are named {name}; rename one")));
            }
        }
        let data = req.posted.has("data").then(|| req.posted.json("data", "Data")).transpose()?;
        Ok(Upload::Modules(NewPolicy {
            modules,
            data,
            entrypoint: req.posted.optional("entrypoint"),
            description: req.posted.optional("description"),
        }))
    }
}

async fn edit(req: &Request) -> Result<Reply> {
    let mut replaces = None;
    if req.can(Permission::PolicyRead) {
        replaces = Some(in_force(req).await?.map_or(ABSENT, |active| active.version));
    }
    let draft = if req.posted.has("_action") { Draft::typed(req) } else { Draft::starting(req).await? };
    editor(req, &Draft { replaces, ..draft }, Html::default())
}

fn entrypoint_field() -> Field {
    Field::text("entrypoint", "Entrypoint")
        .optional()
        .hint(&format!("The rule that decides; {DEFAULT_ENTRYPOINT} unless you name another."))
}

fn editor(req: &Request, draft: &Draft, results: Html) -> Result<Reply> {
    let mut form = req.form("submit", "Propose");
    if let Some(version) = draft.replaces {
        form = form.version(version);
    }
    for (index, (name, source)) in draft.modules.iter().enumerate() {
        let rows = (source.lines().count() + 2).clamp(8, 32).to_string();
        let source = Field::code(&format!("source{index}"), &format!("Module {}", index + 1))
            .value(source)
            .attribute("rows", &rows);
        form = form
            .field(if index == 0 { source } else { source.optional().hint("Empty it to remove the module.") })
            .field(
                Field::text(&format!("name{index}"), &format!("File name of module {}", index + 1))
                    .value(name),
            );
    }
    let step = |name, label| {
        html!(r#"<button class="button" name="step" value="{}" formnovalidate>{}</button>"#, name, label)
    };
    let form = form
        .with(row(vec![step("test", "Run tests"), step("add", "Add a module")]))
        .field(
            Field::code("data", "Data")
                .optional()
                .hint("A JSON object, which modules read as data.")
                .value(&draft.data),
        )
        .field(entrypoint_field().value(&draft.entrypoint))
        .field(description_field().value(&draft.description));
    let input = [
        ("input.action", "read, create, update or delete"),
        ("input.permission", "such as edm.write"),
        ("input.claims", "sub, roles, groups, scopes, project_ids, app_id, external_id"),
        ("input.resource", "type, id, project_id, and a record's data as properties"),
        ("input.context", "ip and time"),
        ("input.request", "an AuthZEN request, whole"),
    ];
    let help = Card::new("What a policy sees")
        .with(list(input.map(|(name, holds)| pair(code(name), holds))))
        .with(paragraph(link("/docs/policies", "The guide, with examples")));
    View::new("Propose a policy")
        .lead("It replaces the whole policy, once its tests pass and a compliance manager agrees.")
        .with(results)
        .with(columns(parts![Card::new("Rego").with(form)], parts![help]))
        .reply()
}

async fn submit(req: &Request) -> Result<Reply> {
    let mut draft = Draft::typed(req);
    match req.posted.get("step") {
        "add" => {
            draft.modules.push((format!("module{}.rego", draft.modules.len() + 1), String::new()));
            editor(req, &draft, Html::default())
        }
        "test" => {
            let report = drafts::test(req.ctx()?, draft.upload(req)?).await?;
            let verdict = match report.passed {
                true => notice(
                    Tone::Good,
                    "It compiles, and no test fails. Nothing is saved until you propose it.",
                ),
                false => notice(Tone::Bad, "It compiles, but not every test passes."),
            };
            editor(req, &draft, Card::new("Tests").with(verdict).with(test_table(&report.tests)).into())
        }
        _ => proposed(req, &versions::propose(req.ctx()?, draft.upload(req)?, &req.if_match()).await?),
    }
}

async fn choose(req: &Request) -> Result<Reply> {
    let file =
        Field::input("file", "bundle", "Bundle").hint("A gzipped tar of up to 1 MiB, as opa build makes it.");
    let form = req.form("upload", "Propose").field(file).field(entrypoint_field()).field(description_field());
    View::new("Upload a bundle")
        .lead("It replaces the whole policy, once its tests pass and a compliance manager agrees.")
        .with(Card::new("OPA bundle").with(form))
        .reply()
}

async fn upload(req: &Request) -> Result<Reply> {
    let options = BundleOptions {
        entrypoint: req.posted.optional("entrypoint"),
        description: req.posted.optional("description"),
    };
    proposed(
        req,
        &versions::propose(
            req.ctx()?,
            Upload::Archive(req.file("bundle")?.bytes.clone(), options),
            &req.if_match(),
        )
        .await?,
    )
}
