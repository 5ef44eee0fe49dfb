//! The commands that work over the API. They can do exactly what their credential can, and the server
//! audits them like any other client.

mod api;
pub mod app;
pub mod audit;
mod output;
pub mod policy;
pub mod service;
pub mod tenant;
pub mod user;

use std::process::ExitCode;

use clap::{ArgMatches, Args, FromArgMatches, Subcommand};
use partywall_client::{Error, Method, Result};
use serde_json::{Value, json};

use self::{
    api::{Api, Options},
    output::Output,
};
use super::terminal;

pub trait Operation: Subcommand {
    async fn run(self, api: &Api) -> Result<Output>;
}

/// The subcommands of `T`, each with the options that say where the server is and who is asking.
pub struct Remote<T>(T, Options);

impl<T: Operation> Remote<T> {
    pub async fn run(self) -> partywall_model::Result<ExitCode> {
        let Self(operation, options) = self;
        let failed = ExitCode::FAILURE;
        Ok(match options.perform(operation).await {
            Ok(output) => {
                let printed = super::print(output.render(options.json));
                if output.failed { failed } else { printed }
            }
            Err(error) => {
                eprintln!("{}", output::render_error(&error, options.json));
                exit_code(&error).into()
            }
        })
    }
}

fn exit_code(error: &Error) -> u8 {
    match error {
        Error::Usage(_) => 2,
        Error::Connection(_) => 7,
        _ => match error.api().map(|refusal| refusal.status) {
            Some(400 | 413) => 2,
            Some(401) => 3,
            Some(403) => 4,
            Some(404) => 5,
            Some(409 | 412) => 6,
            Some(429 | 503) => 7,
            _ => 1,
        },
    }
}

impl<T: Operation> FromArgMatches for Remote<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let operation = T::from_arg_matches(matches)?;
        Ok(Self(operation, Options::from_arg_matches(matches.subcommand().map_or(matches, |(_, own)| own))?))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|parsed| *self = parsed)
    }
}

impl<T: Operation> Subcommand for Remote<T> {
    fn augment_subcommands(parent: clap::Command) -> clap::Command {
        let own = T::augment_subcommands(clap::Command::new("own"));
        parent.subcommands(own.get_subcommands().cloned().map(Options::augment_args))
    }

    fn augment_subcommands_for_update(parent: clap::Command) -> clap::Command {
        Self::augment_subcommands(parent)
    }

    fn has_subcommand(name: &str) -> bool {
        T::has_subcommand(name)
    }
}

/// An object without its nulls, since in a change `null` clears a field.
fn given(mut object: Value) -> Value {
    object.as_object_mut().into_iter().for_each(|fields| fields.retain(|_, value| !value.is_null()));
    object
}

/// `None` for an option that was never given.
fn any(values: Vec<String>) -> Option<Vec<String>> {
    (!values.is_empty()).then_some(values)
}

/// A password on the command line would show in the list of processes.
fn password_from_stdin(asked: bool) -> Result<Option<String>> {
    let mut line = String::new();
    if asked {
        std::io::stdin()
            .read_line(&mut line)
            .map_err(|cause| Error::Usage(format!("Standard input: {cause}")))?;
    }
    Ok(asked.then(|| line.trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']).to_owned()))
}

/// At most `limit` bytes, so that a wrong path cannot fill the memory.
fn read_file(path: &std::path::Path, limit: usize) -> Result<Vec<u8>> {
    use std::io::Read;
    let mut bytes = Vec::new();
    match std::fs::File::open(path).and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes)) {
        Ok(size) if size <= limit => Ok(bytes),
        Ok(_) => Err(Error::Usage(format!("{} is larger than {} MiB", path.display(), limit >> 20))),
        Err(cause) => Err(Error::Usage(format!("{}: {cause}", path.display()))),
    }
}
