//! What the server and a worker say to each other over the worker's standard input and output.
//!
//! A frame is a little-endian `u32` length and that much JSON. Each request gets one reply, a
//! `Result<T, PolicyError>` whose `T` is named on the request. A worker holds compiled bundles in
//! numbered slots and knows nothing of tenants: the server says what to load and what to forget.

use std::io;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::Purpose;

pub(crate) const HEADER_BYTES: usize = 4;

/// The server reads no longer reply, so that a worker cannot make it allocate at will.
pub(crate) const MAX_REPLY_BYTES: usize = 1 << 20;

pub(crate) type Slot = u64;

/// The first frame. The worker replies `()` once it has confined itself.
#[derive(Serialize, Deserialize)]
pub(crate) struct Setup {
    pub memory_bytes: u64,
    pub parent: u32,
}

#[derive(Serialize, Deserialize)]
pub(crate) enum Request<'a> {
    /// Empties the slots in `forget`, then compiles a bundle. Replies `Reads`.
    Load {
        slot: Slot,
        #[serde(borrow)]
        bundle: &'a RawValue,
        forget: Vec<Slot>,
    },
    Run(Slot, #[serde(borrow)] Operation<'a>),
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Operation<'a> {
    /// Replies `Vec<Decision>`, for as many inputs as fit in a short turn and at least the first.
    Decide(#[serde(borrow)] Vec<&'a RawValue>),
    /// Checks that the bundle suits the purpose. Replies its tests, not yet run: `Vec<TestResult>`.
    Inspect(Purpose),
    /// Runs the test at this place in that list. Replies `TestResult`.
    Test(usize),
    /// Replies `Explanation`.
    Explain(#[serde(borrow)] &'a RawValue),
    /// Replies the entrypoint's value as a list of none or one, since `null` is a value too.
    Evaluate {
        #[serde(borrow)]
        input: &'a RawValue,
        now_ns: i64,
    },
}

/// A whole frame, so that sending it is one write.
pub(crate) fn frame(message: &impl Serialize) -> io::Result<Vec<u8>> {
    let mut frame = Vec::with_capacity(1024);
    frame.extend([0; HEADER_BYTES]);
    serde_json::to_writer(&mut frame, message)?;
    let length = u32::try_from(frame.len() - HEADER_BYTES).map_err(io::Error::other)?;
    frame[..HEADER_BYTES].copy_from_slice(&length.to_le_bytes());
    Ok(frame)
}
