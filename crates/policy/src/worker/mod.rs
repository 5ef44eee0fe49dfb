//! The worker process: the only place where a tenant's Rego is parsed or run.
//!
//! It answers one request at a time on its main thread, whose processor time the server watches.
//! It does not defend itself against a policy: running out of memory aborts it, and running long
//! gets it killed. What it prints is gathered for tests and explanations.

mod compiled;
mod confine;
mod explain;
mod placement;
mod references;

use std::{
    collections::HashMap,
    fs::File,
    io::{self, Read, Write},
    os::fd::AsFd,
    process::ExitCode,
};

use serde::Serialize;

use self::compiled::Compiled;
use crate::{
    PolicyError,
    protocol::{self, HEADER_BYTES, MAX_REPLY_BYTES, Operation, Request, Slot},
};

/// Serves the [`Sandbox`](crate::Sandbox) that started this process, until it hangs up.
///
/// Call it from the main thread, before starting a runtime or reading any configuration.
pub fn run() -> ExitCode {
    match serve() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("policy worker: {error}");
            ExitCode::FAILURE
        }
    }
}

fn serve() -> io::Result<()> {
    let mut input = io::stdin().lock();
    // `Stdout` would split a frame into several writes wherever it holds a newline byte.
    let mut output = File::from(io::stdout().as_fd().try_clone_to_owned()?);
    let Some(setup) = read_frame(&mut input)? else { return Ok(()) };
    confine::apply(&serde_json::from_slice(&setup)?)?;
    output.write_all(&reply(Ok(()))?)?;
    let mut slots = HashMap::new();
    while let Some(request) = read_frame(&mut input)? {
        output.write_all(&answer(&mut slots, serde_json::from_slice(&request)?)?)?;
    }
    Ok(())
}

fn read_frame(input: &mut impl Read) -> io::Result<Option<Vec<u8>>> {
    let mut header = [0; HEADER_BYTES];
    match input.read_exact(&mut header) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
        other => other?,
    }
    let mut body = vec![0; u32::from_le_bytes(header) as usize];
    input.read_exact(&mut body)?;
    Ok(Some(body))
}

fn answer(slots: &mut HashMap<Slot, Compiled>, request: Request<'_>) -> io::Result<Vec<u8>> {
    match request {
        Request::Load { slot, bundle, forget } => {
            for old in forget {
                slots.remove(&old);
            }
            let compiled = Compiled::new(&serde_json::from_str(bundle.get())?);
            reply(compiled.map(|compiled| &slots.entry(slot).insert_entry(compiled).into_mut().reads))
        }
        Request::Run(slot, operation) => {
            let policy = slots.get(&slot).ok_or_else(|| io::Error::other("no policy in that slot"))?;
            match operation {
                Operation::Decide(inputs) => reply(Ok(policy.decide_some(&inputs))),
                Operation::Inspect(purpose) => reply(policy.inspect(purpose)),
                Operation::Test(index) => reply(policy.test(index)),
                Operation::Explain(input) => reply(explain::explain(policy, input)),
                Operation::Evaluate { input, now_ns } => {
                    reply(policy.evaluate(input, now_ns).map(Vec::from_iter))
                }
            }
        }
    }
}

fn reply(result: Result<impl Serialize, PolicyError>) -> io::Result<Vec<u8>> {
    let refusal = match protocol::frame(&result) {
        Ok(frame) if frame.len() <= MAX_REPLY_BYTES => return Ok(frame),
        Ok(_) => PolicyError::new(format!("the result is larger than {} MiB", MAX_REPLY_BYTES >> 20)),
        Err(error) => PolicyError::new(format!("the result is not JSON: {error}")),
    };
    protocol::frame(&Err::<(), _>(refusal))
}
