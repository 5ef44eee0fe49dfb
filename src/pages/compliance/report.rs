//! A run on a page by itself, for printing and filing.

use partywall_model::compliance::runs::{Exhibit, Snapshot};
use partywall_ops::compliance::runs;

use super::{
    beside,
    runs::{NEEDS, assessments, particulars},
    script,
};
use crate::pages::{assets, prelude::*};

pub fn pages() -> Vec<Page> {
    vec![
        page!(Console "/admin/runs/{id}/report", show).needs(NEEDS),
        page!(Portal "/cm/runs/{id}/report", show).needs(NEEDS),
    ]
}

async fn show(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let id = req.param("id").into();
    let run = runs::get(ctx, &id).await?;
    let mut exhibits = Vec::new();
    if req.can(Permission::EvidenceRead) && req.can(Permission::PackRead) {
        exhibits = serde_json::from_str::<Snapshot>(&runs::snapshot(ctx, &id).await?)
            .map_err(Error::internal)?
            .evidence;
    }
    let file = |each: &Exhibit| {
        let counted = run.assessments.iter().any(|assessment| assessment.evidence_ids.contains(&each.id));
        parts![
            pair(&each.name, html!(r#"<span class="hash">{}</span>"#, &each.sha256)),
            &each.requirement,
            status(each.status.as_str()),
            if counted { "Yes" } else { "No" }
        ]
    };
    let evidence =
        Table::new(&["File and SHA-256", "Requirement", "Review", "Counted"]).rows(exhibits.iter().map(file));
    let body = parts![
        facts(particulars(&run.summary)),
        html!("<h2>Assessments</h2>{}", assessments(&run)),
        (!exhibits.is_empty()).then(|| html!("<h2>Evidence at the time</h2>{}", evidence)),
    ];
    Reply::fragment(html!(
        r#"<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><title>{0} · {1}</title><link rel="icon" href="/assets/icon.svg"><link rel="stylesheet" href="/assets/style.css?v={2}">{3}</head><body class="report"><main class="stack"><div class="head"><div><h1>{0}</h1><p>Assessment report for {1}</p></div><div class="row">{4}<button class="button primary" data-print>Print</button></div></div>{5}</main></body></html>"#,
        &run.summary.pack_name,
        req.viewer()?.organization_name(),
        assets::VERSION.to_string(),
        script(),
        button_link(&req.url(&beside(req, &format!("/runs/{id}"))), "Back to the run"),
        Html::from_iter(body)
    ))
}
