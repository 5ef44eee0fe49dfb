//! AuthZEN's searches. Each tries candidates in the place that the request leaves open, and gives
//! those for which an evaluation says yes.

use std::collections::BTreeSet;

use partywall_model::{
    ids::ProjectId,
    permissions::Permissions,
    records::{Collection, DataScope},
};
use partywall_store::{data::records::Range, directory::users::Filter};
use serde_json::value::{RawValue, to_raw_value};

use super::{
    asker::{Asker, MAX_EXPANDED_BYTES},
    request::{Parts, object, required},
    schema::{ActionName, Actions, Found, SearchResults},
    search_page::Position,
};
use crate::{access::policy::subjects, prelude::*};

const CANDIDATES_AT_ONCE: usize = 100;
/// A page ends after so many, however few were allowed.
const MAX_TRIED: usize = 5000;

#[derive(Clone, Copy, Debug, Serialize)]
pub enum Sought {
    Subjects,
    Resources,
}

/// The subject or resource that a search leaves open. Its `id` is ignored.
#[derive(Deserialize, Serialize)]
struct Pattern<'a> {
    #[serde(rename = "type")]
    kind: String,
    #[serde(skip_deserializing)]
    id: &'a str,
    #[serde(borrow, skip_serializing_if = "Option::is_none")]
    properties: Option<&'a RawValue>,
}

struct Candidate {
    /// What candidates are ordered by.
    key: String,
    id: String,
    project: Option<ProjectId>,
    /// A record's data, which takes the place of the pattern's properties.
    data: Option<Box<RawValue>>,
}

impl Candidate {
    fn bare(id: &impl ToString) -> Self {
        Self { key: id.to_string(), id: id.to_string(), project: None, data: None }
    }
}

