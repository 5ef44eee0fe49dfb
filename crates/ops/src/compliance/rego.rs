//! Rego criteria, which are compiled and run only in the sandbox, at the tenant's expense.

use partywall_model::{
    compliance::{assess::RegoOutcome, criteria::Criteria},
    ids::TenantId,
};
use partywall_policy::{Bundle, Policy, PolicyError, Purpose, SandboxError, TestOutcome};
use serde_json::{Value, value::to_raw_value};

use crate::{policies, prelude::*};

const FILE: &str = "criteria.rego";
const MET: &str = "partywall.criteria.met";
const OUTCOME: &str = "partywall.assessment.outcome";
/// Gets both rules in one evaluation. A comprehension is empty where its rule is undefined.
const GATHER: &str = r#"package partywall.assessment

outcome := {"met": [x | x := data.partywall.criteria.met], "reason": [x | x := data.partywall.criteria.reason]}
"#;

fn policy(tenant: &TenantId, modules: &[(&str, &str)], entrypoint: &str) -> Result<Policy, PolicyError> {
    let bundle = Bundle::from_modules(modules.iter().copied(), None, Some(entrypoint))?;
    Ok(Policy::new(tenant.as_str(), "criteria", &bundle))
}

/// The source alone, as it is checked.
pub(crate) fn criterion(tenant: &TenantId, source: &str) -> Result<Policy> {
    policy(tenant, &[(FILE, source)], MET).map_err(policies::invalid)
}

/// Refuses Rego that does not compile, defines no `met`, could not be replayed, or fails its own tests.
pub(super) async fn check(access: &Access, key: &str, criteria: &Criteria) -> Result<()> {
    let Some(source) = &criteria.rego else { return Ok(()) };
    let checked = async {
        let policy = criterion(&access.tenant().id, source)?;
        let report = access.ctx.pw.sandbox().check(&policy, Purpose::Reproducible).await;
        let tests = report.map_err(policies::sandbox_error)?.tests;
        match tests.iter().find(|test| test.outcome != TestOutcome::Passed) {
            Some(test) => {
                Err(Code::PolicyInvalid.with_message(format!("{FILE}:{}: {} fails", test.line, test.name)))
            }
            None => Ok(()),
        }
    };
    checked.await.map_err(|error| Error { message: format!("Requirement `{key}`: {error}").into(), ..error })
}

/// An error only where the sandbox could not be asked, which says nothing about the requirement.
pub(super) async fn evaluate(access: &Access, source: &str, input: &Value, now: Time) -> Result<RegoOutcome> {
    let input = to_raw_value(input).map_err(Error::internal)?;
    let answer = async {
        let policy = policy(&access.tenant().id, &[(FILE, source), ("assessment.rego", GATHER)], OUTCOME)?;
        access.ctx.pw.sandbox().evaluate(&policy, &input, now.millis().saturating_mul(1_000_000)).await
    };
    Ok(match answer.await {
        Ok(outcome) => read(&outcome.unwrap_or_default()),
        Err(SandboxError::Policy(fault)) => RegoOutcome::Failed(fault.to_string()),
        Err(SandboxError::TimedOut | SandboxError::OutOfMemory) => RegoOutcome::Unfinished,
        Err(error @ SandboxError::Unavailable(_)) => return Err(policies::sandbox_error(error)),
    })
}

fn read(outcome: &Value) -> RegoOutcome {
    let reason = outcome["reason"][0].as_str().map(str::to_owned);
    match outcome["met"][0] {
        Value::Bool(met) => RegoOutcome::Answered { met, reason },
        Value::Null => RegoOutcome::Answered { met: false, reason },
        _ => RegoOutcome::Failed("`met` must be true or false".to_owned()),
    }
}
