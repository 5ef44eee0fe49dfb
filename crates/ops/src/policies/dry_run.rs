//! What a version would do to the tenant's recent requests, compared with the policy in force.
//!
//! The requests hold records that the caller may not be allowed to read. So only a stored version,
//! which is audited and open to review, can be run over them, and the result quotes neither their
//! content nor the policy's errors.

use partywall_model::{ids::ProjectId, policies::PolicyId};
use partywall_policy::{Decision, Policy};
use serde_json::value::RawValue;

use super::{sandbox_error, versions::authorize_any};
use crate::{
    access::policy::{in_force, question::describe},
    prelude::*,
};

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
#[schema(as = PolicyDryRun)]
pub struct DryRun {
    /// How many recent requests were tried.
    pub sampled: usize,
    /// Those that the policy in force allows and this version would not, newest first.
    pub newly_denied: Vec<SampledRequest>,
    pub newly_allowed: Vec<SampledRequest>,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct SampledRequest {
    pub time: Time,
    /// A user, app or key id.
    pub subject: String,
    /// For one of the organization's own users, if the caller may read users.
    pub email: Option<String>,
    pub roles: Vec<String>,
    pub action: String,
    pub permission: String,
    pub resource_type: String,
    pub resource_id: Option<String>,
    /// This version's: `allow`, `deny`, `undefined`, `error`, `timed_out` or `out_of_memory`.
    pub decision: &'static str,
}

#[derive(Deserialize)]
struct Input {
    action: String,
    permission: String,
    claims: Claims,
    resource: Resource,
    context: Context,
}

#[derive(Deserialize)]
struct Claims {
    sub: String,
    roles: Vec<String>,
}

#[derive(Deserialize)]
struct Resource {
    r#type: String,
    id: Option<String>,
    project_id: Option<ProjectId>,
}

#[derive(Deserialize)]
struct Context {
    time: Time,
}

pub async fn run(ctx: &Ctx, id: &PolicyId) -> Result<DryRun> {
    let reviewers = [Permission::PolicyCreate, Permission::PolicyUpdate, Permission::PolicyApprove];
    let access = authorize_any(ctx, &reviewers, Action::Read).await?;
    store::policies::get(&access.read(), id).await?.found()?;
    let mut inputs = Vec::new();
    let mut requests = Vec::new();
    for input in ctx.pw.policies.samples.recent(&access.tenant().id) {
        let request: Input = serde_json::from_str(input.get()).map_err(Error::internal)?;
        if request.resource.project_id.as_ref().is_none_or(|project| access.grant.projects.contains(project))
        {
            inputs.push(input);
            requests.push(request);
        }
    }
    let before = decide(ctx, in_force::of(&access).await?.map(|own| own.policy), &inputs).await?;
    let after = decide(ctx, in_force::compilable(&access, id).await?, &inputs).await?;
    let mut result = DryRun { sampled: inputs.len(), newly_denied: Vec::new(), newly_allowed: Vec::new() };
    for (request, (before, after)) in requests.into_iter().zip(before.iter().zip(&after)) {
        let list = match (before.is_allow(), after.is_allow()) {
            (true, false) => &mut result.newly_denied,
            (false, true) => &mut result.newly_allowed,
            _ => continue,
        };
        let user = store::directory::users::get(&access.read(), &request.claims.sub.as_str().into()).await?;
        list.push(SampledRequest {
            time: request.context.time,
            subject: request.claims.sub,
            email: user.filter(|_| access.grant.permissions.has(Permission::UserRead)).map(|user| user.email),
            roles: request.claims.roles,
            action: request.action,
            permission: request.permission,
            resource_type: request.resource.r#type,
            resource_id: request.resource.id,
            decision: describe(after).0,
        });
    }
    Ok(result)
}

async fn decide(ctx: &Ctx, policy: Option<Policy>, inputs: &[Box<RawValue>]) -> Result<Vec<Decision>> {
    match policy.filter(|_| !inputs.is_empty()) {
        Some(policy) => ctx.pw.sandbox().dry_run(&policy, inputs).await.map_err(sandbox_error),
        None => Ok(vec![Decision::Allow; inputs.len()]),
    }
}
