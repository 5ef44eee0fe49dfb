//! One thing that the policies are asked, and the `input` document that they see of it.

use std::net::IpAddr;

use partywall_model::{
    ids::{ProjectId, TenantId},
    policies::is_beyond_policy,
    scope::{Grant, Standing},
};
use partywall_policy::{Decision, default_policy};
use serde_json::value::{RawValue, to_raw_value};

use crate::{
    access::{Principal, Resource},
    prelude::*,
};

#[derive(Clone, Copy)]
pub(crate) struct Question<'a> {
    pub tenant: &'a TenantId,
    pub principal: &'a Principal,
    /// What the principal holds in the tenant.
    pub grant: &'a Grant,
    pub action: &'a str,
    pub permission: &'a str,
    pub resource: Resource<'a>,
    /// Whose the resource is. Only an application that asks over AuthZEN can make it another's.
    pub owner: &'a str,
    pub ip: IpAddr,
    pub time: Time,
    /// The AuthZEN request, if this is one.
    pub request: Option<Request<'a>>,
}

#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub(crate) enum Request<'a> {
    Whole(&'a RawValue),
    /// One evaluation of a batch or a search, with the defaults filled in.
    Parts {
        subject: &'a RawValue,
        action: &'a RawValue,
        resource: &'a RawValue,
        #[serde(skip_serializing_if = "Option::is_none")]
        context: Option<&'a RawValue>,
    },
}

impl Request<'_> {
    pub fn texts(&self) -> [&str; 4] {
        match *self {
            Self::Whole(body) => [body.get(), "", "", ""],
            Self::Parts { subject, action, resource, context } => {
                [subject.get(), action.get(), resource.get(), context.map_or("", RawValue::get)]
            }
        }
    }
}

#[derive(Serialize)]
struct Input<'a> {
    action: &'a str,
    permission: &'a str,
    claims: Claims<'a>,
    resource: InputResource<'a>,
    context: Context,
    #[serde(skip_serializing_if = "Option::is_none")]
    request: Option<Request<'a>>,
}

#[derive(Serialize)]
struct Claims<'a> {
    sub: &'a str,
    tenant_id: &'a TenantId,
    app_id: Option<&'a str>,
    external_id: Option<&'a str>,
    scopes: Vec<&'a str>,
    roles: &'a partywall_model::roles::Roles,
    groups: &'a [String],
    project_ids: &'a partywall_model::projects::ProjectSet,
}

#[derive(Serialize)]
struct InputResource<'a> {
    #[serde(rename = "type")]
    kind: &'a str,
    id: Option<&'a str>,
    tenant_id: &'a str,
    project_id: Option<&'a ProjectId>,
    properties: Properties<'a>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Properties<'a> {
    Given(&'a RawValue),
    Empty {},
}

#[derive(Serialize)]
struct Context {
    ip: IpAddr,
    time: Time,
}

impl Question<'_> {
    pub fn permission_is_held(&self) -> bool {
        self.grant.permissions.has_named(self.permission)
    }

    /// Of the scopes, the default policy reads only whether this permission is among them. Leaving
    /// out the others saves dozens of allocations on every request.
    pub fn passes_default_policy(&self) -> bool {
        let tenant = self.principal.caller.bound_to.as_ref().unwrap_or(self.tenant);
        let scopes = self.permission_is_held().then_some(self.permission);
        default_policy::allows(
            &default_policy::Claims::new(tenant.as_str(), scopes),
            self.owner,
            self.permission,
        )
    }

    /// Whether the tenant's policy has no say.
    pub fn is_beyond_policy(&self) -> bool {
        let is_staff = self.grant.standing == Standing::Staff;
        Permission::parse(self.permission).is_some_and(|known| is_beyond_policy(known, is_staff))
    }

    pub fn input(&self) -> Result<Box<RawValue>> {
        let Self { tenant, principal, grant, resource, .. } = *self;
        let mut scopes: Vec<&str> = grant.permissions.names().collect();
        // An admin holds the application's permissions without their being listed anywhere.
        if self.permission_is_held() && !scopes.contains(&self.permission) {
            scopes.push(self.permission);
        }
        // Like its groups, a user's external id is its home's to give, and means nothing elsewhere.
        let own_user = principal.user.as_ref().filter(|user| user.tenant_id == *tenant);
        let input = Input {
            action: self.action,
            permission: self.permission,
            claims: Claims {
                sub: &principal.id,
                tenant_id: tenant,
                app_id: principal.app_id.as_ref().map(|id| id.as_str()),
                external_id: own_user.and_then(|user| user.external_id.as_deref()),
                scopes,
                roles: &grant.roles,
                groups: principal.groups_in(tenant),
                project_ids: &grant.projects,
            },
            resource: InputResource {
                kind: resource.kind,
                id: resource.id,
                tenant_id: self.owner,
                project_id: resource.project,
                properties: resource.properties.map_or(Properties::Empty {}, Properties::Given),
            },
            context: Context { ip: self.ip, time: self.time },
            request: self.request,
        };
        to_raw_value(&input).map_err(Error::internal)
    }
}

/// A decision's name, and a sentence for whoever it is about. An error's own text is left out: it
/// may quote the policy, or a record that the caller must not see.
pub(crate) fn describe(decision: &Decision) -> (&'static str, &'static str) {
    match decision {
        Decision::Allow => ("allow", "The organization's policy allows this"),
        Decision::Deny => ("deny", "The organization's policy does not allow this"),
        Decision::Undefined => {
            ("undefined", "The organization's policy is undefined for this request, which denies it")
        }
        Decision::Error(_) => {
            ("error", "The organization's policy ended in an error, which denies the request")
        }
        Decision::TimedOut => ("timed_out", "The organization's policy timed out, which denies the request"),
        Decision::OutOfMemory => (
            "out_of_memory",
            "The organization's policy ended in an error (it ran out of memory), which denies the request",
        ),
        Decision::Unavailable(_) => {
            ("unavailable", "The organization's policy could not be asked; try again")
        }
    }
}
