//! Runs.

use axum::{http::StatusCode, response::Response};
use partywall_model::{
    Result,
    compliance::{
        RunId,
        runs::{Assessment, Run, RunSummary, Snapshot},
    },
};
use partywall_ops::{
    Ctx,
    compliance::{runs, runs::RunFilter},
    runtime::paging::{Page, PageQuery},
};

use crate::{
    http::{openapi::Operation, *},
    pages::ui::export,
};

pub fn routes(table: &mut Table) {
    table.root("Runs").get("/api/runs", "listRunsUnversioned", "The same as `GET /api/v1/runs`", list);
    let mut routes = table.api("Runs");
    routes.get("/runs", "listRuns", "List runs, newest first; takes `tenantId=all`", list);
    routes.post(
        "/runs",
        "startRun",
        "Assess the pack that is active in an environment",
        async |ctx: Ctx, Body(new)| runs::start(&ctx, new).await.map(Created),
    );
    routes.get("/runs/{id}", "getRun", "Read a run with its assessments", async |ctx: Ctx, Path(id)| {
        runs::get(&ctx, &id).await.map(Json)
    });
    routes.post(
        "/runs/{id}/replay",
        "replayRun",
        "Assess a run's snapshot again",
        async |ctx: Ctx, Path(id)| runs::replay(&ctx, &id).await.map(Json),
    );
    routes.get(
        "/runs/{id}/snapshot",
        "getRunSnapshot",
        "Read all that a run read, as it was hashed",
        async |ctx: Ctx, Path(id)| runs::snapshot(&ctx, &id).await.map(StoredSnapshot),
    );
    routes.get(
        "/runs/{id}/compare/{laterId}",
        "compareRuns",
        "List the requirements whose result differs from one run to another",
        async |ctx: Ctx, Path(id), Path(later)| runs::compare(&ctx, &id, &later).await.map(Json),
    );
    routes.get(
        "/runs/{id}/csv",
        "exportRun",
        "Download a run's assessments as CSV",
        async |ctx: Ctx, Path::<RunId>(id)| {
            let body = to_csv(&runs::get(&ctx, &id).await?)?.into();
            Ok(Download { media_type: export::CSV.to_owned(), name: Some(format!("{id}.csv")), body })
        },
    );
}

async fn list(
    ctx: Ctx,
    Query(filter): Query<RunFilter>,
    Query(page): Query<PageQuery>,
) -> Result<Json<Page<RunSummary>>> {
    runs::list(&ctx, &filter, &page).await.map(Json)
}

struct StoredSnapshot(String);

impl Reply for StoredSnapshot {
    fn respond(self) -> Result<Response> {
        Ok(response(StatusCode::OK, "application/json", self.0))
    }

    fn describe(operation: &mut Operation<'_>) {
        Json::<Snapshot>::describe(operation);
    }
}

fn to_csv(Run { summary, assessments }: &Run) -> Result<Vec<u8>> {
    let headings = [
        "requirement",
        "title",
        "result",
        "reason",
        "evidenceIds",
        "exceptionId",
        "pack",
        "packVersion",
        "environment",
        "runId",
        "time",
    ];
    let row = |each: &Assessment| {
        vec![
            each.requirement.clone(),
            each.title.clone(),
            each.result.to_string(),
            each.reason.clone(),
            each.evidence_ids.iter().map(|id| id.as_str()).collect::<Vec<_>>().join(" "),
            each.exception_id.as_ref().map(ToString::to_string).unwrap_or_default(),
            summary.pack_name.clone(),
            summary.pack_version.to_string(),
            summary.environment.to_string(),
            summary.id.to_string(),
            summary.created_at.to_string(),
        ]
    };
    Ok([export::csv_head(&headings)?, export::csv_lines(&assessments.iter().map(row).collect::<Vec<_>>())?]
        .concat())
}
