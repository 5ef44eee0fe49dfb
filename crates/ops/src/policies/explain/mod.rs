//! "Why?": takes one request through the steps that a real one would pass, and tells how each went.

mod schema;

use partywall_model::{
    permissions::Permissions,
    policies::PolicyId,
    records::{Collection, DataScope},
    roles::{HeldIn, Role},
};
use partywall_policy::{Decision, RuleOutcome, RuleTrace};
use serde_json::value::{RawValue, to_raw_value};

pub use self::schema::{DecisionStage, Explanation, Rule, Step, Why, WhyAction, WhyEntity};
use super::{
    authzen::request::{Entity, Whereabouts},
    sandbox_error,
};
use crate::{
    access::{
        Resource,
        policy::{
            in_force,
            question::{Question, Request, describe},
            subjects,
            subjects::Subject,
        },
    },
    data::records,
    prelude::*,
};

pub async fn explain(ctx: &Ctx, why: Why) -> Result<Explanation> {
    let access = ctx.authorize(Permission::AccessCheck, Action::Read).await?;
    let target = Target::new(&access, &why).await?;
    let policy = tenants_policy(&access, why.policy_id.as_ref()).await?;
    let mut explanation = Explanation::new(&target.permission);
    let Some(subject) =
        subjects::find(&access, &why.subject.kind, why.subject.id.as_deref().unwrap_or_default()).await?
    else {
        return Ok(explanation.stops_at(DecisionStage::Subject, absence(&access, &why.subject).await?));
    };
    let name = subject.principal.user.as_ref().map_or(&subject.principal.id, |user| &user.email);
    explanation.passes(DecisionStage::Subject, format!("{name} is active and reaches this organization"));
    match tenants_rules(&access, &why, &subject) {
        Ok(detail) => explanation.passes(DecisionStage::Organization, detail),
        Err(detail) => return Ok(explanation.stops_at(DecisionStage::Organization, detail)),
    }
    let project = subject.project(&access.state.projects, target.place.project.as_deref());
    let detail = match (project, &target.place.project) {
        (Ok(None), _) => "The resource belongs to no project",
        (Ok(Some(_)), _) => "The resource's project is among the subject's",
        (Err(()), Some(_)) => "The resource's project is not among the subject's",
        (Err(()), None) => {
            "The subject comes from outside, is limited to projects, and the resource belongs to none"
        }
    };
    explanation.step(DecisionStage::Project, project.is_ok(), detail);
    let Ok(project) = project else { return Ok(explanation) };
    let tenant = &access.tenant().id;
    let question = Question {
        tenant,
        principal: &subject.principal,
        grant: &subject.grant,
        action: &why.action.name,
        permission: &target.permission,
        resource: Resource {
            kind: &why.resource.kind,
            id: why.resource.id.as_deref(),
            project,
            properties: target.properties.as_deref(),
        },
        owner: target.place.other_tenant.as_deref().unwrap_or(tenant.as_str()),
        ip: why.ip.unwrap_or(ctx.ip),
        time: why.time.unwrap_or(ctx.now),
        request: target.request.as_deref().map(Request::Whole),
    };
    explanation.input = Some(question.input()?);
    if !explanation.step(
        DecisionStage::Permission,
        question.permission_is_held(),
        holding(&access, &question),
    ) {
        return Ok(explanation);
    }
    let passed = question.passes_default_policy();
    let detail = if passed {
        "The organization matches and the permission is held"
    } else {
        "The resource is another organization's"
    };
    if explanation.step(DecisionStage::DefaultPolicy, passed, detail) {
        ask_policy(&access, &question, policy, &mut explanation).await?;
    }
    Ok(explanation)
}

/// The resource as the gate or AuthZEN would present it.
struct Target {
    permission: String,
    properties: Option<Box<RawValue>>,
    place: Whereabouts,
    /// Set where the question is one that only AuthZEN asks.
    request: Option<Box<RawValue>>,
}

