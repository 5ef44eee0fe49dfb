//! Runs, in the console and the portal: the history, one run, and how two differ.

use std::collections::BTreeMap;

use partywall_model::{
    compliance::runs::{Assessment, Difference, Run, RunSummary},
    sessions::Environment,
};
use partywall_ops::compliance::{
    packs,
    runs::{self, NewRun, RunFilter},
};

use super::{beside, trend};
use crate::pages::{console::span::Organizations, prelude::*};

pub(super) const NEEDS: &[Permission] = &[Permission::RunRead];

pub fn pages() -> Vec<Page> {
    vec![
        page!(Console "/admin/runs", list).needs(NEEDS).spans().nav(Section::Compliance, Icon::Play, "Runs"),
        page!(Console "/admin/runs/{id}", show; replay).needs(NEEDS),
        page!(Portal "/cm/runs", list).needs(NEEDS).nav(Section::Portal, Icon::Check, "Assessments"),
        page!(Portal "/cm/runs/{id}", show; replay).needs(NEEDS),
    ]
}

pub(super) fn posted_environment(req: &Request) -> Result<Environment> {
    Environment::parse(req.posted.get("environment")).ok_or_else(|| Error::invalid("Choose an environment"))
}

/// The portal stays where it is, since the results show beside the requirements.
pub(super) async fn start(req: &Request) -> Result<Reply> {
    let new = NewRun { pack_id: req.posted.get("pack").into(), environment: posted_environment(req)? };
    let RunSummary { id, tally, .. } = runs::start(req.ctx()?, new).await?.summary;
    let message = format!(
        "The run is done: {} met, {} excepted, {} not met.",
        tally.met, tally.excepted, tally.not_met
    );
    if req.path() == "/cm" { req.done(&message) } else { req.done_at(&format!("/admin/runs/{id}"), &message) }
}

async fn list(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let spans = req.viewer()?.spans();
    let filter = RunFilter {
        pack_id: req.query.optional("packId").map(|id| id.as_str().into()),
        environment: Environment::parse(req.query.get("environment")),
    };
    let found = runs::list(ctx, &filter, &req.paging()).await?;
    let mut choices = vec![Choice::new("", "All")];
    if spans {
        let listed: BTreeMap<_, _> = found.items.iter().map(|run| (&run.pack_id, &run.pack_name)).collect();
        choices.extend(listed.iter().map(|(id, name)| Choice::new(id.as_str(), name)));
    } else if req.can(Permission::PackRead) {
        let packs = packs::list(ctx, &PageQuery::largest(None)).await?.items;
        choices.extend(
            packs
                .iter()
                .filter(|each| each.bound)
                .map(|each| Choice::new(each.pack.id.as_str(), &each.pack.name)),
        );
    }
    let environments = Environment::ALL.iter().map(|each| Choice::new(each.as_str(), each.as_str()));
    let environments = [Choice::new("", "All")].into_iter().chain(environments).collect();
    let filters = vec![
        Field::select("packId", "Pack", choices),
        Field::select("environment", "Environment", environments),
    ];

    let organizations =
        Organizations::of(req, found.items.iter().map(|run| &run.tenant_id).collect()).await?;
    let row = |run: &RunSummary| {
        let path = beside(req, &format!("/runs/{}", run.id));
        parts![
            pair(link(&organizations.url(&path, &run.tenant_id), time(run.created_at)), &run.started_by),
            organizations.name(&run.tenant_id),
            pair(&run.pack_name, format!("Version {}", run.pack_version)),
            run.environment.as_str(),
            trend::tally(run.tally),
        ]
    };
    let table = Table::new(&["Run", "Organization", "Pack", "Environment", "Results"])
        .rows(found.items.iter().map(row))
        .empty("No runs here", "Start one from a pack's page, or in the portal.")
        .pager(req.pager(&found.next_cursor));
    View::new(if req.path().starts_with("/cm") { "Assessments" } else { "Runs" })
        .lead("Each run keeps all that it read, so it can be replayed whatever has changed since.")
        .with(req.filters(filters))
        .with(found.items.first().filter(|_| !spans).and_then(|newest| trend_of(newest, &found.items)))
        .with(table)
        .reply()
}

