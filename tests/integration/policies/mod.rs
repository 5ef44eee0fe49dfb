//! Policies, approvals and AuthZEN.

mod approval;
mod authzen;
mod certification;
mod containment;
mod enforcement;
mod guide;
mod insight;
mod like_opa;
mod search;
mod stored_rego;
mod upload;

use crate::support::*;

/// A tenant with a compliance manager.
struct Governed {
    tenant: Tenant,
    admin: Actor,
    approver: Actor,
}

impl std::ops::Deref for Governed {
    type Target = Tenant;

    fn deref(&self) -> &Tenant {
        &self.tenant
    }
}

impl Governed {
    fn new(server: &Server, slug: &str) -> Self {
        let tenant = server.tenant(slug);
        Self { approver: tenant.user(&["compliance_manager"]), admin: tenant.admin.clone(), tenant }
    }

    /// Puts rules in force at once, and returns the version's id.
    #[track_caller]
    fn enforce(&self, rules: &str) -> String {
        self.approver.post("/policies", policy(rules)).created().id()
    }

    /// Returns the path of a version that waits.
    #[track_caller]
    fn propose(&self, body: Value) -> String {
        let proposed = self.admin.post("/policies", body).created();
        assert_eq!(proposed["status"], "pending");
        format!("/policies/{}", proposed.id())
    }

    fn group(&self, name: &str, members: &[&Actor]) {
        let ids: Vec<_> = members.iter().map(|member| &member.id).collect();
        self.admin.post("/groups", json!({"name": name, "userIds": ids})).created();
    }
}

fn policy(rules: &str) -> Value {
    json!({"modules": {"policy.rego": format!("package partywall.authz\n{rules}\n")}})
}

fn example_path(name: &str) -> std::path::PathBuf {
    [env!("CARGO_MANIFEST_DIR"), "examples", "policies", name].iter().collect()
}

/// One of the guide's examples, as the body of an upload.
fn example(name: &str) -> Value {
    let bundle = partywall_policy::Bundle::from_directory(&example_path(name), None).unwrap();
    json!({"modules": bundle.modules(), "data": bundle.data()})
}

pub fn archive(files: &[(&str, &str)]) -> Vec<u8> {
    let mut tar = tar::Builder::new(flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast()));
    for (path, content) in files {
        let mut header = tar::Header::new_gnu();
        header.set_size(content.len() as u64);
        tar.append_data(&mut header, path, content.as_bytes()).unwrap();
    }
    tar.into_inner().unwrap().finish().unwrap()
}

fn write(actor: &Actor, collection: &str) -> Reply {
    actor.post(&format!("/records/{collection}"), json!({"data": {"name": "Ada"}}))
}

/// An AuthZEN request for `permission`, such as `invoice.send`.
fn question(user: &str, permission: &str) -> Value {
    let (kind, action) = permission.rsplit_once('.').unwrap();
    json!({"subject": {"type": "user", "id": user}, "action": {"name": action}, "resource": {"type": kind, "id": "1"}})
}

#[track_caller]
fn decides(asker: &Actor, request: Value) -> bool {
    asker.post("^/access/v1/evaluation", request).ok()["decision"].as_bool().unwrap()
}

fn with(mut value: Value, pointer: &str, member: Value) -> Value {
    let (parent, name) = pointer.rsplit_once('/').unwrap();
    value.pointer_mut(parent).unwrap()[name] = member;
    value
}
