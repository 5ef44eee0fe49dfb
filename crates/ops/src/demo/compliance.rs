//! The samples' compliance. Acme works through the platform's pack run by run, and Globex, with
//! stricter overrides, gets other results from the same files.

use bytes::Bytes;
use partywall_model::{
    compliance::{EvidenceId, PackId, packs::Definition},
    sessions::Environment,
    time::DAY,
};
use serde_json::json;

use super::{Stage, input};
use crate::{
    compliance::{
        BASELINE, bindings, bindings::Move, evidence, exceptions, packs, read_document, runs, uploads,
    },
    policies::approvals::{Review, Verdict},
    prelude::*,
    runtime::etag::IfMatch,
};

/// A requirement, a file's name and its content.
type Sample = (&'static str, &'static str, &'static str);

const POLICY: Sample = (
    "security-policy",
    "information-security-policy.md",
    "# Information security policy\n\nOwner: Head of operations\n\n1. Access follows the job, and ends with it.\n\
     2. Call recordings are encrypted, and deleted after 90 days.\n3. Incidents are reported within one hour.\n",
);
const ACCESS_REVIEW: Sample = (
    "access-review",
    "access-review-q4.csv",
    "account,system,decision\nj.becker,Phone system,keep\ni.carvalho,Phone system,keep\ntemp.agent3,Phone system,remove\n",
);
const BACKUP_SCHEDULE: Sample = (
    "restore-test",
    "backup-schedule.txt",
    "Full backup: Sundays 02:00\nIncremental: every six hours\nKept: 35 days\n",
);
const RESTORE_TEST: Sample = (
    "restore-test",
    "restore-test-record.txt",
    "Restored: Billing database, to a spare server\nTook: 41 minutes\nChecked: row counts and last invoice match\n",
);

async fn submit(ctx: &Ctx, pack: &PackId, (requirement, name, content): Sample) -> Result<EvidenceId> {
    let new = input(json!({"packId": pack, "requirement": requirement, "name": name}))?;
    let body = futures_util::stream::iter([Ok(Bytes::from_static(content.as_bytes()))]);
    let received = Box::pin(uploads::receive(ctx, new, 0, body)).await?;
    Ok(Box::pin(uploads::keep(ctx, received)).await?.id)
}

async fn run(ctx: &Ctx, pack: &PackId) -> Result<()> {
    Box::pin(runs::start(ctx, input(json!({"packId": pack, "environment": "PROD"}))?)).await.map(drop)
}

async fn activate(ctx: &Ctx, pack: &PackId, environments: &[Environment], version: i64) -> Result<()> {
    for environment in environments {
        Box::pin(bindings::activate(ctx, pack, *environment, Move::To(version), IfMatch::NONE)).await?;
    }
    Ok(())
}

fn comment(text: &str) -> Review {
    Review { comment: Some(text.to_owned()) }
}

pub(super) async fn seed(stage: &Stage<'_>) -> Result<()> {
    let mut definition: Definition = read_document(include_bytes!("customer_assurance.yaml"))?;
    let pack = Box::pin(packs::create(&stage.operator(), definition.clone())).await?.id;
    Box::pin(acme(stage, &pack)).await?;
    Box::pin(globex(stage, &pack)).await?;

    definition.requirements.push(input(json!({
        "key": "incident-drill",
        "title": "The incident plan has been rehearsed",
        "description": "Notes from a drill in the last year.",
        "criteria": {"evidence": {"min": 1, "maxAgeDays": 365}},
    }))?);
    let stage = stage.hours_ago(26);
    Box::pin(packs::add_version(&stage.operator(), &pack, definition, IfMatch::NONE)).await?;
    // In PROD this waits for the compliance manager.
    activate(&stage.user("engineer@acme.example").await?, &pack, Environment::ALL, 2).await
}

async fn acme(stage: &Stage<'_>, pack: &PackId) -> Result<()> {
    let engineer = stage.user("engineer@acme.example").await?;
    let cast = async |hours| {
        let stage = stage.hours_ago(hours);
        Ok::<_, Error>((
            stage.user("portal@acme.example").await?,
            stage.user("compliance@acme.example").await?,
        ))
    };
    activate(&engineer, &BASELINE.into(), Environment::ALL, 1).await?;
    run(&engineer, &BASELINE.into()).await?;
    activate(&engineer, pack, Environment::ALL, 1).await?;
    let (portal, _) = cast(215).await?;
    run(&portal, pack).await?;

    let (portal, _) = cast(170).await?;
    let policy = submit(&portal, pack, POLICY).await?;
    let schedule = submit(&portal, pack, BACKUP_SCHEDULE).await?;
    submit(&stage.hours_ago(170).user("scanner@acme.example").await?, pack, ACCESS_REVIEW).await?;
    run(&portal, pack).await?;

    let (portal, reviewer) = cast(121).await?;
    // This is refused, so that the log has a refusal to show.
    let own = evidence::review(&portal, &policy, Verdict::Approve, Review::default(), IfMatch::NONE).await;
    portal.logging_refusals(own).await.ok();
    evidence::review(&reviewer, &policy, Verdict::Approve, Review::default(), IfMatch::NONE).await?;
    let why = comment("This shows that backups are made, not that one was restored.");
    evidence::review(&reviewer, &schedule, Verdict::Reject, why, IfMatch::NONE).await?;
    run(&portal, pack).await?;

    let (portal, reviewer) = cast(50).await?;
    let ask = |requirement: &str, reason: &str, days: u32| {
        input(
            json!({"packId": pack, "requirement": requirement, "reason": reason, "expiresAt": portal.now + DAY * days}),
        )
    };
    let booked =
        ask("penetration-test", "The test is booked, and the report is due six weeks after it.", 60)?;
    let booked = exceptions::request(&portal, booked).await?;
    exceptions::decide(&reviewer, &booked.id, Verdict::Approve, comment("I have seen the signed order."))
        .await?;
    submit(&portal, pack, RESTORE_TEST).await?;
    run(&portal, pack).await?;
    let training =
        ask("staff-training", "The Lisbon team joined last month, and trains in the next round.", 30)?;
    exceptions::request(&portal, training).await.map(drop)
}

async fn globex(stage: &Stage<'_>, pack: &PackId) -> Result<()> {
    let admin = stage.user("admin@globex.example").await?;
    let overrides = json!({
        "criteria": {"access-review": {"evidence": {"min": 2, "maxAgeDays": 100}}},
        "engine": {"requireReview": true, "allowExceptions": false},
    });
    bindings::bind(&admin, pack, input(json!({"overrides": overrides}))?, IfMatch::NONE).await?;
    activate(&admin, pack, &[Environment::Prod], 1).await?;
    submit(&admin, pack, POLICY).await?;
    submit(&admin, pack, ACCESS_REVIEW).await?;
    run(&admin, pack).await
}
