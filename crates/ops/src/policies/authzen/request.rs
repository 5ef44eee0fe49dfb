//! Reads the requests of the OpenID AuthZEN Authorization API 1.0. Unknown fields are ignored, and
//! everything borrows from the body, since this is the hottest path of all.

use std::borrow::Cow;

use partywall_model::{
    ids::{Id, ProjectId, TenantId},
    json,
    projects::Project,
};
use serde_json::value::RawValue;

use crate::{access::policy::question::Request, prelude::*};

const MAX_NAME_BYTES: usize = 200;

/// The four parts of a request, any of which a batch may leave to its defaults.
#[derive(Clone, Copy, Deserialize)]
pub(in crate::policies) struct Parts<'a> {
    #[serde(borrow)]
    pub subject: Option<&'a RawValue>,
    #[serde(borrow)]
    pub action: Option<&'a RawValue>,
    #[serde(borrow)]
    pub resource: Option<&'a RawValue>,
    #[serde(borrow)]
    pub context: Option<&'a RawValue>,
}

#[derive(Deserialize)]
pub(super) struct Batch<'a> {
    #[serde(borrow)]
    pub evaluations: Option<Vec<&'a RawValue>>,
    #[serde(borrow)]
    pub options: Option<&'a RawValue>,
}

#[derive(Deserialize)]
pub(super) struct Options {
    pub evaluations_semantic: Option<Semantic>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = AuthzenSemantic)]
pub enum Semantic {
    #[default]
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

#[derive(Deserialize)]
pub(in crate::policies) struct Entity<'a> {
    #[serde(borrow, rename = "type")]
    pub kind: Cow<'a, str>,
    #[serde(borrow)]
    pub id: Cow<'a, str>,
    #[serde(borrow)]
    pub properties: Option<&'a RawValue>,
}

#[derive(Deserialize)]
struct Verb<'a> {
    #[serde(borrow)]
    name: Cow<'a, str>,
    #[serde(borrow)]
    properties: Option<&'a RawValue>,
}

/// One complete request.
pub(in crate::policies) struct Evaluation<'a> {
    pub subject: Entity<'a>,
    pub action: Cow<'a, str>,
    pub resource: Entity<'a>,
    pub permission: String,
    pub request: Request<'a>,
}

/// Serde would also take an array for a struct, which the specification does not.
pub(in crate::policies) fn object<'a, T: Deserialize<'a>>(field: &str, value: &'a RawValue) -> Result<T> {
    require_object(field, Some(value))?;
    serde_json::from_str(value.get()).map_err(|error| {
        let error = error.to_string();
        let cause = error.rsplit_once(" at line ").map_or(error.as_str(), |(cause, _)| cause);
        Error::invalid(format!("{field}: {}", text::clip(cause, 200)))
    })
}

pub(super) fn require_object(field: &str, value: Option<&RawValue>) -> Result<()> {
    if value.is_none_or(json::is_object) {
        return Ok(());
    }
    Err(Error::invalid(format!("{field} must be a JSON object")))
}

pub(super) fn required<'a>(field: &str, value: Option<&'a RawValue>) -> Result<&'a RawValue> {
    value.ok_or_else(|| Error::invalid(format!("{field} is required")))
}

impl<'a> Parts<'a> {
    /// Each part is replaced whole, never merged.
    pub(super) fn or(self, defaults: Self) -> Self {
        Self {
            subject: self.subject.or(defaults.subject),
            action: self.action.or(defaults.action),
            resource: self.resource.or(defaults.resource),
            context: self.context.or(defaults.context),
        }
    }

    pub(super) fn size(&self) -> usize {
        [self.subject, self.action, self.resource, self.context]
            .iter()
            .flatten()
            .map(|part| part.get().len())
            .sum()
    }

    pub(super) fn entities(&self) -> Result<(Entity<'a>, Entity<'a>)> {
        let subject: Entity = object("subject", required("subject", self.subject)?)?;
        let resource: Entity = object("resource", required("resource", self.resource)?)?;
        require_object("subject.properties", subject.properties)?;
        require_object("resource.properties", resource.properties)?;
        require_object("context", self.context)?;
        Ok((subject, resource))
    }

    pub fn complete(self) -> Result<Evaluation<'a>> {
        let (subject, resource) = self.entities()?;
        let action = required("action", self.action)?;
        let verb: Verb = object("action", action)?;
        require_object("action.properties", verb.properties)?;
        if ![&verb.name, &resource.kind].iter().all(|name| (1..=MAX_NAME_BYTES).contains(&name.len())) {
            return Err(Error::invalid(format!(
                "action.name and resource.type must have 1 to {MAX_NAME_BYTES} bytes"
            )));
        }
        let request = Request::Parts {
            subject: required("subject", self.subject)?,
            action,
            resource: required("resource", self.resource)?,
            context: self.context,
        };
        let permission = [&resource.kind, ".", &verb.name].concat();
        Ok(Evaluation { subject, action: verb.name, resource, permission, request })
    }
}

/// Where an application says that its resource belongs. Either can only lead to a denial.
#[derive(Default)]
pub(in crate::policies) struct Whereabouts {
    /// Set only where it is another tenant.
    pub other_tenant: Option<String>,
    pub project: Option<String>,
}

impl Entity<'_> {
    /// A value counts only if it is one of Partywall's names; the application's own ids are just data.
    pub fn whereabouts(&self, tenant: &TenantId, projects: &[Project]) -> Whereabouts {
        let has_prefix = |name: &str, prefix| name.split_once('-').is_some_and(|(first, _)| first == prefix);
        let is_project = |name: &str| {
            has_prefix(name, ProjectId::PREFIX) || projects.iter().any(|project| project.is_named(name))
        };
        let mut found = Whereabouts::default();
        let members = self.properties.and_then(|all| serde_json::from_str::<json::Members>(all.get()).ok());
        for (key, value) in members.iter().flat_map(|members| &members.0) {
            let name = || serde_json::from_str::<String>(value.get()).ok();
            match &**key {
                "tenant_id" | "tenantId" => {
                    let is_other =
                        |name: &String| has_prefix(name, TenantId::PREFIX) && name != tenant.as_str();
                    found.other_tenant = name().filter(is_other).or(found.other_tenant);
                }
                "project_id" | "projectId" => {
                    found.project = name().filter(|name| is_project(name)).or(found.project)
                }
                _ => {}
            }
        }
        if self.kind == "project" && is_project(&self.id) {
            found.project = Some(self.id.to_string());
        }
        found
    }
}
