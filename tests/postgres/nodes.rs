//! Several nodes on one database, directly and through PgBouncer.

use std::{
    sync::atomic::Ordering::SeqCst,
    time::{Duration, Instant},
};

use crate::{fixtures::*, on_postgres, support::*};

const BOUND: Duration = Duration::from_secs(1);

fn peer_at(server: &Server, url: &str) -> Server {
    let mut peer = server.prepare_peer();
    peer.set("PARTYWALL_DATABASE_URL", url);
    peer.launched()
}

/// Suspends a tenant on `here` while both nodes take writes, and watches `there` go from admitting to refusing.
///
/// What is asserted holds however slow the machine is: no request that is sent a second or more after
/// the suspension was acknowledged gets through. The times are only printed (`--nocapture`).
fn suspensions(label: &str, here: &Server, there: &Server, before_each: impl Fn(bool)) {
    let tenant = here.tenant(&unique("acme"));
    let busy = here.tenant(&unique("busy")).admin;
    let path = format!("/tenants/{}", tenant.id);
    let probe = tenant.admin.at(there);
    let mut delays = Vec::new();
    let acknowledged = write_during(&[busy.at(here), busy.at(there), busy.at(here), busy.at(there)], |_| {
        for _ in 0..std::env::var("SUSPENSIONS").map_or(3, |count| count.parse().unwrap()) {
            before_each(false);
            here.operator().patch(&path, json!({"status": "active"})).ok();
            eventually("the other node to admit", || {
                (probe.get("/records/people").status == 200).then_some(())
            });
            // Lets its cache settle, so that there is something to go stale.
            std::thread::sleep(Duration::from_millis(200));
            probe.get("/records/people").ok();
            before_each(true);
            here.operator().patch(&path, json!({"status": "suspended"})).ok();
            let suspended = Instant::now();
            let refusal = loop {
                let sent = suspended.elapsed();
                let reply = probe.get("/records/people");
                if reply.status != 200 {
                    delays.push(sent);
                    break reply;
                }
                assert!(sent < BOUND, "admitted {sent:?} after the suspension");
            };
            refusal.refused("TENANT_INACTIVE");
        }
    });
    assert_nothing_lost(|sql| here.db.sql(sql), &acknowledged);
    delays.sort();
    println!(
        "{label}: refused after {:.0?} (median), {:.0?} (worst of {})",
        delays[delays.len() / 2],
        delays.last().unwrap(),
        delays.len()
    );
}

#[test]
fn a_suspension_reaches_the_other_node_within_a_second_even_if_it_hears_nothing() {
    let (first, url) = on_postgres();
    let first = first.launched();
    let wire = Wire::new(&url);
    suspensions("direct", &first, &peer_at(&first, &url), |_| {});
    suspensions("polls cut off", &first, &peer_at(&first, &wire.url), |cut| wire.cut.store(cut, SeqCst));
    first.succeeds(&["audit", "verify"]);
}

#[test]
fn nodes_work_through_pgbouncer_whether_it_refuses_or_drops_their_options() {
    for setting in ["", "ignore_startup_parameters = options"] {
        let (mut first, url) = on_postgres();
        let pooler = Pooler::new(&url, setting);
        first.set("PARTYWALL_DATABASE_URL", &pooler.url);
        let first = first.launched();
        let second = peer_at(&first, &pooler.url);
        assert!(String::from_utf8(first.run(&["doctor"]).stdout).unwrap().contains("through a pooler"));
        suspensions("PgBouncer", &first, &second, |_| {});

        let tenants = ["one", "two", "three"].map(|slug| first.tenant(slug));
        tenants.iter().for_each(|tenant| drop(tenant.record(json!({"owner": tenant.slug}))));
        at_once(12, |index| {
            let tenant = &tenants[index % 3];
            let node = [&first, &second][index % 2];
            for _ in 0..10 {
                assert_eq!(
                    tenant.admin.at(node).get("/records/people").ok().column("data"),
                    [json!({"owner": tenant.slug})]
                );
            }
        });
        tenants[0].admin.get(&format!("/tenants/{}/export", tenants[0].id)).ok();
        first.succeeds(&["backup", "backup.jsonl"]);
        first.succeeds(&["audit", "verify"]);
    }
}

