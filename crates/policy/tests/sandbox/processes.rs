//! The lives of workers, as `/proc` shows them.

use std::{
    env, fs,
    io::{BufRead, BufReader},
    process::{self, Command, ExitCode, Stdio},
    time::{Duration, Instant},
};

use partywall_policy::{Decision, Limits};
use rustix::process::{Pid, Signal, kill_process};
use serde_json::json;

use crate::support::*;

pub const SERVER: &str = "as-server";

tests![
    workers_start_late_and_retire,
    a_dead_worker_is_replaced_unnoticed,
    a_busy_worker_ends_with_its_server
];

/// The parent of a process that has not ended.
fn parent_of(pid: u32) -> Option<u32> {
    let stat = fs::read_to_string(format!("/proc/{pid}/stat")).ok()?;
    let mut fields = stat.rsplit_once(") ")?.1.split(' ');
    fields.next().filter(|state| *state != "Z")?;
    fields.next()?.parse().ok()
}

fn children_of(parent: u32) -> Vec<u32> {
    let pids =
        fs::read_dir("/proc").unwrap().filter_map(|entry| entry.ok()?.file_name().to_str()?.parse().ok());
    pids.filter(|pid| parent_of(*pid) == Some(parent)).collect()
}

async fn eventually(condition: impl Fn() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(30), "it never happened");
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
}

async fn workers_start_late_and_retire() {
    eventually(|| children_of(process::id()).is_empty()).await;
    let sandbox = sandbox(Limits { idle: Duration::from_secs(1), ..roomy() });
    assert_eq!(children_of(process::id()).len(), 0);
    for _ in 0..2 {
        assert!(sandbox.decide(&policy("a", "allow := true"), raw(json!({}))).await.is_allow());
        eventually(|| children_of(process::id()).is_empty()).await;
    }
}

async fn a_dead_worker_is_replaced_unnoticed() {
    eventually(|| children_of(process::id()).is_empty()).await;
    let sandbox = sandbox(roomy());
    let policy = policy("a", "allow := true");
    assert_eq!(sandbox.decide(&policy, raw(json!({}))).await, Decision::Allow);
    let [worker] = children_of(process::id())[..] else { panic!("expected one worker") };
    let limits = fs::read_to_string(format!("/proc/{worker}/limits")).unwrap();
    let core = limits.lines().find_map(|line| line.strip_prefix("Max core file size")).unwrap();
    assert_eq!(core.split_whitespace().collect::<Vec<_>>(), ["0", "0", "bytes"]);
    kill_process(Pid::from_raw(worker as i32).unwrap(), Signal::KILL).unwrap();
    assert_eq!(sandbox.decide(&policy, raw(json!({}))).await, Decision::Allow);
}

/// Keeps a worker spinning, and says when.
pub fn be_a_server() -> ExitCode {
    block_on(async {
        let sandbox = sandbox(Limits { decision: Duration::from_secs(60), ..roomy() });
        let policy = policy("a", &format!("allow if {{ input; endless }}\n{LOOP}"));
        sandbox.decide(&policy, raw(json!(false))).await;
        tokio::join!(sandbox.decide(&policy, raw(json!(true))), async {
            tokio::time::sleep(Duration::from_millis(200)).await;
            println!("spinning");
        });
    });
    ExitCode::SUCCESS
}

async fn a_busy_worker_ends_with_its_server() {
    let mut server =
        Command::new(env::current_exe().unwrap()).arg(SERVER).stdout(Stdio::piped()).spawn().unwrap();
    BufReader::new(server.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
    let workers = children_of(server.id());
    server.kill().unwrap();
    server.wait().unwrap();
    assert_eq!(workers.len(), 1);
    eventually(|| parent_of(workers[0]).is_none()).await;
}
