//! `partywall audit`. `verify` and `checkpoint` read the database, so they need no server and trust none.

use std::{path::PathBuf, process::ExitCode};

use partywall_model::{Error, Result};
use partywall_ops::{
    Partywall,
    audit::{self, Checkpoint},
};

use super::{
    print,
    remote::{self, Remote},
};
use crate::server::settings::Settings;

#[derive(clap::Subcommand)]
pub enum Audit {
    #[command(flatten)]
    Remote(Remote<remote::audit::Audit>),
    /// Check every tenant's hash chain in the database, and name the first bad entry of each
    Verify {
        /// Checkpoints kept elsewhere, which show whether the end of a log was cut off
        #[arg(long, value_name = "FILE")]
        checkpoint: Vec<PathBuf>,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// Print a signed checkpoint of every tenant's chain, one on each line, to keep elsewhere
    Checkpoint {
        #[command(flatten)]
        settings: Settings,
    },
}

async fn open(settings: Settings) -> Result<Partywall> {
    Partywall::open(settings.load()?.offline_config()?).await
}

/// One checkpoint or many, on one line each or spread over several.
fn read_checkpoints(path: &PathBuf) -> Result<Vec<Checkpoint>> {
    let failed = |cause: &dyn std::fmt::Display| {
        Error::invalid(format!("{} is not a file of checkpoints: {cause}", path.display()))
    };
    let bytes = std::fs::read(path).map_err(|cause| failed(&cause))?;
    // A byte-order mark decides the encoding; PowerShell redirects output as UTF-16.
    let (text, _, _) = encoding_rs::UTF_8.decode(&bytes);
    let checkpoints: Vec<Checkpoint> = serde_json::Deserializer::from_str(&text)
        .into_iter()
        .collect::<Result<_, _>>()
        .map_err(|cause| failed(&cause))?;
    if checkpoints.is_empty() { Err(failed(&"it is empty")) } else { Ok(checkpoints) }
}

impl Audit {
    pub async fn run(self) -> Result<ExitCode> {
        match self {
            Self::Remote(remote) => remote.run().await,
            Self::Checkpoint { settings } => {
                let checkpoints = audit::checkpoint_every_chain(&open(settings).await?).await?;
                Ok(print(
                    checkpoints
                        .iter()
                        .map(|each| serde_json::json!(each).to_string())
                        .collect::<Vec<_>>()
                        .join("\n"),
                ))
            }
            Self::Verify { checkpoint, json, settings } => {
                let kept = checkpoint.iter().map(read_checkpoints).collect::<Result<Vec<_>>>()?.concat();
                let chains = audit::verify_every_chain(&open(settings).await?, kept).await?;
                let broken: Vec<_> = chains
                    .iter()
                    .filter_map(|chain| Some((&chain.tenant_id, chain.problem.as_ref()?)))
                    .collect();
                if json {
                    print(serde_json::json!({"valid": broken.is_empty(), "chains": chains}));
                } else {
                    for (tenant, problem) in &broken {
                        print(format_args!("{tenant}: {problem}"));
                    }
                    let entries: i64 = chains.iter().map(|chain| chain.entries).sum();
                    print(format_args!(
                        "{} of {} chains verify; {entries} entries are sound",
                        chains.len() - broken.len(),
                        chains.len()
                    ));
                }
                Ok(if broken.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
            }
        }
    }
}
