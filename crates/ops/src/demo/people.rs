//! The sample organizations, and a user for each role.

use serde_json::json;

use super::{Stage, input};
use crate::{directory::users, prelude::*, runtime::etag::IfMatch, tenants};

pub const PASSWORD: &str = "partywall-demo";

pub struct Account {
    pub organization: &'static str,
    pub email: &'static str,
    pub name: &'static str,
    pub role: &'static str,
}

const fn account(
    organization: &'static str,
    email: &'static str,
    name: &'static str,
    role: &'static str,
) -> Account {
    Account { organization, email, name, role }
}

/// The first of each organization is its admin.
pub const ACCOUNTS: &[Account] = &[
    account("platform", "root@platform.example", "Rowan Ellis", "super_admin"),
    account("platform", "support@platform.example", "Sam Okafor", "platform_support"),
    account("acme", "admin@acme.example", "Alice Moreau", "tenant_admin"),
    account("acme", "compliance@acme.example", "Carmen Ruiz", "compliance_manager"),
    account("acme", "engineer@acme.example", "Erik Lindqvist", "engineer"),
    account("acme", "auditor@acme.example", "Amara Diallo", "admin_viewer"),
    account("acme", "manager@acme.example", "Mei Tanaka", "manager"),
    account("acme", "staff@acme.example", "Stefan Novak", "staff"),
    account("acme", "viewer@acme.example", "Vera Jansen", "viewer"),
    account("acme", "scanner@acme.example", "Sanjay Patel", "scanner"),
    account("acme", "portal@acme.example", "Priya Nair", "portal_user"),
    account("globex", "admin@globex.example", "Grace Kim", "tenant_admin"),
    account("globex", "compliance@globex.example", "Chidi Eze", "compliance_manager"),
    account("northwind", "admin@northwind.example", "Nora Haddad", "partner_admin"),
    account("northwind", "consultant@northwind.example", "Noah Weber", "partner_user"),
    account("initech", "admin@initech.example", "Ivan Petrov", "tenant_admin"),
];

pub(super) async fn seed(stage: &Stage<'_>) -> Result<()> {
    let operator = stage.operator();
    let organizations = [
        ("acme", "Acme Corp", "customer", "enterprise", "eu-west"),
        ("globex", "Globex", "customer", "team", "us-east"),
        ("northwind", "Northwind Advisory", "partner", "partner", "eu-west"),
        ("initech", "Initech", "customer", "trial", "us-east"),
    ];
    let mut pending: Vec<&Account> = ACCOUNTS.iter().collect();
    for (slug, name, kind, plan, region) in organizations {
        let admin = pending.remove(pending.iter().position(|account| account.organization == slug).found()?);
        let admin = json!({"email": admin.email, "name": admin.name, "password": PASSWORD});
        let tenant =
            json!({"name": name, "slug": slug, "kind": kind, "plan": plan, "region": region, "admin": admin});
        tenants::provision(&operator, input(tenant)?).await?;
    }
    for Account { organization, email, name, role } in pending {
        let admin = match *organization {
            "platform" => operator.naming(&stage.pw.platform),
            slug => stage.user(&format!("admin@{slug}.example")).await?,
        };
        users::create(
            &admin,
            input(json!({"email": email, "name": name, "roles": [role], "password": PASSWORD}))?,
        )
        .await?;
    }
    let waiting = json!({"email": "new.hire@acme.example", "name": "Lena Fischer", "roles": ["viewer"], "pending": true});
    users::create(&stage.user("admin@acme.example").await?, input(waiting)?).await?;
    tenants::update(
        &operator,
        &stage.tenant("initech").await?,
        input(json!({"status": "suspended"}))?,
        IfMatch::NONE,
    )
    .await?;
    Ok(())
}
