//! Commands that copy an installation or a tenant. They work on the database directly, and report on
//! standard error, since standard output may be the file.

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
};

use partywall_model::{Error, Result};
use partywall_ops::{
    Location, Partywall, lifecycle,
    lifecycle::{ExportOptions, ImportOptions},
    operator::backup,
};
use tokio::io::{AsyncRead, AsyncWrite};

use super::progress::Progress;
use crate::server::{
    data_dir::{DataDir, Lock},
    settings::Settings,
};

#[derive(clap::Subcommand)]
pub enum Data {
    /// Copy the whole installation to a file, while it runs
    Backup {
        /// A new file, or - for standard output
        file: PathBuf,
        #[command(flatten)]
        settings: Settings,
    },
    /// Load a backup into an empty database or data directory
    Restore {
        /// The backup, or - for standard input
        file: PathBuf,
        #[command(flatten)]
        settings: Settings,
    },
    /// Copy a stopped SQLite installation into an empty PostgreSQL database
    MigrateTo {
        /// The postgres:// URL of the new database
        #[arg(env = "PARTYWALL_TARGET_URL", hide_env_values = true)]
        url: String,
        #[command(flatten)]
        settings: Settings,
    },
    /// Copy one organization to a file
    Export {
        /// Its slug or id
        organization: String,
        /// A new file, or - for standard output
        file: PathBuf,
        /// Include password hashes, second factors and the hashes of keys, to move the organization
        #[arg(long)]
        credentials: bool,
        #[command(flatten)]
        settings: Settings,
    },
    /// Load an export as an organization with the same ids
    Import {
        file: PathBuf,
        /// Take a file that another installation wrote, on your word that nobody has edited it
        #[arg(long)]
        foreign: bool,
        #[command(flatten)]
        settings: Settings,
    },
}

fn about(path: &Path) -> impl Fn(std::io::Error) -> Error {
    move |cause| Error::invalid(format!("{}: {cause}", path.display()))
}

/// For commands that must not run beside a server on SQLite.
fn lock(settings: &Settings) -> Result<Option<Lock>> {
    settings.data_dir().as_ref().map(DataDir::lock).transpose()
}

/// The file appears whole and synced or not at all, and only its owner can read it.
async fn write_file(
    path: &Path,
    write: impl AsyncFnOnce(Box<dyn AsyncWrite + Unpin + Send>) -> Result<u64>,
) -> Result<u64> {
    if path == Path::new("-") {
        return write(Box::new(tokio::io::stdout())).await;
    }
    if path.exists() {
        return Err(Error::invalid(format!("{} exists; name a new file", path.display())));
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let draft = tempfile::NamedTempFile::with_prefix_in(".partywall-", folder).map_err(about(path))?;
    let rows = write(Box::new(tokio::fs::File::from_std(draft.reopen().map_err(about(path))?))).await?;
    let finish = || {
        draft.as_file().sync_all()?;
        draft.persist_noclobber(path)?;
        std::fs::File::open(folder)?.sync_all()
    };
    finish().map(|()| rows).map_err(about(path))
}

impl Data {
    pub async fn run(self) -> Result<ExitCode> {
        let summary = match self {
            Self::Backup { file, settings } => backup(&file, settings.load()?).await,
            Self::Restore { file, settings } => restore(&file, settings.load()?).await,
            Self::MigrateTo { url, settings } => migrate_to(url, settings.load()?).await,
            Self::Export { organization, file, credentials, settings } => {
                export(&organization, &file, ExportOptions { credentials }, settings.load()?).await
            }
            Self::Import { file, foreign, settings } => {
                import(&file, ImportOptions { foreign }, settings.load()?).await
            }
        };
        eprintln!("{}", summary?);
        Ok(ExitCode::SUCCESS)
    }
}

async fn backup(file: &Path, settings: Settings) -> Result<String> {
    let config = settings.offline_config()?;
    let progress = Progress::new("Copying");
    let show = |table: &str, rows| progress.show(table, rows);
    let rows = write_file(file, async |out| backup::back_up(&config, out, &show).await).await?;
    Ok(format!("Backed up {rows} rows. The master key is not in the file, and a restore needs it."))
}

async fn restore(file: &Path, settings: Settings) -> Result<String> {
    let input: Box<dyn AsyncRead + Unpin + Send> = if file == Path::new("-") {
        Box::new(tokio::io::stdin())
    } else {
        Box::new(tokio::fs::File::open(file).await.map_err(about(file))?)
    };
    let config = settings.config(([127, 0, 0, 1], 0).into(), DataDir::existing_master_key)?;
    let _lock = lock(&settings)?;
    let progress = Progress::new("Loading");
    let rows = backup::restore(&config, input, &|table, rows| progress.show(table, rows)).await?;
    Ok(format!("Restored {rows} rows."))
}

async fn migrate_to(url: String, settings: Settings) -> Result<String> {
    if settings.data_dir().is_none() {
        return Err(Error::invalid(
            "migrate-to copies from SQLite, so PARTYWALL_DATABASE_URL must not be set yet",
        ));
    }
    if !url.starts_with("postgres://") && !url.starts_with("postgresql://") {
        return Err(Error::invalid("The URL to migrate to must start with postgres://"));
    }
    let config = settings.offline_config()?;
    let _lock = lock(&settings)?;
    let progress = Progress::new("Copying");
    let show = |table: &str, rows| progress.show(table, rows);
    let target = Location::Postgres { url, setting: "PARTYWALL_TARGET_URL" };
    let rows = backup::migrate_to(&config, target, &show).await?;
    Ok(format!(
        "Copied {rows} rows. Start the server with PARTYWALL_DATABASE_URL, and with the same master key in \
         PARTYWALL_MASTER_KEY (a generated one is in the data directory's master.key)."
    ))
}

async fn export(
    organization: &str,
    file: &Path,
    options: ExportOptions,
    settings: Settings,
) -> Result<String> {
    let pw = Partywall::open(settings.offline_config()?).await?;
    let progress = Progress::new("Copying");
    let show = |table: &str, rows| progress.show(table, rows);
    let write =
        async |out| lifecycle::export_as_operator(&pw, organization, options).await?.write(out, &show).await;
    Ok(format!("Exported {} rows.", write_file(file, write).await?))
}

async fn import(file: &Path, options: ImportOptions, settings: Settings) -> Result<String> {
    let input = tokio::fs::File::open(file).await.map_err(about(file))?;
    let config = settings.offline_config()?;
    let _lock = lock(&settings)?;
    let progress = Progress::new("Loading");
    let show = |table: &str, rows| progress.show(table, rows);
    let tenant =
        lifecycle::import_as_operator(&Partywall::open(config).await?, input, options, &show).await?;
    let advice =
        if tenant.credentials { "" } else { " Its users need new set-up links, and its apps new secrets." };
    Ok(format!(
        "Imported {} rows as {} ({}), which is {}.{advice}",
        tenant.rows, tenant.slug, tenant.id, tenant.status
    ))
}