impl Target {
    async fn new(access: &Access, why: &Why) -> Result<Self> {
        let state = &access.state;
        let resource = &why.resource;
        let kind = text::line("resource.type", &resource.kind, 200)?;
        let action = text::line("action.name", &why.action.name, 200)?;
        if !resource.properties.as_deref().is_none_or(partywall_model::json::is_object) {
            return Err(Error::invalid("resource.properties must be a JSON object"));
        }
        let collection = state.collections.iter().map(|each| &each.collection).find(|each| each.name == kind);
        let guard = collection.and_then(|collection| guard_of(collection, &action));
        let by_authzen = format!("{kind}.{action}");
        let permission = why.permission.clone().or(guard.cloned()).unwrap_or_else(|| by_authzen.clone());
        let mut target = Self {
            properties: resource.properties.clone(),
            place: Whereabouts { other_tenant: None, project: why.project.clone() },
            request: None,
            permission,
        };
        if let Some(collection) = collection.filter(|_| guard == Some(&target.permission)) {
            Box::pin(target.fill_from_record(access, collection, resource)).await?;
        } else if target.permission == by_authzen {
            let id = resource.id.as_deref().unwrap_or_default().into();
            let entity = Entity { kind: kind.into(), id, properties: resource.properties.as_deref() };
            let place = entity.whereabouts(&state.tenant.id, &state.projects);
            target.place = Whereabouts { project: target.place.project.or(place.project), ..place };
            target.request = Some(to_raw_value(why).map_err(Error::internal)?);
        }
        Ok(target)
    }

    /// A stored record is read as the caller, so that an explanation shows nothing that a read would not.
    async fn fill_from_record(
        &mut self,
        access: &Access,
        collection: &Collection,
        named: &WhyEntity,
    ) -> Result<()> {
        if let (Some(id), None) = (&named.id, &self.properties) {
            let record =
                records::get(&access.ctx, &collection.name, &id.as_str().into()).await.map_err(|error| {
                    match error.code.status() {
                        403 | 404 => Error::invalid(
                            "You can read no record with this id; give resource.properties instead",
                        ),
                        _ => error,
                    }
                })?;
            self.place.project = record.project_id.map(|project| project.to_string());
            self.properties = Some(record.data);
        }
        if collection.scope == DataScope::Tenant {
            self.place.project = None;
        } else if self.place.project.is_none() {
            return Err(Code::ProjectRequired
                .with_message("This collection's records belong to projects; name one with project"));
        }
        if self.properties.is_none() {
            self.properties = Some(RawValue::from_string("{}".to_owned()).map_err(Error::internal)?);
        }
        Ok(())
    }
}

fn guard_of<'a>(collection: &'a Collection, action: &str) -> Option<&'a String> {
    match action {
        "read" => Some(&collection.read_permission),
        "create" | "update" | "delete" => Some(&collection.write_permission),
        _ => None,
    }
}

/// Says more than "unknown" only of the tenant's own accounts.
async fn absence(access: &Access, subject: &WhyEntity) -> Result<&'static str> {
    let own = match &subject.id {
        Some(name) if subjects::is_user(&subject.kind) => subjects::own_user(&access.read(), name).await?,
        _ => None,
    };
    Ok(match own {
        Some(user) if user.pending => "The account waits for approval",
        Some(user) if !user.active => "The account is deactivated",
        Some(_) => "The account holds no role in this organization",
        None => "No such user, app or API key is active in this organization",
    })
}

/// Why they admit the subject, or why not.
fn tenants_rules(access: &Access, why: &Why, subject: &Subject) -> Result<String, String> {
    let tenant = access.tenant();
    let security = &access.state.config.security;
    if access.state.require_active().is_err() {
        return Err(format!("The organization is {}", tenant.status));
    }
    if let Some(ip) = why.ip.filter(|ip| !security.admits(ip.to_canonical())) {
        return Err(format!("The organization does not admit requests from {ip}"));
    }
    let needs_mfa = subject.principal.user.is_some() && security.needs_mfa(&subject.grant.roles);
    let proviso = if needs_mfa { "; the user's own requests also need a second factor" } else { "" };
    Ok(format!("The organization is active{proviso}"))
}

