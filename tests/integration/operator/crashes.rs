//! `kill -9` and a full disk, under concurrent writes.

use std::time::Duration;

use rustix::process::{Pid, Resource, Rlimit, prlimit};

use crate::lifecycle::*;

fn writers(server: &Server) -> Vec<Actor> {
    let admins = ["acme", "globex", "initech"].map(|slug| server.tenant(slug).admin);
    admins.into_iter().cycle().take(8).collect()
}

/// `CRASH_ROUNDS=200 cargo test kill_9 -- --nocapture` runs more rounds.
#[test]
fn kill_9_loses_no_acknowledged_write() {
    let rounds = std::env::var("CRASH_ROUNDS").map_or(3, |rounds| rounds.parse().unwrap());
    let mut server = Server::with(&[("PARTYWALL_RATE_LIMIT", "0")]);
    let writers = writers(&server);
    let mut acknowledged = Vec::new();
    for _ in 0..rounds {
        acknowledged.extend(write_during(&writers, |count| {
            await_writes(count, 1);
            let [moment] = partywall_ops::runtime::crypto::random();
            std::thread::sleep(Duration::from_micros(u64::from(moment) * 700));
            server.kill();
        }));
        server.try_launch().unwrap();
        assert_nothing_lost(|sql| server.db.sql(sql), &acknowledged);
    }
    // Damage to a chain never heals, so the last check covers every round.
    println!(
        "{rounds} rounds, {} writes acknowledged; {}",
        acknowledged.len(),
        server.succeeds(&["audit", "verify"])
    );
    assert!(server.db.is_postgres() || server.succeeds(&["doctor"]).contains("no fault found"));
}

/// A limit on the size of the server's files stands in for the disk. tests/postgres has the other database.
#[test]
fn a_full_disk_gives_errors_and_no_damage() {
    let server = Server::prepare_sqlite(&[]).launched();
    let writers = writers(&server);
    let pid = Pid::from_child(server.process.as_ref().unwrap());
    let limit = |current| prlimit(Some(pid), Resource::Fsize, Rlimit { current, maximum: None }).unwrap();
    let acknowledged = write_during(&writers, |count| {
        await_writes(count, 10);
        limit(Some(1 << 20));
        let large = json!({"data": {"notes": "x".repeat(500_000)}});
        let refusal = eventually("the disk to fill", || {
            Some(writers[0].post("/records/people", large.clone())).filter(|reply| reply.status != 201)
        });
        refusal.refused("UNAVAILABLE");
        writers[1].get("/records/people?limit=1").ok();
        limit(None);
        await_writes(count, 20);
    });
    assert_nothing_lost(|sql| server.db.sql(sql), &acknowledged);
    server.succeeds(&["doctor"]);
}
