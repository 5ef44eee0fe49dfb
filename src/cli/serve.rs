//! `partywall serve`. What a person must read goes to standard output, and the log to standard error.

use std::process::ExitCode;

use partywall_model::{Error, Result};
use partywall_ops::{Partywall, demo, jobs::Jobs, sign_in::setup};

use super::print;
use crate::{
    http,
    http::Shared,
    server,
    server::{data_dir::DataDir, settings, settings::Settings},
};

const DEMO_WARNING: &str =
    "Warning: this database holds the demo, whose password is well known, also for a super_admin.
For real data, set PARTYWALL_DATA_DIR to a new folder.
";

#[derive(clap::Args)]
pub struct Serve {
    /// Add sample organizations with a well-known password (loopback only)
    #[arg(long)]
    demo: bool,
    #[command(flatten)]
    settings: Settings,
}

impl Serve {
    pub async fn run(self) -> Result<ExitCode> {
        let settings = self.settings.load()?;
        settings.start_logging()?;
        let address = settings.listen()?;
        let trusted_proxies = settings.trusted_proxies()?;
        let only_loopback = || {
            Error::invalid(
                "--demo has well-known passwords, so PARTYWALL_LISTEN and PARTYWALL_PUBLIC_URL must be loopback addresses",
            )
        };
        if self.demo && !address.ip().is_loopback() {
            return Err(only_loopback());
        }
        let _lock = settings.data_dir().as_ref().map(DataDir::lock).transpose()?;
        let unusable =
            |cause| Error::invalid(format!("PARTYWALL_LISTEN: cannot listen on {address}: {cause}"));
        let listener = tokio::net::TcpListener::bind(address).await.map_err(unusable)?;
        let address = listener.local_addr().map_err(unusable)?;
        let config = settings.config(address, DataDir::master_key)?;
        let local = address.ip().is_loopback() && settings::is_local(&config.public_url);
        if self.demo && !local {
            return Err(only_loopback());
        }

        let pw = Partywall::open(config).await?;
        if self.demo {
            demo::seed(&pw).await?;
            print(how_to_sign_in(&pw));
        } else if demo::is_present(&pw).await? {
            if !local {
                return Err(Error::invalid(
                    "This database holds the demo, whose password is well known; serve a new one",
                ));
            }
            tracing::warn!("this database holds the demo, whose password is well known");
            print(DEMO_WARNING);
        }
        if let Some(link) = setup::first_admin_link(&pw).await? {
            print(format_args!(
                "Create the first super_admin with this link, which works once, for a day:\n\n  {link}\n"
            ));
        }
        let router = http::router(crate::routes(), Shared { pw: pw.clone(), trusted_proxies })?;
        if let Some(address) = settings.metrics_listen()? {
            server::serve_metrics(address, pw.clone()).await?;
        }
        let jobs = Jobs::start(&pw);
        let stop = server::stop_signal()?;
        tracing::info!(%address, public_url = pw.public_url(), version = env!("CARGO_PKG_VERSION"), "listening");
        print(format_args!("Partywall is listening on http://{address}"));
        server::serve(listener, router, pw.clock.clone(), stop).await;
        drop(jobs);
        pw.close().await;
        Ok(ExitCode::SUCCESS)
    }
}

fn how_to_sign_in(pw: &Partywall) -> String {
    let row =
        |organization: &str, email: &str, role: &str| format!("  {organization:<14}{email:<32}{role}\n");
    let accounts: String =
        demo::ACCOUNTS.iter().map(|each| row(each.organization, each.email, each.role)).collect();
    format!(
        "Sign in at {}/login with the password {}\n\n{}{accounts}\nThe organization initech is suspended.\n",
        pw.public_url(),
        demo::PASSWORD,
        row("Organization", "Email", "Role"),
    )
}
