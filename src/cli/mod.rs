//! The command line.

mod audit;
mod data;
mod policy_test;
mod progress;
mod recover;
mod remote;
mod serve;
mod terminal;
mod upkeep;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use partywall_model::{Error, Result};
use serde_json::json;

use self::remote::Remote;
use crate::http::openapi;

/// The tenancy layer of a B2B product.
#[derive(Parser)]
#[command(name = "partywall", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run the server
    Serve(serve::Serve),
    /// Manage organizations
    #[command(subcommand)]
    Tenant(Remote<remote::tenant::Tenant>),
    /// Manage an organization's users
    #[command(subcommand)]
    User(Remote<remote::user::User>),
    /// Manage an organization's apps
    #[command(subcommand)]
    App(Remote<remote::app::App>),
    /// Manage the platform's services, and where each is enabled
    #[command(subcommand)]
    Service(Remote<remote::service::Service>),
    /// Read and verify the audit log
    #[command(subcommand)]
    Audit(audit::Audit),
    /// Work with an organization's Rego
    #[command(subcommand)]
    Policy(Policy),
    #[command(flatten)]
    Data(data::Data),
    #[command(flatten)]
    Upkeep(upkeep::Upkeep),
    /// Get a locked-out admin back in, with access to the database alone
    Recover(recover::Recover),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Print the OpenAPI document
    Openapi,
    /// Print every route, pages included
    #[command(hide = true)]
    Routes,
    /// Evaluate tenants' policies for a server that started this process
    #[command(hide = true)]
    PolicyWorker,
}

#[derive(Subcommand)]
enum Policy {
    Test(policy_test::PolicyTest),
    #[command(flatten)]
    Remote(Remote<remote::policy::Policy>),
}

pub fn run() -> ExitCode {
    let result = match Cli::parse().command {
        Command::PolicyWorker => return partywall_policy::worker::run(),
        Command::Serve(serve) => block_on(serve.run()),
        Command::Audit(audit) => block_on(audit.run()),
        Command::Policy(Policy::Test(test)) => block_on(test.run()),
        Command::Data(data) => block_on(data.run()),
        Command::Upkeep(upkeep) => block_on(upkeep.run()),
        Command::Policy(Policy::Remote(policy)) => block_on(policy.run()),
        Command::Tenant(tenant) => block_on(tenant.run()),
        Command::User(user) => block_on(user.run()),
        Command::App(app) => block_on(app.run()),
        Command::Service(service) => block_on(service.run()),
        Command::Recover(recover) => block_on(recover.run()),
        Command::Completions { shell } => {
            // Into memory, since the generator panics on a closed pipe.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "partywall", &mut script);
            Ok(print(String::from_utf8_lossy(&script).trim_end()))
        }
        Command::Openapi => {
            openapi::document(&crate::routes()).map(|document| print(format_args!("{document:#}")))
        }
        Command::Routes => {
            let describe = |route: &crate::http::Route| json!({"method": route.method.as_str(), "path": route.path, "auth": route.needs.auth, "mayGrant": route.may_grant});
            Ok(print(crate::routes().routes.iter().map(describe).collect::<serde_json::Value>()))
        }
    };
    result.unwrap_or_else(|error| {
        eprintln!("partywall: {}", terminal::lines(&error.to_string()));
        ExitCode::FAILURE
    })
}

/// Writes a line to standard output. Unlike `println!`, it does not panic on a closed pipe.
fn print(text: impl std::fmt::Display) -> ExitCode {
    use std::io::Write;
    writeln!(std::io::stdout(), "{text}").map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn block_on(work: impl Future<Output = Result<ExitCode>>) -> Result<ExitCode> {
    let runtime = tokio::runtime::Builder::new_multi_thread().enable_all().thread_stack_size(8 << 20).build();
    runtime.map_err(Error::internal)?.block_on(work)
}
