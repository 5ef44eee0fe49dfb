//! `partywall policy`, the part that asks a server.

use std::path::PathBuf;

use super::{
    api::all,
    output::{Columns, table},
    *,
};
use crate::cli::policy_test;

const COLUMNS: Columns = &[
    ("Id", "/id"),
    ("Version", "/version"),
    ("Status", "/status"),
    ("Tests", "/testCount"),
    ("Proposed", "/approval/requestedAt"),
    ("Description", "/description"),
];
const DETAILS: Columns = &[("Entrypoint", "/entrypoint"), ("Comment", "/approval/comment")];
const WAITING: Columns = &[
    ("Id", "/id"),
    ("Kind", "/kind"),
    ("Requested by", "/requestedBy"),
    ("Requested", "/requestedAt"),
    ("Summary", "/summary"),
];
const REQUESTS: Columns = &[
    ("Time", "/time"),
    ("Subject", "/subject"),
    ("Action", "/action"),
    ("Type", "/resourceType"),
    ("Resource", "/resourceId"),
];

#[derive(Subcommand)]
pub enum Policy {
    /// List the versions of an organization's policy
    List,
    /// Show a version, with its modules
    #[command(alias = "show")]
    Get(Which),
    /// Propose a policy; a compliance manager's takes effect at once
    #[command(aliases = ["create", "upload"])]
    Push {
        /// A directory laid out like an OPA bundle, a bundle (.tar.gz), or one or more .rego files
        #[arg(required = true)]
        paths: Vec<PathBuf>,
        /// The rule that decides [default: partywall.authz.allow]
        #[arg(long, value_name = "RULE")]
        entrypoint: Option<String>,
        #[command(flatten)]
        note: Note,
    },
    /// List what waits for a compliance manager
    Pending,
    /// Show what a version changes
    Diff(Which),
    /// Show which recent requests a version would deny
    DryRun(Which),
    /// Put a waiting version in force
    Approve(Review),
    /// Reject a waiting version
    Reject(Review),
    /// Take back your own proposal
    Withdraw(Which),
    /// Propose an earlier version again
    Rollback {
        #[command(flatten)]
        which: Which,
        #[command(flatten)]
        note: Note,
    },
    /// Propose to remove the policy
    Clear(Note),
}

#[derive(Args)]
pub struct Which {
    /// A version's number or id
    #[arg(value_name = "VERSION")]
    policy: String,
}

#[derive(Args)]
pub struct Note {
    /// What the change is for, shown to whoever approves it
    #[arg(long, short = 'm', value_name = "TEXT")]
    description: Option<String>,
}

#[derive(Args)]
pub struct Review {
    #[command(flatten)]
    which: Which,
    #[arg(long, short = 'm', value_name = "TEXT")]
    comment: Option<String>,
}

impl Which {
    async fn id(&self, api: &Api) -> Result<String> {
        let Ok(number) = self.policy.parse::<i64>() else { return Ok(self.policy.clone()) };
        let versions = all(api.get(&["policies"])).await?;
        let found =
            versions.iter().find(|each| each["version"] == number).and_then(|each| each["id"].as_str());
        Ok(found.unwrap_or(&self.policy).to_owned())
    }

    async fn read(&self, api: &Api, part: &str) -> Result<Value> {
        api.get(&["policies", &self.id(api).await?, part]).send().await
    }

    async fn post(&self, api: &Api, verb: &str, body: Value) -> Result<Value> {
        api.send(Method::POST, &["policies", &self.id(api).await?, verb], given(body)).await
    }
}

impl Operation for Policy {
    async fn run(self, api: &Api) -> Result<Output> {
        let version = match self {
            Self::List => return Ok(Output::table(all(api.get(&["policies"])).await?, COLUMNS)),
            Self::Pending => {
                return Ok(Output::table(all(api.get(&["compliance", "pending-approvals"])).await?, WAITING));
            }
            Self::Diff(which) => {
                let reply = which.read(api, "diff").await?;
                let text = reply["diff"].as_str().unwrap_or_default().trim_end().to_owned();
                return Ok(Output::new(reply, text));
            }
            Self::DryRun(which) => {
                let reply = which.read(api, "dry-run").await?;
                let denied = reply["newlyDenied"].as_array().cloned().unwrap_or_default();
                let summary =
                    format!("{} of {} recent requests would now be denied", denied.len(), reply["sampled"]);
                return Ok(Output::new(reply, table(&denied, REQUESTS)).and(&summary));
            }
            Self::Get(which) => api.get(&["policies", &which.id(api).await?]).send().await?,
            Self::Push { paths, entrypoint, note } => {
                let bundle = policy_test::load(&paths, entrypoint.as_deref());
                let bundle = bundle.map_err(|error| Error::Usage(error.to_string()))?;
                let new = json!({
                    "modules": bundle.modules(), "data": bundle.data(), "entrypoint": bundle.entrypoint(),
                    "description": note.description,
                });
                api.create(&["policies"], given(new)).await?
            }
            Self::Approve(review) => {
                review.which.post(api, "approve", json!({"comment": review.comment})).await?
            }
            Self::Reject(review) => {
                review.which.post(api, "reject", json!({"comment": review.comment})).await?
            }
            Self::Withdraw(which) => which.post(api, "withdraw", json!({})).await?,
            Self::Rollback { which, note } => {
                which.post(api, "rollback", json!({"description": note.description})).await?
            }
            Self::Clear(note) => {
                api.create(&["policies", "clear"], json!({"description": note.description})).await?
            }
        };
        let modules = version["modules"].as_object().cloned().unwrap_or_default();
        Ok(modules.iter().fold(Output::fields(version, &[COLUMNS, DETAILS]), |output, (name, source)| {
            output.and(&format!(
                "--- {}\n{}",
                terminal::line(name),
                source.as_str().unwrap_or_default().trim_end()
            ))
        }))
    }
}