/// Only runs of one pack in one environment make a trend.
fn trend_of(newest: &RunSummary, runs: &[RunSummary]) -> Option<Card> {
    let alike = |run: &&RunSummary| run.pack_id == newest.pack_id && run.environment == newest.environment;
    let series: Vec<&RunSummary> = runs.iter().filter(alike).collect();
    let card =
        Card::new("Trend").note(format!("{} in {}, run by run.", newest.pack_name, newest.environment));
    (series.len() > 1).then(|| card.with(trend::chart(&series)))
}

pub(super) fn particulars(run: &RunSummary) -> Vec<(&'static str, Html)> {
    vec![
        ("Results", trend::tally(run.tally)),
        ("Assessed", pair(time(run.created_at), &run.started_by)),
        (
            "Against",
            format!(
                "Version {} of the pack and version {} of its binding, in {}",
                run.pack_version, run.binding_version, run.environment
            )
            .into(),
        ),
        ("Run", code(run.id.as_str())),
        ("Snapshot SHA-256", code(&run.snapshot_sha256)),
    ]
}

pub(super) fn assessments(run: &Run) -> Table {
    let row = |each: &Assessment| {
        parts![pair(&each.title, &each.requirement), status(each.result.as_str()), &each.reason]
    };
    Table::new(&["Requirement", "Result", "Reason"]).rows(run.assessments.iter().map(row))
}

async fn show(req: &Request) -> Result<Reply> {
    let run = runs::get(req.ctx()?, &req.param("id").into()).await?;
    let summary = &run.summary;
    View::new(&format!("Run of {}", summary.pack_name))
        .action(button_link(&req.url(&format!("/api/v1/runs/{}/csv", summary.id)), "Export CSV"))
        .action(button_link(
            &req.url(&beside(req, &format!("/runs/{}/report", summary.id))),
            "Printable report",
        ))
        .action(req.form("replay", "Replay").button())
        .with(Card::new("Summary").with(facts(particulars(summary))))
        .with(Card::new("Assessments").with(assessments(&run)))
        .with(comparison(req, summary).await?)
        .reply()
}

/// With the run that the reader chose, or else the one before in the same environment.
async fn comparison(req: &Request, run: &RunSummary) -> Result<Option<Card>> {
    let filter = RunFilter { pack_id: Some(run.pack_id.clone()), environment: None };
    let mut others = runs::list(req.ctx()?, &filter, &PageQuery::default()).await?.items;
    others.retain(|other| other.id != run.id);
    let before = others
        .iter()
        .find(|other| other.id < run.id && other.environment == run.environment)
        .or(others.last());
    let Some(other) = req.query.optional("with").or(before.map(|other| other.id.to_string())) else {
        return Ok(None);
    };
    // Ids sort by time, and the earlier run comes first.
    let other_id = other.as_str().into();
    let is_later = other.as_str() > run.id.as_str();
    let (earlier, later, headings) = if is_later {
        (&run.id, &other_id, ["Requirement", "This run", "The later run"])
    } else {
        (&other_id, &run.id, ["Requirement", "The earlier run", "This run"])
    };
    let differences = runs::compare(req.ctx()?, earlier, later).await?.differences;
    let choice = |other: &RunSummary| {
        let when: String = other.created_at.to_string().replace('T', " ").chars().take(19).collect();
        Choice::new(other.id.as_str(), &format!("{when}, {}", other.environment))
    };
    let result = |side: &Option<Assessment>| {
        side.as_ref().map_or_else(|| muted("Not required"), |each| status(each.result.as_str()))
    };
    let row = |each: &Difference| {
        parts![pair(&each.title, &each.requirement), result(&each.before), result(&each.after)]
    };
    let table = Table::new(&headings).rows(differences.iter().map(row));
    let choose = Field::select("with", "Compare with", others.iter().map(choice).collect()).value(&other);
    Ok(Some(
        Card::new("Differences")
            .with(html!(r#"<div class="compare">{}</div>"#, req.filters(vec![choose])))
            .with(table.empty("No differences", "Every requirement has the same result in both runs.")),
    ))
}

async fn replay(req: &Request) -> Result<Reply> {
    let replay = runs::replay(req.ctx()?, &req.param("id").into()).await?;
    if replay.matches {
        return req.done("Replayed from its snapshot, the run gives the same result for every requirement.");
    }
    Err(partywall_model::Code::InvalidState.with_message(format!(
        "The replay does not match, so the stored run has been altered. Results that differ: {}.",
        replay.differences.len()
    )))
}
