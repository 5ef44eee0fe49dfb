//! Tests read as actors doing things to a real server process, each with a database of its own:
//! SQLite, or PostgreSQL when `PARTYWALL_TEST_POSTGRES` holds a superuser's URL.

#![allow(dead_code, unused_imports, reason = "each test binary uses a part")]

mod actor;
mod clock;
mod commands;
mod database;
mod load;
mod server;
mod tenant;

use std::{
    sync::LazyLock,
    time::{Duration, Instant},
};

pub use actor::*;
pub use commands::*;
pub use database::*;
pub use load::*;
pub use serde_json::{Value, json};
pub use server::*;
pub use tenant::*;

pub fn block_on<T>(work: impl Future<Output = T>) -> T {
    static RUNTIME: LazyLock<tokio::runtime::Runtime> =
        LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());
    RUNTIME.block_on(work)
}

/// Waits for something that happens beside a request.
#[track_caller]
pub fn eventually<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(60);
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// Runs `work(0)` to `work(count - 1)`, all starting together.
pub fn at_once<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let start = &std::sync::Barrier::new(count);
    let work = &work;
    std::thread::scope(|scope| {
        let run = |index| scope.spawn(move || (start.wait(), work(index)).1);
        let threads: Vec<_> = (0..count).map(run).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    })
}

#[expect(clippy::disallowed_methods, reason = "tests stand outside the server's clock")]
pub fn now() -> partywall_model::Time {
    partywall_model::Time::from_millis(
        std::time::SystemTime::now().duration_since(std::time::UNIX_EPOCH).unwrap().as_millis() as i64,
    )
}

/// A name that no other call returns.
pub fn unique(stem: &str) -> String {
    static NEXT: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
    format!("{stem}{}", NEXT.fetch_add(1, std::sync::atomic::Ordering::Relaxed))
}

pub trait Fields {
    /// A string field.
    fn text(&self, field: &str) -> String;
    fn id(&self) -> String {
        self.text("id")
    }
    /// The items of a page.
    fn items(&self) -> Vec<Value>;
    /// One field of every item of a page.
    fn column(&self, field: &str) -> Vec<Value> {
        self.items().iter().map(|item| item[field].clone()).collect()
    }
}

impl Fields for Value {
    #[track_caller]
    fn text(&self, field: &str) -> String {
        self[field].as_str().unwrap_or_else(|| panic!("no text `{field}` in {self}")).to_owned()
    }

    #[track_caller]
    fn items(&self) -> Vec<Value> {
        self["items"].as_array().unwrap_or_else(|| panic!("no items in {self}")).clone()
    }
}