#[test]
fn nodes_that_start_together_migrate_once_and_share_everything() {
    let (mut first, _) = on_postgres();
    first.url = "http://127.0.0.1:1".to_owned();
    let nodes = at_once(3, |_| first.prepare_peer().launched());
    assert_eq!(nodes.iter().filter(|node| node.log().contains("migrated the schema")).count(), 1);
    let acme = nodes[0].tenant("acme");
    acme.admin.at(&nodes[1]).get("/me").ok();
    acme.app(&["edm.read"]).actor.at(&nodes[2]).get("/records/people").ok();

    let setup = json!({"token": token_of(&acme.invite(&["staff"]).text("setupUrl")), "password": PASSWORD});
    let used = at_once(3, |index| nodes[index].nobody().post("/setup", setup.clone()).status < 300);
    assert_eq!(used.iter().filter(|used| **used).count(), 1, "a link works once on all nodes together");

    let retrying = acme.admin.with_header("idempotency-key", "k");
    let ids = at_once(6, |index| {
        retrying.at(&nodes[index % 3]).post("/projects", json!({"name": "One"})).created().id()
    });
    assert!(ids.iter().all(|id| *id == ids[0]));

    let guess = json!({"organization": "acme", "email": "nobody@acme.example", "password": PASSWORD});
    let statuses: Vec<_> =
        (0..11).map(|turn| nodes[turn % 3].nobody().post("/sessions", guess.clone()).status).collect();
    assert_eq!(statuses, [[401; 10].as_slice(), &[429]].concat());
}

#[test]
fn a_write_that_waits_too_long_for_a_lock_gives_up_and_blocks_no_other_tenant() {
    let (server, url) = on_postgres();
    let server = server.launched();
    let pooler = Pooler::new(&url, "");
    let nodes = [&server, &peer_at(&server, &pooler.url)];
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    server.db.sql(&format!("SELECT pg_advisory_lock(hashtextextended('{}', 0))", acme.id));
    at_once(3, |index| match nodes.get(index) {
        Some(node) => {
            drop(acme.admin.at(node).post("/projects", json!({"name": "One"})).refused("UNAVAILABLE"))
        }
        None => drop(globex.project()),
    });
    assert!(nodes.iter().all(|node| node.log().contains("lock timeout")));
    server.db.sql("SELECT pg_advisory_unlock_all()");
    acme.project();
}

#[test]
fn one_tenants_slow_searches_leave_connections_for_the_others() {
    let server = on_postgres().0.launched();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let blocked =
        || server.db.sql("SELECT count(*) FROM pg_locks WHERE relation = 'audit'::regclass AND NOT granted");
    server.db.sql("BEGIN; LOCK TABLE audit");
    at_once(25, |index| {
        if index > 0 {
            return drop(acme.admin.get("/audit"));
        }
        eventually("searches to pile up", || (blocked()[0][0].parse::<u32>().unwrap() >= 4).then_some(()));
        std::thread::sleep(Duration::from_secs(1));
        let reply = globex.admin.get("/records/people");
        server.db.sql("COMMIT");
        reply.ok();
    });
}

/// A node first looks for work a minute after its start.
#[test]
fn the_daily_sweep_runs_by_itself_and_on_one_node() {
    let first = on_postgres().0.launched();
    let doom = |tenant: &Tenant| {
        first.operator().patch(&format!("/tenants/{}", tenant.id), json!({"status": "deleted"})).ok();
        first.operator().naming(&tenant.id).patch("/retention", json!({"erasureGraceDays": 0})).ok();
    };
    let exists = |tenant: &Tenant| first.operator().get(&format!("/tenants/{}", tenant.id)).status == 200;
    // The sweep takes tenants in the order of their making.
    let late = first.tenant("late");
    let early = first.tenant("early");
    doom(&early);
    first.advance(Duration::from_mins(1));
    eventually("the sweep", || (!exists(&early)).then_some(()));
    doom(&late);
    let mut second = first.prepare_peer();
    second.set("PARTYWALL_LOG_LEVEL", "debug");
    let second = second.launched();
    second.advance(Duration::from_mins(1));
    let has_passed =
        |line: &str| line.contains("not this node's turn") && line.contains(r#""job":"retention""#);
    eventually("the second node to look", || second.log().lines().any(has_passed).then_some(()));
    assert!(exists(&late), "the second node swept too");
}
