//! The portal's first page: what a pack requires, and how far the organization has come.

use partywall_model::compliance::{
    EvidenceId, ExceptionId,
    evidence::{EvidenceStatus, MAX_BYTES},
    exceptions::ExceptionStatus,
    packs::Document,
    runs::Verdict,
};
use partywall_ops::{
    compliance::{
        evidence,
        exceptions::{self, NewException},
        progress::{self, Progress, RequirementProgress, WeighedEvidence},
    },
    policies::approvals,
};

use super::{evidence::file, is_me, lines, runs::start, script};
use crate::pages::{frame::with_query, prelude::*};

pub fn pages() -> Vec<Page> {
    vec![page!(Portal "/cm", home; start, ask, remove).nav(Section::Portal, Icon::Home, "Overview")]
}

async fn home(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let environment = req.environment();
    if !req.can(Permission::PackRead) {
        let advice = "Ask an admin of your organization if you need to see what it must show.";
        return View::new("Compliance portal").with(empty("Your role does not see packs", advice)).reply();
    }
    let packs = progress::active_packs(ctx, environment).await?;
    let Some(id) = super::current_pack(req).await?.map(|pack| pack.id) else {
        let advice = format!("Packs that your organization activates in {environment} will show here.");
        return View::new("Compliance portal").with(empty("Nothing to assess yet", &advice)).reply();
    };
    let pack = progress::get(ctx, &id, environment).await?;
    let choices = packs
        .iter()
        .map(|each| (each.name.as_str(), req.here(&[("packId", each.id.as_str())]), each.id == id));
    let run = || {
        req.form("start", "Start a run")
            .hidden("pack", id.as_str())
            .hidden("environment", environment.as_str())
    };
    View::new("Compliance portal")
        .lead("See what is asked of your organization, submit evidence, and start a run to see where you stand.")
        .action(req.can(Permission::RunStart).then(run))
        .with((packs.len() > 1).then(|| tabs(choices.collect())))
        .with(standing(req, &pack))
        .with(pack.requirements.iter().map(|each| requirement(req, &pack, each)).collect::<Html>())
        .with((!pack.corpus.is_empty()).then(|| Card::new("Reference documents").with(documents(&pack.corpus))))
        .with(script())
        .reply()
}

fn standing(req: &Request, pack: &Progress) -> Card {
    let card = Card::new(&pack.name).note(pack.description.as_ref());
    let card = card.action(badge(Tone::Plain, &format!("Version {} in {}", pack.version, pack.environment)));
    let Some(run) = &pack.last_run else {
        return card
            .with(paragraph(muted("Not assessed yet. Start a run to see which requirements are met.")));
    };
    let tally = run.tally;
    let since = Some(run.created_at);
    let files = pack.requirements.iter().flat_map(|each| &each.evidence).map(|each| &each.evidence);
    let approvals = pack.requirements.iter().filter_map(|each| each.exception.as_ref()?.approval.decided_at);
    let newest = files.map(|file| file.reviewed_at.unwrap_or(file.submitted_at)).chain(approvals).max();
    let outdated = pack.requirements.iter().any(|each| has_lost_its_basis(req, each))
        || newest > since
        || (run.pack_version, run.binding_version) != (pack.version, pack.binding_version);
    let headline = format!("{} of {} met", tally.met, count(tally.total(), "requirement"));
    let excepted = (tally.excepted > 0).then(|| format!(", {} excepted", tally.excepted));
    let last = link(&req.url(&format!("/cm/runs/{}", run.id)), time(run.created_at));
    card.with(html!(
        r#"<p class="tally"><span><strong>{}</strong>{}</span><span class="muted">Last run: {}</span></p>"#,
        headline,
        excepted,
        last
    ))
    .with(progress("Requirements met", tally.met as i64, tally.total() as i64))
    .with(outdated.then(|| {
        notice(Tone::Info, "Something has changed since the last run. Start a new one to see the effect.")
    }))
}

/// Whether a file or an exception that counted in the last run no longer does.
fn has_lost_its_basis(req: &Request, item: &RequirementProgress) -> bool {
    let Some(assessment) = &item.assessment else { return false };
    let counts = |id: &EvidenceId| {
        item.evidence.iter().any(|each| each.evidence.id == *id && each.set_aside.is_none())
    };
    let holds = |id: &ExceptionId| item.exception.as_ref().is_some_and(|each| each.id == *id);
    (req.can(Permission::EvidenceRead) && !assessment.evidence_ids.iter().all(counts))
        || (req.can(Permission::ExceptionRead) && !assessment.exception_id.iter().all(holds))
}

