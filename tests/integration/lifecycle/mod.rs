//! Export, import, retention and erasure.

pub mod archives;
mod export;
mod import;
mod private_storage;
mod retention;
pub mod sample;
mod whole_tenant;

pub use crate::support::*;

pub fn export(by: &Actor, tenant: &str, query: &str) -> String {
    let reply = by.get(&format!("/tenants/{tenant}/export{query}"));
    reply.ok();
    reply.body()
}

pub fn import(server: &Server, file: &str, query: &str) -> Reply {
    server.operator().send("POST", &format!("/tenants/import{query}"), "application/jsonl", file)
}

/// Marks the tenant deleted, with no grace period.
pub fn delete(server: &Server, tenant: &Tenant) {
    server.operator().patch(&format!("/tenants/{}", tenant.id), json!({"status": "deleted"})).ok();
    server.operator().naming(&tenant.id).patch("/retention", json!({"erasureGraceDays": 0})).ok();
}

pub fn erase(server: &Server, tenant: &Tenant) -> Reply {
    server.operator().post(&format!("/tenants/{}/erase", tenant.id), json!({"confirm": tenant.slug}))
}

/// Declares the setting sections that a tenant's export needs.
pub fn copy_sections(from: &Server, to: &Server, tenant: &str) {
    for section in from.operator().naming(tenant).all("/setting-sections") {
        let declaration = json!({"scope": section["scope"], "schema": section["schema"]});
        to.operator().put(&format!("/setting-sections/{}", section.text("name")), declaration).ok();
    }
}

pub fn sweep(server: &Server) -> Value {
    server.operator().post("/retention/sweep", json!({})).ok()
}
