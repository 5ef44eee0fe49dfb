//! Checks an installation without migrating or repairing it.

use partywall_store::{Across, Store, operator::checks, policies::stored_rego::FIRST_SCHEMA};

use crate::{
    Config, audit,
    compliance::stored_rego,
    lifecycle::OPERATOR,
    prelude::*,
    runtime::{clock::Clock, crypto::Vault},
};

const MAX_CLOCK_SKEW_MILLIS: i64 = 5000;

partywall_model::named_enum!(Severity { Ok = "ok", Warning = "warning", Error = "error" });

#[derive(Debug, Serialize)]
pub struct Finding {
    pub check: &'static str,
    pub severity: Severity,
    pub message: String,
}

impl Finding {
    pub fn new(check: &'static str, severity: Severity, message: impl ToString) -> Self {
        Self { check, severity, message: message.to_string() }
    }

    /// `sound` unless there are `faults`, or they could not be looked for.
    fn unless<T: ToString>(check: &'static str, faults: Result<Vec<T>>, lead: &str, sound: &str) -> Self {
        match faults {
            Ok(faults) if faults.is_empty() => Self::new(check, Severity::Ok, sound),
            Ok(faults) => {
                let some: Vec<_> = faults.iter().take(10).map(T::to_string).collect();
                Self::new(check, Severity::Error, format!("{lead}{}", some.join("; ")))
            }
            Err(error) => Self::new(check, Severity::Error, error),
        }
    }
}

pub async fn examine(config: &Config) -> Vec<Finding> {
    let mut findings = Vec::new();
    if let Err(error) = examine_database(config, &mut findings).await {
        findings.push(Finding::new("database", Severity::Error, error));
    }
    findings
}

async fn examine_database(config: &Config, findings: &mut Vec<Finding>) -> Result<()> {
    let store = Store::connect(&config.location).await?;
    let db = store.read_across(OPERATOR);
    let through = if store.pool().is_some_and(|pool| pool.behind_pooler) { ", through a pooler" } else { "" };
    findings.push(Finding::new("database", Severity::Ok, checks::version(&db).await? + through));
    findings.push(Finding::unless("storage", checks::storage_faults(&db).await, "", "no fault found"));
    if store.is_postgres() {
        findings.push(clock(&db, &config.clock).await?);
    }
    let schema = db.schema().await?;
    findings.push(match schema {
        Store::SCHEMA => Finding::new("schema", Severity::Ok, format!("version {schema}")),
        0 => Finding::new("schema", Severity::Warning, "the database is empty; the first start sets it up"),
        _ => Finding::new(
            "schema",
            Severity::Warning,
            format!("version {schema}; back up, since the next start migrates it"),
        ),
    });
    if schema == 0 {
        return Ok(());
    }
    if store.is_postgres() {
        let outside = checks::tables_outside_the_wall(&db).await;
        findings.push(Finding::unless(
            "row security",
            outside,
            "off or changed on: ",
            "forced on every tenant table",
        ));
    }
    let missing = checks::missing_audit_guards(&db).await;
    findings.push(Finding::unless(
        "audit guards",
        missing,
        "missing triggers: ",
        "entries cannot be changed",
    ));
    if schema >= FIRST_SCHEMA {
        findings.extend(rego(&store).await);
    }
    let opens = Vault::data_key(&db, &config.master_key).await.map(|_| Vec::<String>::new());
    let ready = opens.is_ok() && schema == Store::SCHEMA;
    findings.push(Finding::unless("master key", opens, "", "opens the database"));
    if ready {
        let chains = audit::verify_every_chain(&Partywall::open(config.clone()).await?, Vec::new()).await?;
        let broken = chains
            .iter()
            .filter_map(|chain| Some(format!("{}: {}", chain.tenant_id, chain.problem.as_ref()?)));
        let sound = format!("all {} chains verify", chains.len());
        findings.push(Finding::unless("audit log", Ok(broken.collect()), "", &sound));
    }
    Ok(())
}

/// One finding for each flaw, since each has its own owner to be warned.
async fn rego(store: &Store) -> Vec<Finding> {
    const CHECK: &str = "policies";
    match stored_rego::every_flaw(store).await {
        Ok(flaws) if flaws.is_empty() => {
            vec![Finding::new(CHECK, Severity::Ok, "all stored Rego is accepted")]
        }
        Ok(flaws) => flaws
            .iter()
            .map(|(slug, flaw)| Finding::new(CHECK, Severity::Warning, format!("{slug}: {}", flaw.message)))
            .collect(),
        Err(error) => vec![Finding::new(CHECK, Severity::Error, error)],
    }
}

async fn clock(db: &Across, clock: &Clock) -> Result<Finding> {
    let before = clock.now();
    let theirs = checks::time(db).await?;
    let after = clock.now();
    let skew = (before.millis() - theirs.millis()).max(theirs.millis() - after.millis());
    Ok(if skew > MAX_CLOCK_SKEW_MILLIS {
        Finding::new(
            "clock",
            Severity::Warning,
            format!("{} s from the database's; run NTP on both", skew / 1000),
        )
    } else {
        Finding::new("clock", Severity::Ok, "agrees with the database's")
    })
}
