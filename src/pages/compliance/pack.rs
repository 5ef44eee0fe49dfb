//! One pack: its environments, the organization's overrides, and how they came to be.

use partywall_model::{
    Code,
    compliance::{
        PackId,
        bindings::{Binding, BindingChange, BindingStatus, Overrides, stage_before},
        packs::PackOwner,
    },
    sessions::Environment,
    tenants::TenantKind,
};
use partywall_ops::{
    compliance::{
        bindings,
        bindings::{Move, NewBinding},
        packs,
        packs::{ImportTarget, PackDetail},
        read_document, write_yaml,
    },
    runtime::{etag::ABSENT, paging},
};

use super::{
    Reason, decision, is_me,
    packs::owner,
    posted_decision,
    runs::{posted_environment, start},
};
use crate::pages::prelude::*;

pub fn pages() -> Vec<Page> {
    let page = page!(Console "/admin/packs/{id}", show; add_version, delete, step, start, save_overrides, decide, withdraw);
    vec![page.needs(&[Permission::PackRead])]
}

fn pack_id(req: &Request) -> PackId {
    req.param("id").into()
}

async fn show(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let id = pack_id(req);
    let detail = packs::get(ctx, &id).await?;
    let binding = match bindings::get(ctx, &id).await {
        Err(error) if error.code == Code::NotFound => None,
        other => Some(other?),
    };
    let history = bindings::history(ctx, &id, &req.paging()).await?;
    let pack = &detail.pack;
    let binding = binding.as_ref();
    let mut pending = Vec::new();
    if let Some(binding) = binding {
        for change in &binding.pending {
            pending.push(waiting(req, change, binding).await?);
        }
    }
    let changes = Table::new(&["Change", "By", "Status"]).rows(history.items.iter().map(history_row));
    let changes = changes
        .empty("Not bound", "Activating a version binds the pack.")
        .pager(req.pager(&history.next_cursor));
    let versions = detail
        .versions
        .iter()
        .map(|each| parts![version_link(req, &id, each.version), date(each.created_at)]);
    let versions = Table::new(&["Version", "Defined"]).rows(versions);
    let view = View::new(&pack.name)
        .lead(detail.description.as_ref())
        .with(pending.into_iter().collect::<Html>())
        .with(environments(req, &detail, binding, &history))
        .with(columns(
            parts![Card::new("History").with(changes)],
            parts![
                overrides(req, binding)?,
                Card::new("Versions")
                    .note(format!("Defined by: {}", owner(pack.owner).to_lowercase()))
                    .with(versions)
            ],
        ));
    let on_platform = req.viewer()?.me.organization.kind == TenantKind::Platform;
    if !req.can(Permission::PackManage)
        || pack.owner != if on_platform { PackOwner::Platform } else { PackOwner::Tenant }
    {
        return view.reply();
    }
    let newest = write_yaml(&packs::version(ctx, &id, pack.version).await?)?;
    let text = Field::code("definition", "Definition")
        .value(&newest)
        .hint("No environment changes until you activate it there.");
    let delete =
        || req.form("delete", "Delete").danger().confirm("Delete this pack?", "All its versions go with it.");
    view.action(binding.is_none().then(delete))
        .action(req.form("add_version", "Add").version(pack.version).field(text).dialog("New version"))
        .reply()
}

fn version_link(req: &Request, pack: &PackId, version: i64) -> Html {
    link(&req.url(&format!("/admin/packs/{pack}/versions/{version}")), format!("Version {version}"))
}

