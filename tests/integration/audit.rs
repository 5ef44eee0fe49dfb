use crate::support::*;

/// A tenant with eight entries, and the condition that picks its rows.
fn with_entries(server: &Server, slug: &str) -> (Tenant, String) {
    let tenant = server.tenant(slug);
    (0..5).for_each(|_| drop(tenant.record(json!({}))));
    let rows = format!("tenant_id = '{}'", tenant.id);
    (tenant, rows)
}

fn verify(server: &Server, arguments: &[&str]) -> (bool, String) {
    let output = server.run(&[&["audit", "verify"], arguments].concat());
    (output.status.success(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn entries_say_who_did_what_and_can_be_filtered() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let viewer = acme.user(&["viewer"]);
    let refusal = viewer.post("/records/people", json!({"data": {}}));
    let denied = acme.audit("outcome=denied");
    assert_eq!(denied, acme.audit(&format!("actorId={}&action=access.denied", viewer.id)));
    let [entry] = &denied[..] else { panic!("{denied:?}") };
    assert_eq!(entry["actor"], json!({"id": viewer.id, "email": viewer.email, "roles": ["viewer"]}));
    assert_eq!([&entry["ip"], &entry["requestId"]], ["127.0.0.1", &refusal.header("x-request-id")]);
    assert_eq!(
        [&entry["details"]["permission"], &entry["details"]["path"]],
        ["edm.write", "/api/v1/records/people"]
    );

    let all = acme.admin.all("/audit?limit=2");
    assert_eq!(
        all.iter().map(|entry| entry["seq"].as_u64().unwrap()).collect::<Vec<_>>(),
        [6, 5, 4, 3, 2, 1]
    );
    assert_eq!(acme.audit(&format!("since={0}&until={0}", entry.text("time")))[0], *entry);
    assert!(acme.audit("until=2020-01-01T00:00:00+01:00").is_empty());
    let days = acme.admin.get("/audit/activity").ok();
    let total = |outcome| days.column(outcome).iter().map(|count| count.as_u64().unwrap()).sum::<u64>();
    assert_eq!((days.items().len(), total("success"), total("denied")), (14, 5, 1));
}

#[test]
fn a_change_that_cannot_be_audited_does_not_happen() {
    let server = Server::start();
    let acme = server.tenant("acme");
    server.db.sql(if server.db.is_postgres() {
        "ALTER TABLE audit ADD CHECK (action <> 'record.create')"
    } else {
        "CREATE TRIGGER fail BEFORE INSERT ON audit WHEN NEW.action = 'record.create' BEGIN SELECT RAISE(ABORT, 'no');END"
    });
    let replies = at_once(8, |n| {
        if n % 2 == 0 {
            acme.admin.post("/records/people", json!({"data": {}}))
        } else {
            acme.admin.post("/projects", json!({"name": "P"}))
        }
    });
    assert_eq!(replies.iter().map(|reply| reply.status).collect::<Vec<_>>(), [500, 201].repeat(4));
    let usage = &acme.admin.get("/billing").ok()["usage"];
    assert_eq!(
        (acme.admin.all("/records/people").len(), &usage["records"], &usage["projects"]),
        (0, &json!(0), &json!(4))
    );
}

#[test]
fn a_flood_of_refusals_ends_in_one_entry_with_its_count() {
    let mut server = Server::start();
    let acme = server.tenant("acme");
    let viewer = acme.user(&["viewer"]);
    let counts = || {
        acme.audit("outcome=denied")
            .iter()
            .map(|entry| entry["details"]["count"].as_u64().unwrap())
            .collect::<Vec<_>>()
    };
    at_once(40, |_| viewer.get("/users").refused("PERMISSION_DENIED"));
    let written =
        eventually("the count", || Some(counts()).filter(|counts| counts.iter().sum::<u64>() == 40));
    assert!(written.len() < 10, "{written:?}");

    at_once(10, |_| viewer.get("/users").refused("PERMISSION_DENIED"));
    server.stop();
    let _server = server.launched();
    assert_eq!(counts().iter().sum::<u64>(), 50, "counts are written at shutdown");
}

#[test]
fn the_database_refuses_to_change_entries() {
    let server = Server::start();
    let (acme, rows) = with_entries(&server, "acme");
    let own = if server.db.is_postgres() {
        "TRUNCATE audit"
    } else {
        "INSERT OR REPLACE INTO audit SELECT * FROM audit"
    };
    for sql in [
        &format!("UPDATE audit SET action = 'x' WHERE {rows}"),
        &format!("DELETE FROM audit WHERE {rows} AND seq = 1"),
        "DELETE FROM audit",
        own,
    ] {
        assert!(server.db.try_sql(sql).unwrap_err().contains("audit entries"), "{sql}");
    }
    assert_eq!(
        acme.admin.get("/audit/verify").ok(),
        json!({"tenantId": acme.id, "valid": true, "entries": 8})
    );

    let expired = |seq| {
        format!("INSERT INTO audit VALUES ('old', {seq}, 0, '', '', '', '', '', '', '', '', '', 1, '')")
    };
    server.db.sql(&format!("{}; {}", expired(1), expired(2)));
    assert!(server.db.try_sql("DELETE FROM audit WHERE tenant_id = 'old' AND seq = 2").is_err());
    server.db.sql("DELETE FROM audit WHERE tenant_id = 'old' AND seq = 1");
}

#[test]
fn verify_names_the_entry_that_was_edited_removed_or_moved() {
    let server = Server::start();
    assert!(verify(&server, &[]).0);
    server.db.unguard_audit();
    for (slug, damage, bad) in [
        ("edited", "UPDATE audit SET actor_email = 'else@example.com' WHERE # AND seq = 4", 4),
        ("garbled", "UPDATE audit SET details = '{', outcome = '' WHERE # AND seq = 8", 8),
        ("removed", "DELETE FROM audit WHERE # AND seq = 5", 5),
        ("beheaded", "DELETE FROM audit WHERE # AND seq < 3", 1),
        ("emptied", "DELETE FROM audit WHERE #", 1),
        (
            "moved",
            "UPDATE audit SET seq = -seq WHERE # AND seq IN (6, 7); UPDATE audit SET seq = 13 + seq WHERE # AND seq < 0",
            6,
        ),
    ] {
        let (tenant, rows) = with_entries(&server, slug);
        server.db.sql(&damage.replace('#', &rows));
        let verdict = tenant.admin.get("/audit/verify").ok();
        assert_eq!((&verdict["valid"], &verdict["firstBadSeq"]), (&json!(false), &json!(bad)), "{slug}");
        let (valid, report) = verify(&server, &[]);
        assert!(!valid && report.contains(&format!("{}: Entry {bad} ", tenant.id)), "{report}");
    }
}

#[test]
fn a_checkpoint_kept_elsewhere_shows_that_the_tail_was_cut_off() {
    let server = Server::start();
    let (acme, rows) = with_entries(&server, "acme");
    let checkpoint = acme.admin.get("/audit/checkpoint").ok();
    let save = |name: &str, bytes: &[u8]| std::fs::write(server.dir.path().join(name), bytes).unwrap();
    save(
        "one.json",
        &format!("\u{feff}{checkpoint:#}\r\n").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    );
    save("all.jsonl", &server.run(&["audit", "checkpoint"]).stdout);
    save("edited.json", checkpoint.to_string().replace(r#""seq":8"#, r#""seq":6"#).as_bytes());
    assert!(verify(&server, &["--checkpoint", "one.json", "--checkpoint", "all.jsonl"]).0);

    server.db.unguard_audit();
    server.db.sql(&format!("DELETE FROM audit WHERE {rows} AND seq > 6; DELETE FROM audit_checkpoints"));
    assert!(verify(&server, &[]).0, "the chain alone cannot show it");
    for (file, says) in [
        ("one.json", "Entry 7 is missing"),
        ("all.jsonl", "Entry 7 is missing"),
        ("edited.json", "was changed"),
    ] {
        let (valid, report) = verify(&server, &["--checkpoint", file]);
        assert!(!valid && report.contains(says), "{report}");
    }
    (0..3).for_each(|_| drop(acme.record(json!({}))));
    assert!(verify(&server, &["--checkpoint", "one.json"]).1.contains("Entry 8 differs"));
}
