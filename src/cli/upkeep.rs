//! `partywall doctor` and `partywall rotate-master-key`.

use std::process::ExitCode;

use partywall_model::{Error, Result};
use partywall_ops::{
    Config, Partywall,
    operator::{
        doctor,
        doctor::{Finding, Severity},
        master_key,
    },
    runtime::crypto::MasterKey,
};

use super::print;
use crate::server::{
    data_dir::{DataDir, State},
    settings,
    settings::Settings,
};

const LOW_DISK_MIB: u64 = 512;

#[derive(clap::Subcommand)]
pub enum Upkeep {
    /// Check the settings, the database and the audit log; exits with 1 on an error
    Doctor {
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// Have another master key open the database, in place of the current one
    RotateMasterKey {
        /// 32 bytes in base64; made for you if the current key is the data directory's master.key
        #[arg(long, env = "PARTYWALL_NEW_MASTER_KEY", value_name = "KEY", hide_env_values = true)]
        new_master_key: Option<String>,
        #[command(flatten)]
        settings: Settings,
    },
}

impl Upkeep {
    pub async fn run(self) -> Result<ExitCode> {
        match self {
            Self::RotateMasterKey { new_master_key, settings } => {
                rotate(new_master_key, settings.load()?).await
            }
            Self::Doctor { json, settings } => {
                let findings = examine(settings).await;
                let healthy = findings.iter().all(|finding| finding.severity != Severity::Error);
                if json {
                    print(serde_json::json!({"healthy": healthy, "findings": findings}));
                } else {
                    for Finding { check, severity, message } in findings {
                        print(format_args!("{:<9}{check:<16}{message}", severity.as_str()));
                    }
                }
                Ok(if healthy { ExitCode::SUCCESS } else { ExitCode::FAILURE })
            }
        }
    }
}

async fn rotate(new: Option<String>, settings: Settings) -> Result<ExitCode> {
    settings.data_dir().iter().try_for_each(DataDir::require_database)?;
    let mut key_dir = None;
    let config = settings.config(([127, 0, 0, 1], 0).into(), |dir| {
        key_dir = settings.data_dir();
        dir.existing_master_key()
    })?;
    let wrong = |cause: &dyn std::fmt::Display| {
        Error::invalid(format!("PARTYWALL_NEW_MASTER_KEY (--new-master-key): {cause}"))
    };
    let new = match new {
        Some(text) => text.parse().map_err(|cause| wrong(&cause))?,
        None if key_dir.is_some() => MasterKey::generate(),
        None => {
            return Err(wrong(&"is required; make one with `openssl rand -base64 32`, and store it first"));
        }
    };
    let save = || key_dir.iter().try_for_each(|dir| dir.replace_master_key(&new));
    master_key::rotate_master_key(&Partywall::open(config).await?, &new, save).await?;
    let next = match key_dir {
        Some(_) => {
            "master.key holds the new key, and the last master.key.old.N the old one; store both elsewhere"
        }
        None => "Give every node the new key in PARTYWALL_MASTER_KEY before it next starts",
    };
    Ok(print(format_args!("{next}. Keep the old key for as long as you keep backups made with it.")))
}

async fn examine(settings: Settings) -> Vec<Finding> {
    let check = || -> Result<(Settings, Config)> {
        let settings = settings.load()?;
        settings.trusted_proxies()?;
        settings.metrics_listen()?;
        settings.data_dir().iter().try_for_each(DataDir::require_database)?;
        let config = settings.config(settings.listen()?, DataDir::existing_master_key)?;
        Ok((settings, config))
    };
    let (settings, config) = match check() {
        Ok(loaded) => loaded,
        Err(error) => return vec![Finding::new("settings", Severity::Error, error)],
    };
    let mut findings = vec![Finding::new("settings", Severity::Ok, format!("serving {}", config.public_url))];
    let https = config.public_url.starts_with("https:");
    let proxies = settings.trusted_proxies().unwrap_or_default();
    if !https && !settings::is_local(&config.public_url) {
        let message = "the public URL is not https, so passwords and tokens travel in the clear";
        findings.push(Finding::new("tls", Severity::Warning, message));
    }
    if https && proxies.is_empty() {
        let message =
            "PARTYWALL_TRUSTED_PROXIES is not set, so every client seems to come from the TLS proxy";
        findings.push(Finding::new("proxy", Severity::Warning, message));
    }
    findings.extend(settings.data_dir().map(|dir| match dir.state() {
        Err(error) => Finding::new("data directory", Severity::Error, error),
        Ok(State { is_private: false, .. }) => {
            Finding::new("data directory", Severity::Error, "other users can open it; chmod 700")
        }
        Ok(State { free_bytes: bytes, .. }) => {
            let severity = if bytes >> 20 < LOW_DISK_MIB { Severity::Warning } else { Severity::Ok };
            Finding::new("data directory", severity, format!("private, with {} MiB free", bytes >> 20))
        }
    }));
    findings.extend(doctor::examine(&config).await);
    findings
}
