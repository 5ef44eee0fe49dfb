//! The binary under test, as a process on a free port.

use std::{
    fs,
    path::PathBuf,
    process::{Child, Command, ExitStatus, Output, Stdio},
    sync::Arc,
};

use rustix::process::{Pid, Signal, kill_process};

use super::*;

pub const ADMIN_TOKEN: &str = "an-admin-token-for-tests-and-nothing-else";

/// The binary, without this environment's own `PARTYWALL_*` variables.
pub fn partywall() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_partywall"));
    for (name, _) in std::env::vars().filter(|(name, _)| name.starts_with("PARTYWALL_")) {
        command.env_remove(name);
    }
    command.stdin(Stdio::null());
    command
}

pub struct Server {
    pub url: String,
    pub db: Arc<Database>,
    pub dir: Arc<tempfile::TempDir>,
    pub settings: Vec<(String, String)>,
    pub arguments: Vec<String>,
    pub process: Option<Child>,
    output: PathBuf,
}

impl Server {
    pub fn start() -> Self {
        Self::with(&[])
    }

    pub fn with(settings: &[(&str, &str)]) -> Self {
        Self::prepare(settings).launched()
    }

    pub fn demo() -> Self {
        let mut server = Self::prepare(&[]);
        server.arguments.push("--demo".to_owned());
        server.launched()
    }

    /// A server with an empty database, not started yet.
    pub fn prepare(settings: &[(&str, &str)]) -> Self {
        let dir = tempfile::tempdir().unwrap();
        Self::prepare_on(Database::new(dir.path()), dir, settings)
    }

    pub fn prepare_on(db: Database, dir: tempfile::TempDir, settings: &[(&str, &str)]) -> Self {
        let defaults = [("PARTYWALL_LISTEN", "127.0.0.1:0"), ("PARTYWALL_ADMIN_TOKEN", ADMIN_TOKEN)];
        let own = defaults.iter().chain(settings).map(|(name, value)| (name.to_string(), value.to_string()));
        let settings = db.settings().into_iter().chain(own).collect();
        let output = dir.path().join(unique("node"));
        Self {
            url: String::new(),
            db: db.into(),
            dir: dir.into(),
            settings,
            arguments: Vec::new(),
            process: None,
            output,
        }
    }

    /// Another node on the same database, with the same issuer, not started yet.
    pub fn prepare_peer(&self) -> Self {
        let mut settings = self.settings.clone();
        settings.push(("PARTYWALL_LISTEN".to_owned(), "127.0.0.1:0".to_owned()));
        settings.insert(0, ("PARTYWALL_PUBLIC_URL".to_owned(), self.url.clone()));
        let db = self.db.clone();
        let dir = self.dir.clone();
        let output = self.dir.path().join(unique("node"));
        Self { url: String::new(), db, dir, settings, arguments: Vec::new(), process: None, output }
    }

    /// The binary with this server's settings.
    pub fn command(&self) -> Command {
        let mut command = partywall();
        command.envs(self.settings.iter().cloned()).current_dir(self.dir.path());
        command.env("PARTYWALL_TEST_CLOCK", self.clock_file());
        command
    }

    pub fn run(&self, arguments: &[&str]) -> Output {
        self.command().args(arguments).output().unwrap()
    }

    /// Starts the process, or returns what it said when it gave up.
    pub fn try_launch(&mut self) -> Result<(), String> {
        let file = |extension| fs::File::create(self.output.with_extension(extension)).unwrap();
        let mut process = self
            .command()
            .arg("serve")
            .args(&self.arguments)
            .stdout(file("out"))
            .stderr(file("log"))
            .spawn()
            .unwrap();
        let listening = eventually("the server to start", || {
            let printed = self.printed();
            let address = printed.split_once("listening on ").and_then(|(_, rest)| rest.split_once('\n'));
            address.map(|(url, _)| Some(url.to_owned())).or_else(|| process.try_wait().unwrap().map(|_| None))
        });
        self.process = Some(process);
        self.url = listening.ok_or_else(|| self.log())?;
        // A restart keeps the address, which is the issuer of the tokens.
        self.settings
            .push(("PARTYWALL_LISTEN".to_owned(), self.url.trim_start_matches("http://").to_owned()));
        Ok(())
    }

    #[track_caller]
    pub fn launched(mut self) -> Self {
        self.try_launch().unwrap();
        self
    }

    fn signal(&mut self, signal: Signal) -> Option<ExitStatus> {
        let mut process = self.process.take()?;
        if process.try_wait().ok()?.is_none() {
            kill_process(Pid::from_child(&process), signal).ok()?;
        }
        process.wait().ok()
    }

    pub fn stop(&mut self) -> ExitStatus {
        self.signal(Signal::TERM).unwrap()
    }

    pub fn kill(&mut self) {
        self.signal(Signal::KILL).unwrap();
    }

    /// Standard output so far.
    pub fn printed(&self) -> String {
        fs::read_to_string(self.output.with_extension("out")).unwrap()
    }

    /// Standard error so far.
    pub fn log(&self) -> String {
        fs::read_to_string(self.output.with_extension("log")).unwrap_or_default()
    }

    pub fn nobody(&self) -> Actor {
        Actor { url: self.url.clone(), ..Actor::default() }
    }

    /// The admin token.
    pub fn operator(&self) -> Actor {
        Actor { id: "admin-token".to_owned(), ..self.nobody().bearing(ADMIN_TOKEN) }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.signal(Signal::TERM);
        if std::thread::panicking() {
            eprintln!("--- the server's log ---\n{}", self.log());
        }
    }
}
