//! `partywall user`.

use std::path::PathBuf;

use super::{
    api::{all, id_by},
    output::{Columns, table},
    *,
};

const COLUMNS: Columns = &[
    ("Id", "/id"),
    ("Email", "/email"),
    ("Name", "/name"),
    ("Roles", "/roles"),
    ("Active", "/active"),
    ("Waiting", "/pending"),
    ("Tenant", "/tenantId"),
];
const DETAILS: Columns = &[
    ("External id", "/externalId"),
    ("Second factor", "/mfaEnabled"),
    ("Last sign-in", "/lastSignInAt"),
    ("Set-up link", "/setupUrl"),
];
const MAX_CSV_BYTES: usize = 10 << 20;

#[derive(Subcommand)]
pub enum User {
    /// List an organization's users
    List {
        /// Part of a name or an email
        #[arg(long, short = 'q')]
        search: Option<String>,
        #[arg(long)]
        role: Option<String>,
    },
    /// Show a user
    #[command(alias = "show")]
    Get(Which),
    /// Create a user
    Create {
        email: String,
        /// [default: the email]
        #[arg(long)]
        name: Option<String>,
        /// Repeat it, or use commas, for several
        #[arg(long = "role", value_name = "ROLE", required = true, value_delimiter = ',')]
        roles: Vec<String>,
        /// Limit the user to these projects
        #[arg(long = "project", value_name = "ID", value_delimiter = ',')]
        projects: Vec<String>,
        #[arg(long, value_name = "ID")]
        external_id: Option<String>,
        /// Read the password from standard input; otherwise the user gets a one-time link
        #[arg(long)]
        password_stdin: bool,
    },
    /// Change a user's name, external id or projects
    Update {
        #[command(flatten)]
        which: Which,
        #[arg(long)]
        name: Option<String>,
        #[arg(long, value_name = "ID")]
        external_id: Option<String>,
        /// Limit the user to these projects
        #[arg(long = "project", value_name = "ID", value_delimiter = ',')]
        projects: Vec<String>,
    },
    /// Replace a user's roles
    SetRoles {
        #[command(flatten)]
        which: Which,
        #[arg(required = true, value_delimiter = ',')]
        roles: Vec<String>,
    },
    /// Stop a user's sessions and tokens, and keep the account
    Deactivate(Which),
    /// Let a deactivated user in again
    Activate(Which),
    /// Admit a user who waits for approval
    Approve {
        #[command(flatten)]
        which: Which,
        /// In place of the roles that the user came with
        #[arg(long = "role", value_name = "ROLE", value_delimiter = ',')]
        roles: Vec<String>,
    },
    /// Issue a link with which a user chooses a new password
    ResetLink(Which),
    /// Delete a user
    Delete(Which),
    /// Create users from a CSV file with the columns email, name and role: all of them, or none
    Import {
        file: PathBuf,
        /// Only check the file
        #[arg(long)]
        dry_run: bool,
    },
}

#[derive(Args)]
pub struct Which {
    /// An email or an id
    user: String,
}

impl Which {
    async fn id(&self, api: &Api) -> Result<String> {
        if !self.user.contains('@') {
            return Ok(self.user.clone());
        }
        id_by(api.get(&["users"]).query("q", Some(&self.user)), "email", &self.user).await
    }

    async fn change(&self, api: &Api, change: Value) -> Result<Value> {
        api.send(Method::PATCH, &["users", &self.id(api).await?], given(change)).await
    }
}

impl Operation for User {
    async fn run(self, api: &Api) -> Result<Output> {
        let user = match self {
            Self::List { search, role } => {
                let users = all(api.get(&["users"]).query("q", search).query("role", role)).await?;
                return Ok(Output::table(users, COLUMNS));
            }
            Self::Get(which) => api.get(&["users", &which.id(api).await?]).send().await?,
            Self::Create { email, name, roles, projects, external_id, password_stdin } => {
                let new = json!({
                    "email": email, "name": name.as_ref().unwrap_or(&email), "roles": roles, "projectIds": any(projects),
                    "externalId": external_id, "password": password_from_stdin(password_stdin)?,
                });
                api.create(&["users"], given(new)).await?
            }
            Self::Update { which, name, external_id, projects } => {
                which
                    .change(
                        api,
                        json!({"name": name, "externalId": external_id, "projectIds": any(projects)}),
                    )
                    .await?
            }
            Self::Deactivate(which) => which.change(api, json!({"active": false})).await?,
            Self::Activate(which) => which.change(api, json!({"active": true})).await?,
            Self::Approve { which, roles } => {
                let path = ["users", &which.id(api).await?, "approve"];
                api.send(Method::POST, &path, given(json!({"roles": any(roles)}))).await?
            }
            Self::SetRoles { which, roles } => {
                let path = ["users", &which.id(api).await?, "role"];
                let held = api.send(Method::PUT, &path, json!({"roles": roles})).await?;
                return Ok(Output::fields(held, &[&[("Roles", "/roles"), ("Permissions", "/permissions")]]));
            }
            Self::ResetLink(which) => {
                let link = api
                    .send(Method::POST, &["users", &which.id(api).await?, "reset-link"], json!({}))
                    .await?;
                return Ok(Output::fields(link, &[&[("Link", "/setupUrl"), ("Sent by mail", "/mailed")]]));
            }
            Self::Delete(which) => {
                let id = which.id(api).await?;
                return api.delete(&["users", &id]).await.map(|()| Output::deleted(&id));
            }
            Self::Import { file, dry_run } => {
                return import(api, read_file(&file, MAX_CSV_BYTES)?, dry_run).await;
            }
        };
        Ok(Output::fields(user, &[COLUMNS, DETAILS]))
    }
}

async fn import(api: &Api, csv: Vec<u8>, dry_run: bool) -> Result<Output> {
    let request = api.within.request(Method::POST, &["users", "import"]).query("dryRun", Some(dry_run));
    let reply: Value = request.file("text/csv", csv).send().await?;
    let (verb, list, columns): (_, _, Columns) = if dry_run {
        ("Would create", "users", &[("Email", "/email"), ("Name", "/name"), ("Roles", "/roles")])
    } else {
        ("Created", "invitations", &[("Email", "/email"), ("Roles", "/roles"), ("Set-up link", "/setupUrl")])
    };
    let rows = table(reply[list].as_array().map_or(&[], Vec::as_slice), columns);
    let summary = format!("{verb} {}; {} unchanged", reply["created"], reply["unchanged"]);
    Ok(Output::new(reply, rows).and(&summary))
}
