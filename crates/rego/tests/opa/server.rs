//! The real `opa`, as two servers on sockets of their own: one for each dialect.

use std::{
    collections::BTreeMap,
    fs,
    io::{Read, Write},
    os::unix::net::UnixStream,
    path::PathBuf,
    process::{Child, Command, Stdio},
    thread,
    time::Duration,
};

use serde_json::value::RawValue;
use tempfile::TempDir;

use crate::answers::{Answer, Trial};

/// A panic in OPA, which decides nothing.
const CRASHED: &str = "opa crashed";

pub fn has_crashed(answer: &Answer) -> bool {
    matches!(answer, Answer::Error(why) | Answer::Refused(why) if why == CRASHED)
}

pub struct Opa {
    v1: Server,
    v0: Server,
}

impl Opa {
    pub fn start() -> Self {
        Self { v1: Server::start(&[]), v0: Server::start(&["--v0-compatible"]) }
    }

    /// A policy that is not v1 is tried as v0.
    pub fn answers(&mut self, trial: &Trial, inputs: &[String]) -> Vec<Answer> {
        if trial.files().len() > 1 {
            return inputs.iter().map(|input| evaluate_together(trial, input)).collect();
        }
        let answers = self.ask_a_server(trial, inputs);
        if answers.iter().any(has_crashed) {
            // It may have died holding a lock.
            *self = Self::start();
        }
        answers
    }

    fn ask_a_server(&mut self, trial: &Trial, inputs: &[String]) -> Vec<Answer> {
        let server = match self.v1.load(trial) {
            Ok(()) => &self.v1,
            Err(why) if why.contains("rego_parse_error") && self.v0.load(trial).is_ok() => &self.v0,
            Err(why) => return vec![Answer::Refused(why); inputs.len()],
        };
        inputs.iter().map(|input| server.ask(input)).collect()
    }
}

/// A server takes one file at a time, so files that need each other go to `opa eval`.
fn evaluate_together(trial: &Trial, input: &str) -> Answer {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new("opa");
    command.current_dir(&folder).args(["eval", "--format=raw", "[json.marshal(x) | x := data.t.p]"]);
    let mut add = |flag: &str, name: &str, text: &str| {
        fs::write(folder.path().join(name), text).unwrap();
        command.args([flag, name]);
    };
    trial.files().iter().enumerate().for_each(|(at, file)| add("--data", &format!("{at}.rego"), file));
    add("--data", "data.json", &trial.data);
    if input != "none" {
        add("--input", "input.json", input);
    }
    let output = command.output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    match serde_json::from_str::<Vec<String>>(&text) {
        Ok(values) => values.first().map_or(Answer::Undefined, |value| Answer::json(value)),
        Err(_) if text.contains("rego_") => Answer::Refused(text),
        Err(_) => Answer::Error(text),
    }
}

struct Server {
    process: Child,
    socket: PathBuf,
    data: String,
    _folder: TempDir,
}

impl Server {
    fn start(flags: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let socket = folder.path().join("opa");
        let process = Command::new("opa")
            .args(["run", "--server", "--skip-version-check", "--log-level=error"])
            .arg(format!("--addr=unix://{}", socket.display()))
            .args(flags)
            .stderr(Stdio::null())
            .spawn()
            .expect("`opa` must be on the path; scripts/test-peers installs it");
        let server = Self { process, socket, data: "{}".into(), _folder: folder };
        let is_up = |_| {
            thread::sleep(Duration::from_millis(50));
            UnixStream::connect(&server.socket).is_ok()
        };
        assert!((0..600).any(is_up), "opa did not start");
        server
    }

    /// The body of a reply, or of a refusal.
    fn send(&self, method: &str, path: &str, body: &str) -> Result<String, String> {
        let mut stream = UnixStream::connect(&self.socket).unwrap();
        stream.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let request = format!("{method} /v1/{path} HTTP/1.0\r\nContent-Length: {}\r\n\r\n{body}", body.len());
        stream.write_all(request.as_bytes()).unwrap();
        let mut reply = String::new();
        stream.read_to_string(&mut reply).unwrap();
        let (head, body) = reply.split_once("\r\n\r\n").ok_or(CRASHED)?;
        if head.starts_with("HTTP/1.0 2") { Ok(body.to_owned()) } else { Err(body.to_owned()) }
    }

    fn load(&mut self, trial: &Trial) -> Result<(), String> {
        if self.data != trial.data {
            self.send("PUT", "policies/t", "package t").unwrap();
            self.send("PUT", "data", &trial.data).unwrap();
            self.data = trial.data.clone();
        }
        self.send("PUT", "policies/t", &trial.files()[0]).map(drop)
    }

    fn ask(&self, input: &str) -> Answer {
        let body = if input == "none" { String::new() } else { format!(r#"{{"input": {input}}}"#) };
        let reply = match self.send("POST", "data/t/p", &body) {
            Ok(reply) => reply,
            Err(why) => return Answer::Error(why),
        };
        match serde_json::from_str::<BTreeMap<String, Box<RawValue>>>(&reply) {
            Ok(reply) => reply.get("result").map_or(Answer::Undefined, |result| Answer::json(result.get())),
            Err(why) => Answer::Error(why.to_string()),
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}
