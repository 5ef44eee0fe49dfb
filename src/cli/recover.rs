//! `partywall recover`: works on the database, so it needs no server and no credential but the master key.

use std::process::ExitCode;

use partywall_model::{Error, Result, tenants::PLATFORM_SLUG};
use partywall_ops::{
    Partywall,
    operator::{recover, recover::Recovery},
};

use super::{print, terminal};
use crate::server::settings::Settings;

#[derive(clap::Args)]
pub struct Recover {
    /// The account [default: the organization's admin, if it has only one]
    #[arg(long)]
    email: Option<String>,
    /// The slug of the account's organization
    #[arg(long, value_name = "SLUG", default_value = PLATFORM_SLUG)]
    organization: String,
    /// Also remove the account's second factor
    #[arg(long)]
    reset_mfa: bool,
    /// Also clear the organization's IP allowlist, and its demand for single sign-on
    #[arg(long)]
    unlock: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    settings: Settings,
}

impl Recover {
    pub async fn run(self) -> Result<ExitCode> {
        let Self { email, organization, reset_mfa, unlock, json, settings } = self;
        let settings = settings.load()?;
        let config = settings.offline_config()?;
        // A server on SQLite does not hear of another process's changes, and would go on by the old rules.
        let lock = settings.data_dir().filter(|_| reset_mfa || unlock).map(|dir| dir.lock()).transpose();
        let _lock =
            lock.map_err(|cause| Error::invalid(format!("{cause}; stop it for --reset-mfa or --unlock")))?;
        let pw = Partywall::open(config).await?;
        let done = recover::recover(&pw, Recovery { organization, email, reset_mfa, unlock }).await?;
        if json {
            return Ok(print(terminal::lines(&serde_json::json!(done).to_string())));
        }
        let purpose = match &done.email {
            Some(email) => {
                format!("Choose a new password for {} in {}", terminal::line(email), done.organization)
            }
            None => "Create the first super_admin".to_owned(),
        };
        let mut text =
            format!("{purpose} with this link, which works once, for a day:\n\n  {}", done.setup_url);
        if done.needs_second_factor {
            text += "\n\nThe account still has its second factor. If that is lost too, add --reset-mfa.";
        }
        if done.still_locked {
            text += "\n\nThe organization's own rules may still keep you out. To clear them, add --unlock.";
        }
        Ok(print(text))
    }
}