fn what(change: &BindingChange) -> String {
    let what = change.summary.rsplit_once(": ").map_or(change.summary.as_str(), |(_, what)| what);
    let mut letters = what.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

fn history_row(change: &BindingChange) -> Vec<Html> {
    let decided = change.approval.as_ref().and_then(|approval| {
        let comment = approval.comment.as_ref().map(|comment| format!(": {comment}")).unwrap_or_default();
        Some(format!("{} by {}{comment}", sentence_case(approval.status.as_str()), approval.decider()?))
    });
    parts![
        pair(what(change), decided),
        pair(&change.created_by, time(change.created_at)),
        status(change.status.as_str())
    ]
}

fn yaml(overrides: &Overrides) -> Result<String> {
    if *overrides == Overrides::default() { Ok(String::new()) } else { write_yaml(overrides) }
}

/// What a waiting change would put in force.
pub async fn proposed(req: &Request, change: &BindingChange, binding: &Binding) -> Result<Html> {
    Ok(match (&change.overrides, change.version) {
        (Some(overrides), _) if *overrides == Overrides::default() => paragraph("No overrides would remain."),
        (Some(overrides), _) => pre(&yaml(overrides)?),
        (None, Some(version)) => {
            let ctx = req.ctx()?;
            let pack = &change.pack_id;
            let mut changes = Vec::new();
            if let Some(&active) = binding.environments.get(&Environment::Prod) {
                let before = packs::version(ctx, pack, active).await?;
                changes = packs::version(ctx, pack, version).await?.changes_from(&before);
            }
            html!(
                "{}{}",
                paragraph(html!("{} is what PROD would require.", version_link(req, pack, version))),
                (!changes.is_empty()).then(|| list(changes.into_iter().map(Html::from)))
            )
        }
        (None, None) => paragraph("PROD would no longer be assessed by this pack."),
    })
}

async fn waiting(req: &Request, change: &BindingChange, binding: &Binding) -> Result<Html> {
    let own = change.approval.as_ref().is_some_and(|approval| is_me(req, &approval.requested_by));
    let withdraw = || req.form("withdraw", "Withdraw").hidden("id", change.id.as_str()).button();
    Ok(Card::new(&format!("Waits for approval: {}", what(change)))
        .note(html!("{}, {}", &change.created_by, time(change.created_at)))
        .action(req.can(Permission::PackManage).then(withdraw))
        .action(
            (req.can(Permission::PolicyApprove) && !own)
                .then(|| decision(req, change.id.as_str(), "Approve", Reason::Optional, None)),
        )
        .with(proposed(req, change, binding).await?)
        .into())
}

fn environments(
    req: &Request,
    detail: &PackDetail,
    binding: Option<&Binding>,
    history: &paging::Page<BindingChange>,
) -> Card {
    let active_in = |environment: Environment| binding?.environments.get(&environment).copied();
    let version = binding.map_or(ABSENT, Versioned::version);
    let cells = |&environment: &Environment| {
        let active = active_in(environment);
        let form = |action, label: &str| req.form(action, label).hidden("environment", environment.as_str());
        let step = |step, label: &str| form("step", label).hidden("step", step).version(version);
        let ahead = stage_before(environment).filter(|stage| active_in(*stage) > active);
        let was_earlier = |change: &BindingChange| {
            change.environment == Some(environment)
                && change.status == BindingStatus::Superseded
                && change.version.is_some_and(|version| Some(version) < active)
        };
        let is_whole = history.next_cursor.is_none() && !req.query.has("cursor");
        let has_earlier = if is_whole { history.items.iter().any(was_earlier) } else { active > Some(1) };
        let mut choices: Vec<Choice> = (detail.versions.iter())
            .map(|each| Choice::new(&each.version.to_string(), &format!("Version {}", each.version)))
            .collect();
        choices.extend(active.map(|_| Choice::new("none", "None: retire the pack here")));
        let changes = parts![
            ahead.map(|stage| step("promote", &format!("Promote from {stage}")).button()),
            has_earlier.then(|| step("rollback", "Roll back").button()),
            step("choose", "Activate")
                .field(Field::select("to", &format!("Version for {environment}"), choices))
                .quiet()
                .dialog("Choose version"),
        ];
        let run = active
            .filter(|_| req.can(Permission::RunStart))
            .map(|_| form("start", "Run").hidden("pack", detail.pack.id.as_str()).button());
        let controls = changes.into_iter().filter(|_| req.can(Permission::PackManage)).chain(run).collect();
        parts![
            html!("<strong>{}</strong>", environment.as_str()),
            active.map_or_else(|| muted("None"), |n| version_link(req, &detail.pack.id, n)),
            row(controls)
        ]
    };
    Card::new("Environments")
        .note("Once the pack has been in PROD, a change there or to the overrides waits for a compliance manager.")
        .with(Table::new(&["Environment", "Active", ""]).rows(Environment::ALL.iter().map(cells)))
}

fn overrides(req: &Request, binding: Option<&Binding>) -> Result<Card> {
    let current = binding.map(|binding| yaml(&binding.overrides)).transpose()?.unwrap_or_default();
    let version = binding.map_or(ABSENT, Versioned::version);
    let example = "criteria:\n  a-requirement-key:\n    evidence: {min: 2}\nengine:\n  requireReview: true";
    let field =
        Field::code("overrides", "Overrides").value(&current).attribute("placeholder", example).optional();
    let field = field.hint("YAML or JSON, with criteria by requirement key, corpus and engine.");
    Ok(Card::new("Overrides")
        .action(req.can(Permission::PackManage).then(|| {
            req.form("save_overrides", "Save").version(version).field(field).quiet().dialog("Edit overrides")
        }))
        .with(paragraph(muted("For this organization alone, in every environment.")))
        .with(if current.is_empty() {
            paragraph("None: the pack applies as it is defined.")
        } else {
            pre(&current)
        }))
}

fn changed(req: &Request, change: &BindingChange) -> Result<Reply> {
    req.done(match change.status {
        BindingStatus::Pending => "The change waits for a compliance manager.",
        BindingStatus::Rejected => "The change is rejected.",
        BindingStatus::Withdrawn => "The change is withdrawn.",
        BindingStatus::Active | BindingStatus::Superseded => "The change is in effect.",
    })
}

async fn step(req: &Request) -> Result<Reply> {
    let step = match (req.posted.get("step"), req.posted.get("to")) {
        ("promote", _) => Move::Promote,
        ("rollback", _) => Move::RollBack,
        (_, "none") => Move::Retire,
        _ => Move::To(req.posted.number("to", "The version")?.unwrap_or(0)),
    };
    let environment = posted_environment(req)?;
    changed(req, &bindings::activate(req.ctx()?, &pack_id(req), environment, step, &req.if_match()).await?)
}

async fn save_overrides(req: &Request) -> Result<Reply> {
    let text = req.posted.raw("overrides").replace("\r\n", "\n");
    let overrides = req.posted.has("overrides").then(|| read_document(text.as_bytes())).transpose()?;
    changed(req, &bindings::bind(req.ctx()?, &pack_id(req), NewBinding { overrides }, &req.if_match()).await?)
}

async fn decide(req: &Request) -> Result<Reply> {
    let (verdict, review) = posted_decision(req);
    changed(req, &bindings::decide(req.ctx()?, &req.posted.get("id").into(), verdict, review).await?)
}

async fn withdraw(req: &Request) -> Result<Reply> {
    changed(req, &bindings::withdraw(req.ctx()?, &req.posted.get("id").into()).await?)
}

async fn add_version(req: &Request) -> Result<Reply> {
    let target = ImportTarget { pack_id: Some(pack_id(req)) };
    let text = req.posted.raw("definition").replace("\r\n", "\n");
    let pack = packs::import(req.ctx()?, &target, text.as_bytes(), &req.if_match()).await?;
    req.done(&format!("Version {} is added.", pack.version))
}

async fn delete(req: &Request) -> Result<Reply> {
    packs::delete(req.ctx()?, &pack_id(req)).await?;
    req.done_at("/admin/packs", "The pack is deleted.")
}