fn requirement(req: &Request, pack: &Progress, item: &RequirementProgress) -> Html {
    let RequirementProgress { requirement, assessment, evidence, exception } = item;
    let result = assessment.as_ref().map(|each| each.result);
    let open = exception.as_ref().is_some_and(|each| each.status != ExceptionStatus::Rejected);
    let may_ask = req.can(Permission::ExceptionRequest) && pack.engine.allows_exceptions();
    let ask = || {
        req.form("ask", "Send the request")
            .hidden("pack", pack.pack_id.as_str())
            .hidden("requirement", &requirement.key)
            .with(paragraph(format!(
                "For “{}”. It takes effect once a compliance manager approves it.",
                requirement.title
            )))
            .field(Field::area("reason", "Reason"))
            .field(Field::input("date", "until", "Until").attribute("min", &iso_date(req.request_info.now)))
            .quiet()
            .dialog("Ask for an exception")
    };
    let excepted = exception.as_ref().map(|each| {
        let comment = each.approval.comment.as_ref().map(|comment| muted(&format!(" “{comment}”")));
        html!("{} until {}{}", status(each.status.as_str()), date(each.expires_at), comment)
    });
    let details = facts(vec![
        ("Needed", requirement.criteria.describe(&pack.engine).into()),
        ("Last run", assessment.as_ref().map(|each| &each.reason).into()),
        ("Exception", excepted.into()),
    ]);
    let files = Table::new(&["File", "Submitted", "Review", "Counts", ""])
        .rows(evidence.iter().map(|each| file_row(req, each)));
    let criteria = &requirement.criteria;
    let takes_files =
        criteria.evidence.is_some() || criteria.rego.as_ref().is_some_and(|rule| rule.contains("evidence"));
    Card::new(&requirement.title)
        .action((may_ask && !open && result != Some(Verdict::Met)).then(ask))
        .action(result.map_or_else(|| badge(Tone::Plain, "Not assessed"), |result| status(result.as_str())))
        .with(requirement.description.as_deref().map(lines))
        .with(details)
        .with(files)
        .with((takes_files && req.can(Permission::EvidenceSubmit)).then(|| drop_zone(req, pack, item)))
        .into()
}

fn file_row(req: &Request, WeighedEvidence { evidence, set_aside }: &WeighedEvidence) -> Vec<Html> {
    let own = is_me(req, &evidence.submitted_by) && evidence.status != EvidenceStatus::Accepted;
    let remove = || {
        let form = req.form("remove", "Remove").hidden("id", evidence.id.as_str()).quiet();
        form.confirm("Remove this file?", "Past runs keep its name and its hash.")
    };
    parts![
        file(req, evidence),
        pair(date(evidence.submitted_at), evidence.submitter()),
        super::evidence::review(evidence),
        set_aside.as_ref().map_or_else(|| "Yes".into(), |why| muted(&format!("No: {why}"))),
        (own && req.can(Permission::EvidenceSubmit)).then(remove),
    ]
}

/// The script sends each file straight to the API, as the session, and moves the bar.
fn drop_zone(req: &Request, pack: &Progress, item: &RequirementProgress) -> Html {
    let target = [("packId", pack.pack_id.as_str()), ("requirement", &item.requirement.key)];
    html!(
        r#"<div class="drop" data-upload="{0}" data-csrf="{1}" data-limit="{2}"><label><input type="file" class="unseen" multiple><span>Drop files here, or <u>choose them</u><span class="unseen"> for {3}</span></span><small>Up to {4} each</small></label><progress aria-label="Upload" hidden></progress><p role="status"></p><noscript>Uploading needs JavaScript.</noscript></div>"#,
        with_query(&req.url("/api/v1/evidence"), &target),
        req.csrf_token(),
        MAX_BYTES.to_string(),
        &item.requirement.title,
        bytes(MAX_BYTES as i64)
    )
}

pub(super) fn documents(corpus: &[Document]) -> Html {
    list(corpus.iter().map(|document| {
        let title = document
            .url
            .as_ref()
            .map_or_else(|| html!("<strong>{}</strong>", &document.title), |url| link(url, &document.title));
        html!("{}{}", title, document.text.as_deref().map(lines))
    }))
}

async fn ask(req: &Request) -> Result<Reply> {
    let new = NewException {
        pack_id: req.posted.get("pack").into(),
        requirement: req.posted.text("requirement"),
        reason: req.posted.text("reason"),
        expires_at: req.posted.end_of_date("until")?.ok_or_else(|| Error::invalid("Say until when"))?,
    };
    exceptions::request(req.ctx()?, new).await?;
    req.done(if approvals::is_staffed(req.ctx()?).await? {
        "Your request waits for a compliance manager."
    } else {
        "Your request is saved, but the organization has no compliance manager to decide it. Ask an admin to appoint one."
    })
}

async fn remove(req: &Request) -> Result<Reply> {
    evidence::delete(req.ctx()?, &req.posted.get("id").into()).await?;
    req.done("The file is removed.")
}
