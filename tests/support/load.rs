//! Writers that remember what was acknowledged, and the check that the database agrees with them.

use std::{
    collections::HashSet,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
};

use super::*;

/// Sets its flag when dropped, so that a failing test also ends the threads that it started.
pub struct Stop<'a>(pub &'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}

/// Has each of `writers` create records while `trouble` runs, which can see how many were acknowledged
/// so far. Returns their ids. Any answer but 201, 503 or none at all fails the test.
pub fn write_during(writers: &[Actor], trouble: impl FnOnce(&AtomicUsize)) -> Vec<String> {
    let stop = AtomicBool::new(false);
    let count = AtomicUsize::new(0);
    let write = |writer: &Actor| {
        let mut acknowledged = Vec::new();
        let body = json!({"data": {"notes": "x".repeat(3000)}}).to_string();
        while !stop.load(SeqCst) {
            match writer.try_send("POST", "/records/people", Some(("application/json", body.clone().into())))
            {
                Ok(reply) if reply.status != 503 => {
                    acknowledged.push(reply.created().id());
                    count.fetch_add(1, SeqCst);
                }
                _ => std::thread::sleep(Duration::from_millis(10)),
            }
        }
        acknowledged
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = writers.iter().map(|writer| scope.spawn(|| write(writer))).collect();
        let stopping = Stop(&stop);
        trouble(&count);
        drop(stopping);
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    })
}

/// Waits until `more` further writes have been acknowledged.
#[track_caller]
pub fn await_writes(count: &AtomicUsize, more: usize) {
    let wanted = count.load(SeqCst) + more;
    eventually("writes to be acknowledged", || (count.load(SeqCst) >= wanted).then_some(()));
}

/// No acknowledged record is lost, and records, audit entries and meters agree. `sql` reads the database.
#[track_caller]
pub fn assert_nothing_lost(sql: impl Fn(&str) -> Vec<Vec<String>>, acknowledged: &[String]) {
    // One statement, so that a commit that was under way shows in all three or in none.
    let rows = sql("SELECT 'record', id FROM records UNION ALL SELECT 'entry', target FROM audit WHERE action = 'record.create'
                    UNION ALL SELECT 'meter', CAST(amount AS TEXT) FROM meters WHERE meter = 'records'");
    let of = |kind: &'static str| rows.iter().filter(move |row| row[0] == kind).map(|row| &row[1]);
    let records: HashSet<_> = of("record").collect();
    let lost: Vec<_> = acknowledged.iter().filter(|id| !records.contains(id)).collect();
    assert!(!acknowledged.is_empty() && lost.is_empty(), "acknowledged and lost: {lost:?}");
    assert!(
        records == of("entry").collect() && records.len() == of("entry").count(),
        "records and audit entries differ"
    );
    assert_eq!(of("meter").map(|amount| amount.parse::<usize>().unwrap()).sum::<usize>(), records.len());
}
