//! What each release wrote must still open, and its API still hold. `scripts/make-fixtures` adds a release.

use std::{
    fs,
    io::Read,
    path::{Path, PathBuf},
};

use super::breaking;
use crate::lifecycle::{sample::demo_tenant, *};

fn releases() -> Vec<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/releases");
    assert!(
        folder.join(env!("CARGO_PKG_VERSION")).is_dir(),
        "this version has no fixtures: run scripts/make-fixtures"
    );
    fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn read(release: &Path, name: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(fs::File::open(release.join(format!("{name}.gz"))).unwrap())
        .read_to_end(&mut bytes)
        .unwrap();
    bytes
}

fn read_json(release: &Path, name: &str) -> Value {
    serde_json::from_slice(&read(release, name)).unwrap()
}

/// Objects may have gained fields.
#[track_caller]
fn assert_still(then: &Value, now: &Value, place: &str) {
    match (then, now) {
        (Value::Object(fields), Value::Object(_)) => fields
            .iter()
            .for_each(|(name, value)| assert_still(value, &now[name], &format!("{place}.{name}"))),
        (Value::Array(then), Value::Array(now)) if then.len() == now.len() => {
            then.iter().zip(now).for_each(|(then, now)| assert_still(then, now, place))
        }
        _ => assert_eq!(then, now, "{place}"),
    }
}

fn assert_serves(server: &Server, recorded: &Value) {
    let operator = server.operator().naming(&recorded.text("tenantId"));
    for (path, reply) in recorded["replies"].as_object().unwrap() {
        assert_still(reply, &operator.get(path).ok(), path);
    }
    let acme = demo_tenant(server, "acme");
    acme.token(&recorded.text("clientId"), &recorded.text("clientSecret")).ok();
    server.nobody().with_header("x-api-key", &recorded.text("apiKey")).get("/records/people").ok();
    for (path, operations) in server.nobody().get("/openapi.json").ok()["paths"].as_object().unwrap() {
        if operations.get("get").is_some() && !path.contains('{') {
            let reply = acme.admin.get(&format!("^{path}"));
            assert!(reply.status < 500, "{reply:?}");
        }
    }
    let maker_of_key = "SELECT u.email FROM api_keys k JOIN credential_makers m ON m.credential_id = k.id
                        JOIN users u ON u.id = m.maker_id WHERE k.name = 'Nightly report'";
    assert_eq!(server.db.sql(maker_of_key), [["engineer@acme.example"]]);
    acme.record(json!({"name": "Written by a later version"}));
    assert_eq!(acme.admin.get("/audit/verify").ok()["valid"], true);
}

fn prepared() -> Server {
    Server::prepare(&[("PARTYWALL_MASTER_KEY", MASTER_KEY)])
}

#[test]
fn the_database_of_every_release_opens_whole() {
    for release in releases() {
        let server = prepared();
        let kind = match &*server.db {
            Database::Sqlite(dir) => {
                fs::create_dir(dir).unwrap();
                fs::write(dir.join("partywall.db"), read(&release, "sqlite.db")).unwrap();
                "sqlite"
            }
            Database::Postgres { url, .. } => {
                rows(&connect(url), &String::from_utf8(read(&release, "postgres.sql")).unwrap()).unwrap();
                "postgres"
            }
        };
        let server = server.launched();
        assert_serves(&server, &read_json(&release, &format!("{kind}.json")));
        let issuer_of_link = "SELECT issuer.email FROM links l JOIN users issuer ON issuer.id = l.seen_by
                              JOIN users u ON u.id = l.user_id WHERE u.email = 'new.hire@acme.example'";
        assert_eq!(server.db.sql(issuer_of_link), [["admin@acme.example"]]);
        fs::write(server.file("checkpoints"), read(&release, &format!("{kind}.checkpoints.jsonl"))).unwrap();
        server.succeeds(&["audit", "verify", "--checkpoint", "checkpoints"]);
    }
}

#[test]
fn the_backup_and_the_export_of_every_release_load() {
    for release in releases() {
        let restored = prepared();
        let recorded = read_json(&release, "sqlite.json");
        fs::write(restored.file("backup"), read(&release, "backup.jsonl")).unwrap();
        restored.succeeds(&["restore", "backup"]);
        let restored = restored.launched();
        let fresh = Server::start();
        assert_serves(&restored, &recorded);
        copy_sections(&restored, &fresh, &recorded.text("tenantId"));
        import(&fresh, &String::from_utf8(read(&release, "export.jsonl")).unwrap(), "?foreign=true").ok();
        assert_serves(&fresh, &recorded);
    }
}

#[test]
fn the_api_breaks_no_client_of_any_release() {
    let committed: Value = serde_json::from_str(include_str!("../../../docs/openapi.json")).unwrap();
    for release in releases() {
        assert_eq!(
            breaking::changes(&read_json(&release, "openapi.json"), &committed),
            [""; 0],
            "since {release:?}"
        );
    }
}