/// Which roles give the permission, or would.
fn holding(access: &Access, question: &Question<'_>) -> String {
    let permission = question.permission;
    let custom = &access.state.roles;
    let at_home = question.principal.caller.home == *question.tenant;
    let held_in = if at_home { HeldIn::Home } else { HeldIn::Client };
    let giving = |roles: &mut dyn Iterator<Item = Role>| {
        let gives = |role: &Role| Permissions::has_named(&role.permissions(custom, held_in), permission);
        roles.filter(gives).map(|role| role.to_string()).collect::<Vec<_>>().join(", ")
    };
    match (question.principal.user.is_some(), question.permission_is_held()) {
        (false, true) => format!("{permission} is among its scopes"),
        (false, false) => format!("{permission} is not among its scopes"),
        (true, true) => {
            format!("{permission} comes from the role {}", giving(&mut question.grant.roles.iter().cloned()))
        }
        (true, false) => {
            let held: Vec<_> = question.grant.roles.iter().map(Role::as_str).collect();
            let built_in =
                Role::built_in().filter(|role| !role.is_platform() && role.is_partner() != at_home);
            let mut all = built_in.cloned().chain(custom.iter().map(|role| Role::Custom(role.name.clone())));
            let others = Some(giving(&mut all)).filter(|others| !others.is_empty());
            let hint = others.map(|others| format!(". These do: {others}")).unwrap_or_default();
            format!("None of the user's roles ({}) holds {permission}{hint}", held.join(", "))
        }
    }
}

async fn tenants_policy(access: &Access, id: Option<&PolicyId>) -> Result<Option<in_force::InForce>> {
    let Some(id) = id else { return in_force::of(access).await };
    access.require(Permission::PolicyRead.as_str())?;
    let version = store::policies::get(&access.read(), id).await?.found()?.version;
    Ok(in_force::compilable(access, id).await?.map(|policy| in_force::InForce { version, policy }))
}

async fn ask_policy(
    access: &Access,
    question: &Question<'_>,
    own: Option<in_force::InForce>,
    explanation: &mut Explanation,
) -> Result<()> {
    let Some(own) = own.filter(|_| !question.is_beyond_policy()) else {
        let detail = if question.is_beyond_policy() {
            "An organization's policy has no say over this permission"
        } else {
            "The organization has no policy of its own"
        };
        explanation.passes(DecisionStage::TenantPolicy, detail);
        explanation.decision = true;
        return Ok(());
    };
    let sandbox = access.ctx.pw.sandbox();
    let inputs = [question.input()?];
    // An explanation gets far more time than a request does, so a request's limits are tried first.
    let live = sandbox.dry_run(&own.policy, &inputs).await.map_err(sandbox_error)?.pop();
    let (decision, rules, output) = match live.filter(|decision| !decision.is_judgement()) {
        Some(cut_short) => (cut_short, Vec::new(), Vec::new()),
        None => {
            let explained = sandbox.explain(&own.policy, &inputs[0]).await.map_err(sandbox_error)?;
            (explained.decision, explained.rules, explained.output)
        }
    };
    let mut detail = describe(&decision).1.to_owned();
    // Rules, errors and printed lines quote the policy.
    if access.grant.permissions.has(Permission::PolicyRead) {
        if let Decision::Error(error) = &decision {
            detail = format!("{detail}: {error}");
        }
        explanation.rules = rules.into_iter().map(rule).collect();
        explanation.output = output;
    }
    explanation.policy_version = Some(own.version);
    explanation.decision = explanation.step(DecisionStage::TenantPolicy, decision.is_allow(), detail);
    Ok(())
}

pub fn rule(RuleTrace { name, file, line, outcome }: RuleTrace) -> Rule {
    let (outcome, detail) = match outcome {
        RuleOutcome::Held(value) => ("held", format!("gave {value}")),
        RuleOutcome::Default(value) => ("default", format!("no other definition held, so it gave {value}")),
        RuleOutcome::NotHeld(Some(last)) => {
            ("not_held", format!("stopped at line {}: {}", last.line, last.text))
        }
        RuleOutcome::NotHeld(None) => ("not_held", "gave nothing".to_owned()),
        RuleOutcome::Error(error) => ("error", error),
    };
    Rule { name, file, line, outcome, detail }
}
