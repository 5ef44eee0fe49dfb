//! `partywall tenant`.

use super::{api::all, output::Columns, *};

const COLUMNS: Columns = &[
    ("Id", "/id"),
    ("Slug", "/slug"),
    ("Name", "/name"),
    ("Kind", "/kind"),
    ("Status", "/status"),
    ("Plan", "/plan"),
    ("Users", "/userCount"),
];
const DETAILS: Columns = &[
    ("Region", "/region"),
    ("Created", "/createdAt"),
    ("Admin", "/admin/email"),
    ("Set-up link", "/admin/setupUrl"),
];
const STATUSES: [&str; 5] = ["provisioning", "active", "suspended", "archived", "deleted"];

#[derive(Subcommand)]
pub enum Tenant {
    /// List the organizations that the credential reaches
    List {
        /// Part of a name or slug
        #[arg(long, short = 'q')]
        search: Option<String>,
        #[arg(long, value_parser = STATUSES)]
        status: Option<String>,
    },
    /// Show an organization
    #[command(alias = "show")]
    Get(Which),
    /// Provision an organization with its first admin
    Create {
        /// What its people type when they sign in
        slug: String,
        /// [default: the slug]
        #[arg(long)]
        name: Option<String>,
        #[arg(long, value_name = "EMAIL")]
        admin_email: String,
        /// [default: the email]
        #[arg(long, value_name = "NAME")]
        admin_name: Option<String>,
        /// Read the admin's password from standard input; otherwise they get a one-time link
        #[arg(long)]
        password_stdin: bool,
        #[arg(long, value_parser = ["customer", "partner"])]
        kind: Option<String>,
        #[arg(long)]
        plan: Option<String>,
        #[arg(long)]
        region: Option<String>,
    },
    /// Change an organization's name, plan, region or status
    Update {
        #[command(flatten)]
        which: Which,
        #[arg(long)]
        name: Option<String>,
        #[arg(long)]
        plan: Option<String>,
        #[arg(long)]
        region: Option<String>,
        #[arg(long, value_parser = STATUSES)]
        status: Option<String>,
    },
    /// Stop every user, app and key of an organization
    Suspend(Which),
    /// Let a suspended organization in again
    Activate(Which),
    /// Clear the rules with which an organization has locked itself out
    Unlock(Which),
}

#[derive(Args)]
pub struct Which {
    /// A slug or an id
    organization: String,
}

impl Which {
    async fn change(&self, api: &Api, change: Value) -> Result<Value> {
        let id = api.tenant_id(&self.organization).await?;
        api.caller.request(Method::PATCH, &["tenants", &id]).json(&given(change)).send().await
    }
}

impl Operation for Tenant {
    async fn run(self, api: &Api) -> Result<Output> {
        let tenant = match self {
            Self::List { search, status } => {
                let list =
                    api.caller.request(Method::GET, &["tenants"]).query("q", search).query("status", status);
                return Ok(Output::table(all(list).await?, COLUMNS));
            }
            Self::Get(which) => {
                let id = api.tenant_id(&which.organization).await?;
                api.caller.request(Method::GET, &["tenants", &id]).send().await?
            }
            Self::Create { slug, name, admin_email, admin_name, password_stdin, kind, plan, region } => {
                let admin = json!({
                    "email": admin_email,
                    "name": admin_name.as_ref().unwrap_or(&admin_email),
                    "password": password_from_stdin(password_stdin)?,
                });
                let name = name.as_ref().unwrap_or(&slug);
                let new = json!({"slug": slug, "name": name, "kind": kind, "plan": plan, "region": region, "admin": admin});
                api.caller.request(Method::POST, &["tenants"]).json(&given(new)).creating().send().await?
            }
            Self::Update { which, name, plan, region, status } => {
                which
                    .change(api, json!({"name": name, "plan": plan, "region": region, "status": status}))
                    .await?
            }
            Self::Suspend(which) => which.change(api, json!({"status": "suspended"})).await?,
            Self::Activate(which) => which.change(api, json!({"status": "active"})).await?,
            Self::Unlock(which) => {
                let id = api.tenant_id(&which.organization).await?;
                let rules = api.caller.request(Method::POST, &["tenants", &id, "unlock"]).send().await?;
                return Ok(Output::new(rules, format!("Unlocked {}", which.organization)));
            }
        };
        Ok(Output::fields(tenant, &[COLUMNS, DETAILS]))
    }
}
