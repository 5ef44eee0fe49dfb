//! PostgreSQL goes away, or cannot write, under two nodes that are taking writes.

use std::time::Duration;

use crate::{fixtures::Cluster, support::*};

#[test]
fn nodes_answer_503_without_the_database_and_come_back_by_themselves() {
    let cluster = Cluster::new();
    let (first, superuser) = cluster.server();
    let second = first.prepare_peer().launched();
    let admin = first.tenant("acme").admin;
    let writers = [admin.at(&first), admin.at(&second), admin.at(&first), admin.at(&second)];
    let acknowledged = write_during(&writers, |count| {
        await_writes(count, 30);
        cluster.crash();
        std::thread::sleep(Duration::from_secs(1));
        for node in [&first, &second] {
            // Caches alone could answer this.
            admin.at(node).get("/organizations/current").refused("UNAVAILABLE");
            assert_eq!(node.nobody().get("^/readyz").header("retry-after"), "1");
            node.nobody().get("^/healthz").ok();
        }
        cluster.start();
        for node in [&first, &second] {
            eventually("the node to be ready", || {
                (node.nobody().get("^/readyz").status == 200).then_some(())
            });
        }
        await_writes(count, 30);
    });
    assert_nothing_lost(|sql| rows(&connect(&superuser), sql).unwrap(), &acknowledged);
    first.succeeds(&["audit", "verify"]);
}

/// A limit on file size has this cluster's sessions fail to write their log, as a full disk does.
#[test]
fn a_full_disk_gives_errors_and_no_damage() {
    let cluster = Cluster::new();
    let (server, superuser) = cluster.server();
    let admin = server.tenant("acme").admin;
    let acknowledged = write_during(&vec![admin.clone(); 3], |count| {
        await_writes(count, 30);
        // As the cluster's owner, who may limit its processes. The first to fail takes the others down.
        let sessions = server.db.sql("SELECT pid FROM pg_stat_activity WHERE usename = 'partywall'").concat();
        let limit = |pid: &&String| {
            cluster.as_owner("prlimit").args(["--fsize=65536", "--pid", pid]).status().unwrap().success()
        };
        assert!(sessions.iter().filter(limit).count() > 0, "no session could be limited");
        let write = || admin.post("/records/people", json!({"data": {}}));
        eventually("a write to fail", || server.log().contains("request failed").then_some(()));
        eventually("writes to work again", || (write().status == 201).then_some(()));
        await_writes(count, 30);
    });
    assert_nothing_lost(|sql| rows(&connect(&superuser), sql).unwrap(), &acknowledged);
    server.succeeds(&["audit", "verify"]);
}
