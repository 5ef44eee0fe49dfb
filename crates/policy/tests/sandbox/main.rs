//! The sandbox, against real worker processes: this program starts itself again as the worker, with
//! the allocator that the server uses. Tests run one at a time, since some count this process's
//! children and some fill a core.

#![allow(clippy::unwrap_used, clippy::panic, reason = "all of this is test code")]

mod answers;
mod containment;
mod language;
#[cfg(target_os = "linux")]
mod processes;
mod support;

use std::{env, panic, process::ExitCode};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let args: Vec<_> = env::args().skip(1).collect();
    match args.first().map(String::as_str) {
        Some(support::WORKER) => return support::be_a_worker(),
        #[cfg(target_os = "linux")]
        Some(processes::SERVER) => return processes::be_a_server(),
        _ => {}
    }
    let mut tests = [language::TESTS, answers::TESTS, containment::TESTS].concat();
    #[cfg(target_os = "linux")]
    tests.extend(processes::TESTS);
    let filters: Vec<_> = args.iter().filter(|arg| !arg.starts_with('-')).collect();
    tests.retain(|(name, _)| filters.is_empty() || filters.iter().any(|filter| name.contains(*filter)));
    if args.iter().any(|arg| arg == "--ignored") {
        tests.clear();
    }
    let mut status = ExitCode::SUCCESS;
    for (name, test) in tests {
        if args.iter().any(|arg| arg == "--list") {
            println!("{name}: test");
        } else if panic::catch_unwind(test).is_ok() {
            println!("test {name} ... ok");
        } else {
            println!("test {name} ... FAILED");
            status = ExitCode::FAILURE;
        }
    }
    status
}
