//! One worker process, from the server's side. Dropping it kills it.

use std::{
    ffi::OsString,
    io,
    path::PathBuf,
    pin::pin,
    process::Stdio,
    time::{Duration, Instant},
};

use serde::de::DeserializeOwned;
use tokio::{
    io::{AsyncReadExt, AsyncWriteExt, BufReader},
    process::{Child, ChildStdin, ChildStdout, Command},
    time::timeout,
};

use super::{Limits, Policy, cache::Cache, meter::Meter};
use crate::{
    PolicyError, SandboxError,
    protocol::{self, MAX_REPLY_BYTES, Request, Setup, Slot},
};

/// How often a worker that has not answered is looked at.
const WATCH: Duration = Duration::from_millis(5);
/// How long a worker may take to start.
const START: Duration = Duration::from_secs(10);

/// A worker's whole environment; it inherits nothing, so it holds no secret.
const ENVIRONMENT: [(&str, &str); 4] = [
    // Left alone, mimalloc maps a writable gibibyte before `main`, which no later limit takes back.
    ("MIMALLOC_ARENA_EAGER_COMMIT", "0"),
    ("MIMALLOC_ARENA_RESERVE", "64MiB"),
    // Huge pages would make a worker that holds a few small policies weigh many megabytes.
    ("MIMALLOC_ALLOW_THP", "0"),
    // Rego's "Local" zone is then the same on every node.
    ("TZ", "UTC"),
];

#[derive(Clone)]
pub(super) struct Launcher {
    pub program: PathBuf,
    pub args: Vec<OsString>,
}

pub(super) struct Worker {
    _child: Child,
    pipes: Pipes,
    meter: Meter,
    pub cache: Cache,
    /// Set from a request until its reply. A worker left so can never be used again.
    pub mid_call: bool,
    /// What the last call cost.
    pub cost: Duration,
}

struct Pipes {
    input: ChildStdin,
    output: BufReader<ChildStdout>,
}

impl Worker {
    pub async fn start(launcher: &Launcher, limits: &Limits) -> io::Result<Self> {
        let mut child = Command::new(&launcher.program)
            .args(&launcher.args)
            .env_clear()
            .envs(ENVIRONMENT)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            // Out of reach of Ctrl-C, so that requests can finish while the server shuts down.
            .process_group(0)
            .kill_on_drop(true)
            .spawn()?;
        let meter = Meter::new(child.id());
        let (input, output) =
            child.stdin.take().zip(child.stdout.take()).ok_or_else(|| io::Error::other("it has no pipes"))?;
        let mut pipes = Pipes { input, output: BufReader::new(output) };
        let setup = Setup { memory_bytes: limits.memory_bytes, parent: std::process::id() };
        // Waiting to hear that it is ready keeps a failure to start from being blamed on a policy.
        timeout(START, pipes.exchange(&protocol::frame(&setup)?)).await??;
        Ok(Self {
            _child: child,
            pipes,
            meter,
            cache: Cache::default(),
            mid_call: false,
            cost: Duration::ZERO,
        })
    }

    pub async fn load(&mut self, policy: &Policy, limits: &Limits) -> Result<Slot, SandboxError> {
        let (slot, forget) = self.cache.insert(policy, limits.cache_bytes);
        let loaded = self.call(&Request::Load { slot, bundle: &policy.bundle, forget }, limits.compile).await;
        policy.reads.set(loaded.inspect_err(|_| _ = self.cache.remove(&policy.key))?).ok();
        Ok(slot)
    }

    pub async fn call<T: DeserializeOwned>(
        &mut self,
        request: &Request<'_>,
        budget: Duration,
    ) -> Result<T, SandboxError> {
        let frame = protocol::frame(request).map_err(|error| SandboxError::Unavailable(error.to_string()))?;
        let started = Instant::now();
        self.mid_call = true;
        let mut exchange = pin!(self.pipes.exchange(&frame));
        let reply = loop {
            match timeout(WATCH, &mut exchange).await {
                Ok(reply) => break reply.map_err(|_| SandboxError::OutOfMemory),
                Err(_) if self.meter.exceeds(started, budget) => break Err(SandboxError::TimedOut),
                Err(_) => {}
            }
        };
        self.cost = self.meter.finish(started);
        let reply = reply?;
        self.mid_call = false;
        let result: Result<T, PolicyError> = serde_json::from_slice(&reply)
            .map_err(|error| PolicyError::new(format!("the result cannot be read: {error}")))?;
        Ok(result?)
    }
}

impl Pipes {
    async fn exchange(&mut self, frame: &[u8]) -> io::Result<Vec<u8>> {
        self.input.write_all(frame).await?;
        let length = self.output.read_u32_le().await? as usize;
        if length > MAX_REPLY_BYTES {
            return Err(io::Error::other("its reply is too long"));
        }
        let mut reply = vec![0; length];
        self.output.read_exact(&mut reply).await?;
        Ok(reply)
    }
}