/// The users who may act on a resource, or the records or projects that a subject may act on.
pub async fn entities(ctx: &Ctx, sought: Sought, body: &RawValue) -> Result<SearchResults> {
    let asker = Asker::new(ctx).await?;
    let search = Search::read(sought, object("The body", body)?)?;
    let mut position = Position::read(&asker.access, sought, body)?;
    let at_once = (MAX_EXPANDED_BYTES / search.parts.size()).clamp(1, CANDIDATES_AT_ONCE);
    let mut results = Vec::new();
    for _ in 0..MAX_TRIED / CANDIDATES_AT_ONCE {
        let candidates = search.candidates(&asker.access, &position.after, at_once).await?;
        let is_last = candidates.len() < at_once;
        let allowed = search.allowed(&asker, &candidates).await?;
        for (candidate, is_allowed) in candidates.into_iter().zip(allowed) {
            if is_allowed && results.len() == position.limit {
                return Ok(SearchResults::new(results, position.token()?));
            }
            if is_allowed {
                results.push(Found { r#type: search.pattern.kind.clone(), id: candidate.id });
            }
            position.after = candidate.key;
        }
        if is_last {
            return Ok(SearchResults::new(results, String::new()));
        }
    }
    Ok(SearchResults::new(results, position.token()?))
}

struct Search<'a> {
    sought: Sought,
    parts: Parts<'a>,
    pattern: Pattern<'a>,
}

impl<'a> Search<'a> {
    fn read(sought: Sought, parts: Parts<'a>) -> Result<Self> {
        let pattern = match sought {
            Sought::Subjects => object("subject", required("subject", parts.subject)?)?,
            Sought::Resources => object("resource", required("resource", parts.resource)?)?,
        };
        let search = Self { sought, parts, pattern };
        // A malformed request is refused even where there is nothing to try.
        search.asking_about(&search.entity(&Candidate::bare(&""))?).complete()?;
        Ok(search)
    }

    fn entity(&self, candidate: &Candidate) -> Result<Box<RawValue>> {
        let properties = candidate.data.as_deref().or(self.pattern.properties);
        let entity = Pattern { kind: self.pattern.kind.clone(), id: &candidate.id, properties };
        to_raw_value(&entity).map_err(Error::internal)
    }

    fn asking_about(&self, entity: &'a RawValue) -> Parts<'a> {
        match self.sought {
            Sought::Subjects => Parts { subject: Some(entity), ..self.parts },
            Sought::Resources => Parts { resource: Some(entity), ..self.parts },
        }
    }

    async fn candidates(&self, access: &Access, after: &str, limit: usize) -> Result<Vec<Candidate>> {
        let kind = self.pattern.kind.as_str();
        let mut collections = access.state.collections.iter().map(|declared| &declared.collection);
        match self.sought {
            Sought::Subjects if subjects::is_user(kind) => users(access, after, limit).await,
            Sought::Subjects => Ok(Vec::new()),
            Sought::Resources if kind == "project" => Ok(projects(access, after, limit)),
            Sought::Resources => match collections.find(|collection| collection.name == kind) {
                Some(collection) => records(access, collection, after, limit).await,
                None => Ok(Vec::new()),
            },
        }
    }

    /// A caller who is limited to projects learns nothing of what lies in others.
    async fn allowed(&self, asker: &Asker, candidates: &[Candidate]) -> Result<Vec<bool>> {
        let own_projects = &asker.access.grant.projects;
        let is_in_reach = |candidate: &&Candidate| {
            candidate.project.as_ref().is_none_or(|project| own_projects.contains(project))
        };
        let in_reach = || candidates.iter().filter(is_in_reach);
        let entities = in_reach().map(|candidate| self.entity(candidate)).collect::<Result<Vec<_>>>()?;
        let questions: Vec<_> = in_reach()
            .zip(&entities)
            .map(|(candidate, entity)| (self.asking_about(entity), candidate.project.as_ref()))
            .collect();
        let mut answers = asker.allowed(&questions).await?.into_iter();
        Ok(candidates
            .iter()
            .map(|candidate| is_in_reach(&candidate) && answers.next() == Some(true))
            .collect())
    }
}

async fn users(access: &Access, after: &str, limit: usize) -> Result<Vec<Candidate>> {
    let active = Filter { active: Some(true), ..Filter::default() };
    let users = store::directory::users::list(&access.read(), &active, after, limit).await?;
    Ok(users
        .iter()
        .map(|user| Candidate { key: text::fold(&user.email), ..Candidate::bare(&user.id) })
        .collect())
}

fn projects(access: &Access, after: &str, limit: usize) -> Vec<Candidate> {
    let ids = access.state.projects.iter().map(|project| &project.id);
    let rest: BTreeSet<_> = ids.filter(|id| id.as_str() > after).collect();
    let candidate = |id: &ProjectId| Candidate { project: Some(id.clone()), ..Candidate::bare(id) };
    rest.into_iter().take(limit).map(candidate).collect()
}

async fn records(
    access: &Access,
    collection: &Collection,
    after: &str,
    limit: usize,
) -> Result<Vec<Candidate>> {
    if collection.scope == DataScope::Tenant && access.grant.require_tenant_wide().is_err() {
        return Ok(Vec::new());
    }
    let live = Range { collection: &collection.name, project: None, deleted: false };
    let records = store::data::records::list(&access.read(), &live, after, limit).await?;
    let candidates = records.into_iter().map(|record| Candidate {
        project: record.project_id,
        data: Some(record.data),
        ..Candidate::bare(&record.id)
    });
    Ok(candidates.collect())
}

/// Tries each action that a permission of the tenant names for the resource's type.
pub async fn actions(ctx: &Ctx, body: &RawValue) -> Result<Actions> {
    let asker = Asker::new(ctx).await?;
    let parts: Parts = object("The body", body)?;
    let (subject, resource) = parts.entities()?;
    let Some(subject) = subjects::find(&asker.access, &subject.kind, &subject.id).await? else {
        return Ok(Actions { results: Vec::new() });
    };
    let held = &subject.grant.permissions;
    // An admin's own list does not name the application's permissions; the tenant's roles do.
    let defined = asker.access.state.roles.iter().map(|role| &role.permissions).chain([held]);
    let names: BTreeSet<&str> = defined
        .flat_map(Permissions::names)
        .filter(|name| held.has_named(name))
        .filter_map(|name| name.strip_prefix(&*resource.kind)?.strip_prefix('.'))
        .collect();
    let mut results: Vec<_> = names.into_iter().map(|name| ActionName { name: name.to_owned() }).collect();
    let actions = results.iter().map(to_raw_value).collect::<Result<Vec<_>, _>>().map_err(Error::internal)?;
    let each: Vec<_> = actions.iter().map(|action| Parts { action: Some(action), ..parts }).collect();
    let mut answers = asker.many(&each).await?.into_iter();
    results.retain(|_| answers.next().is_some_and(|answer| answer.decision));
    Ok(Actions { results })
}
