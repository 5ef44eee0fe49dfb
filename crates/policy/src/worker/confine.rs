//! The limits that a worker puts on itself, for good, before it reads any Rego.

use std::{io, os::unix::process::parent_id, process, thread, time::Duration};

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::protocol::Setup;

pub(super) fn apply(setup: &Setup) -> io::Result<()> {
    exit_with(setup.parent)?;
    // This counts writable memory. A cap on address space would also count the program itself and
    // whatever an allocator has merely reserved.
    lower(Resource::Data, setup.memory_bytes)?;
    lower(Resource::Fsize, 0)?;
    // A dump would hold tenants' data. Linux ignores the limit when it pipes dumps to a program.
    lower(Resource::Core, 0)?;
    #[cfg(target_os = "linux")]
    rustix::process::set_dumpable_behavior(rustix::process::DumpableBehavior::NotDumpable)?;
    Ok(())
}

fn lower(resource: Resource, to: u64) -> io::Result<()> {
    let limit = Some(getrlimit(resource).maximum.map_or(to, |inherited| inherited.min(to)));
    Ok(setrlimit(resource, Rlimit { current: limit, maximum: limit })?)
}

/// An idle worker sees its input close, but one inside an endless policy would outlive the server.
/// Linux's parent-death signal will not do: it comes when the *thread* that started us ends.
fn exit_with(parent: u32) -> io::Result<()> {
    let watch = move || {
        while parent_id() == parent {
            thread::sleep(Duration::from_millis(500));
        }
        process::exit(1)
    };
    thread::Builder::new().stack_size(128 << 10).spawn(watch).map(drop)
}
