//! Backup, restore and the master key.

use std::{fs, os::unix::fs::PermissionsExt};

use crate::lifecycle::{sample::*, *};

const OTHER_KEY: &str = "YW5vdGhlciBrZXksIGFsc28gZm9yIHRlc3RzIG9ubHk=";

fn master_key(server: &Server) -> String {
    fs::read_to_string(server.file("data/master.key")).unwrap_or(MASTER_KEY.to_owned())
}

/// When the suite runs on PostgreSQL, this restores to both databases.
#[test]
fn a_restore_gives_back_every_row_and_every_credential() {
    let Sample { mut server, acme, key, app, .. } = sample();
    server.stop();
    let file = server.file("backup.jsonl");
    let before = server.db.contents();
    server.succeeds(&["backup", &file]);
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o600);
    let secret = master_key(&server);
    assert!(!fs::read_to_string(&file).unwrap().contains(secret.trim()));
    let settings = [("PARTYWALL_MASTER_KEY", secret.as_str()), ("PARTYWALL_PUBLIC_URL", &server.url)];
    for copy in [Server::prepare(&settings), Server::prepare_sqlite(&settings)] {
        copy.succeeds(&["restore", &file]);
        assert_same_rows(&before, &copy.db.contents());
        copy.fails(&["restore", &file], "already holds");
        let copy = copy.launched();
        for caller in [&acme.admin, &key, &app.actor] {
            caller.at(&copy).get("/records/people?limit=1").ok();
        }
        copy.succeeds(&["audit", "verify"]);
        assert_eq!(copy.platform().audit("action=installation.restore").len(), 1);
    }
}

#[test]
fn a_backup_under_writes_shows_one_moment_and_a_bad_restore_leaves_nothing() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let earlier = write_during(std::slice::from_ref(&acme.admin), |count| await_writes(count, 5));
    let mut backup = Vec::new();
    write_during(&vec![acme.admin.clone(); 4], |count| {
        await_writes(count, 50);
        backup = server.run(&["backup", "-"]).stdout;
        await_writes(count, 5);
    });
    let mut copy = Server::prepare(&[("PARTYWALL_MASTER_KEY", OTHER_KEY)]);
    fs::write(copy.file("whole"), &backup).unwrap();
    fs::write(copy.file("half"), &backup[..backup.len() / 2]).unwrap();
    copy.fails(&["restore", "whole"], "master key does not open");
    copy.set("PARTYWALL_MASTER_KEY", &master_key(&server));
    copy.fails(&["restore", "half"], "damaged");
    copy.fails(&["restore", "missing"], "missing");
    assert!(copy.db.tables().is_empty());
    let restored = copy
        .command()
        .args(["restore", "-"])
        .stdin(fs::File::open(copy.file("whole")).unwrap())
        .output()
        .unwrap();
    assert!(restored.status.success(), "{restored:?}");
    assert_nothing_lost(|sql| copy.db.sql(sql), &earlier);
    copy.succeeds(&["audit", "verify"]);
}

#[test]
fn a_backup_of_an_older_schema_is_migrated_as_it_is_restored() {
    let mut server = Server::start();
    let acme = server.tenant("acme");
    server.stop();
    server.succeeds(&["backup", "new"]);
    let mut archive = archives::Archive::parse(&fs::read_to_string(server.file("new")).unwrap());
    archive.header["schema"] = json!(1);
    archive.lines.retain(|line| line["table"] != "tenant_fragments" && line["table"] != "links");
    let later_columns = ["provider_auth_time", "earlier"];
    for session in archive.rows("sessions") {
        session.as_object_mut().unwrap().retain(|column, _| !later_columns.contains(&column.as_str()));
    }
    let copy = Server::prepare(&[("PARTYWALL_MASTER_KEY", &master_key(&server))]);
    fs::write(copy.file("old"), archive.file()).unwrap();
    copy.succeeds(&["restore", "old"]);
    assert_eq!(copy.db.tables(), server.db.tables());
    let copy = copy.launched();
    acme.admin.at(&copy).patch("/retention", json!({"deletedRecordDays": 1})).ok();
    assert_eq!(copy.operator().get("/tenants?q=cme").ok().column("slug"), ["acme"]);
}

#[test]
fn after_a_rotation_only_the_new_master_key_opens_the_database() {
    let mut server = Server::with(&[("PARTYWALL_MASTER_KEY", MASTER_KEY)]);
    let app = server.tenant("acme").app(&["edm.read"]).actor;
    server.fails(&["rotate-master-key"], "PARTYWALL_NEW_MASTER_KEY");
    server.fails(&["rotate-master-key", "--new-master-key", "short"], "32 bytes");
    server.fails(&["rotate-master-key", "--new-master-key", MASTER_KEY], "the same");
    server.succeeds(&["rotate-master-key", "--new-master-key", OTHER_KEY]);
    app.get("/records/people").ok();
    server.stop();
    assert!(server.try_launch().unwrap_err().contains("master key does not open"));
    server.fails(&["backup", "backup.jsonl"], "master key does not open");
    server.set("PARTYWALL_MASTER_KEY", OTHER_KEY);
    server.try_launch().unwrap();
    app.get("/records/people").ok();
    assert_eq!(server.platform().audit("action=master_key.rotate").len(), 1);
}

#[test]
fn a_generated_master_key_is_replaced_and_a_rotation_that_breaks_off_locks_nobody_out() {
    let mut server = Server::prepare_sqlite(&[]).launched();
    let old = master_key(&server);
    // The new key's file cannot be written.
    fs::create_dir(server.file("data/master.key.new")).unwrap();
    server.fails(&["rotate-master-key", "--new-master-key", OTHER_KEY], "PARTYWALL_DATA_DIR");
    server.succeeds(&["doctor"]);
    server.succeeds(&["doctor", "--master-key", OTHER_KEY]);
    fs::remove_dir(server.file("data/master.key.new")).unwrap();

    server.succeeds(&["rotate-master-key"]);
    let second = master_key(&server);
    server.succeeds(&["rotate-master-key"]);
    let retired =
        [1, 2].map(|n| fs::read_to_string(server.file(&format!("data/master.key.old.{n}"))).unwrap());
    assert_eq!(retired.each_ref().map(|key| key.trim()), [old.trim(), second.trim()]);
    for key in [old.trim(), OTHER_KEY] {
        server.fails(&["doctor", &format!("--master-key={key}")], "master key does not open");
    }
    server.stop();
    server.try_launch().unwrap();
}
