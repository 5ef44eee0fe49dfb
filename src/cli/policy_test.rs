//! `partywall policy test`: what an upload would do, in the same sandbox, without a server.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
    process::ExitCode,
};

use partywall_model::{Error, Result, policies::PolicyTestResult};
use partywall_ops::{
    access::policy,
    policies::{self, drafts, explain},
};
use partywall_policy::{Bundle, Decision, Policy, bundle::MAX_UNPACKED_BYTES};
use serde_json::{json, value::RawValue};

use super::{print, terminal};

/// Compile a policy and run its `test_` rules, without a server
#[derive(clap::Args)]
pub struct PolicyTest {
    /// A directory laid out like an OPA bundle, a bundle (.tar.gz), or one or more .rego files
    #[arg(default_value = ".")]
    paths: Vec<PathBuf>,
    /// The rule that decides [default: partywall.authz.allow]
    #[arg(long, value_name = "RULE")]
    entrypoint: Option<String>,
    /// Also decide this input (a JSON file), and show the rules behind the decision
    #[arg(long, value_name = "FILE")]
    input: Option<PathBuf>,
    /// Also show what changed from this earlier policy
    #[arg(long, value_name = "PATH")]
    against: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl PolicyTest {
    /// Fails if the policy does not compile or a test does not pass. A denied `--input` is no failure.
    pub async fn run(self) -> Result<ExitCode> {
        let entrypoint = self.entrypoint.as_deref();
        let bundle = load(&self.paths, entrypoint)?;
        let sandbox = policy::new_sandbox()?;
        let earlier = self.against.map(|path| load(&[path], entrypoint)).transpose()?;
        let input = self.input.as_deref().map(read_input).transpose()?;
        let report = drafts::run_tests(&sandbox, "offline", &bundle).await?;
        let mut lines: Vec<String> = earlier.iter().map(|earlier| bundle.diff_from(Some(earlier))).collect();
        let mut document = json!({"passed": report.passed, "tests": report.tests, "diff": lines.first()});
        for test in &report.tests {
            let result = test.result.as_str().to_uppercase();
            lines.push(format!("{result:<9} {} ({}:{})", test.name, test.file, test.line));
            lines.extend(test.output.iter().map(|line| format!("          {line}")));
        }
        let passed = report.tests.iter().filter(|test| test.result == PolicyTestResult::Passed).count();
        lines.push(format!("The policy compiles; {passed} of {} tests pass", report.tests.len()));
        if let Some(input) = input {
            let told = sandbox.explain(&Policy::new("offline", "draft", &bundle), &input).await;
            let told = told.map_err(policies::sandbox_error)?;
            let rules: Vec<_> = told.rules.into_iter().map(explain::rule).collect();
            lines.push(match &told.decision {
                Decision::Allow => "\nAllowed".to_owned(),
                Decision::Undefined => "\nDenied: the entrypoint is undefined".to_owned(),
                Decision::Error(error) => format!("\nDenied: {error}"),
                _ => "\nDenied".to_owned(),
            });
            lines.extend(
                rules
                    .iter()
                    .map(|rule| format!("  {}:{} {} {}", rule.file, rule.line, rule.name, rule.detail)),
            );
            lines.extend(told.output.iter().map(|line| format!("  {line}")));
            document["input"] =
                json!({"decision": told.decision.is_allow(), "rules": rules, "output": told.output});
        }
        let printed =
            print(terminal::lines(&if self.json { document.to_string() } else { lines.join("\n") }));
        Ok(if report.passed { printed } else { ExitCode::FAILURE })
    }
}

pub fn load(paths: &[PathBuf], entrypoint: Option<&str>) -> Result<Bundle> {
    let is_module =
        |path: &PathBuf| path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("rego"));
    let bundle = match paths {
        [directory] if directory.is_dir() => Bundle::from_directory(directory, entrypoint),
        [archive] if !is_module(archive) => Bundle::from_archive(&read(archive)?, entrypoint),
        _ if paths.iter().all(is_module) => {
            let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
            let modules = paths.iter().map(|path| Ok((name(path), read_text(path)?)));
            Bundle::from_modules(modules.collect::<Result<Vec<_>>>()?, None, entrypoint)
        }
        _ => return Err(Error::invalid("Give one directory, one bundle, or only .rego files")),
    };
    bundle.map_err(policies::invalid)
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read =
        File::open(path).and_then(|file| file.take(MAX_UNPACKED_BYTES as u64 + 1).read_to_end(&mut bytes));
    match read {
        Ok(size) if size <= MAX_UNPACKED_BYTES => Ok(bytes),
        Ok(_) => {
            Err(Error::invalid(format!("{} is larger than {} MiB", path.display(), MAX_UNPACKED_BYTES >> 20)))
        }
        Err(cause) => Err(Error::invalid(format!("{}: {cause}", path.display()))),
    }
}

/// A byte-order mark decides the encoding; PowerShell redirects output as UTF-16.
fn read_text(path: &Path) -> Result<String> {
    match encoding_rs::UTF_8.decode(&read(path)?) {
        (text, _, false) => Ok(text.into_owned()),
        _ => Err(Error::invalid(format!("{} is not UTF-8; save it as that", path.display()))),
    }
}

fn read_input(path: &Path) -> Result<Box<RawValue>> {
    RawValue::from_string(read_text(path)?)
        .map_err(|cause| Error::invalid(format!("{} is not JSON: {cause}", path.display())))
}
