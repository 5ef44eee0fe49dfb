//! From SQLite to PostgreSQL.

use crate::{on_postgres, support::*};

#[test]
fn migrate_to_carries_every_row_and_keeps_sessions_and_tokens() {
    let (mut target, url) = on_postgres();
    let mut source = Server::prepare_sqlite(&[]);
    source.arguments.push("--demo".to_owned());
    let mut source = source.launched();
    let tenant = source.tenant("umbrella");
    let record = tenant.record(json!({"name": "Zoë"}));
    let app = tenant.app(&["edm.read"]);
    source.fails(&["migrate-to", &url], "already using this directory");
    source.stop();
    source.fails(&["migrate-to", &url.replace("partywall@", "postgres@")], "bypass row security");
    source.succeeds(&["migrate-to", &url]);
    assert_same_rows(&source.db.contents(), &target.db.contents());
    source.fails(&["migrate-to", &url], "already holds");

    target.set("PARTYWALL_MASTER_KEY", &std::fs::read_to_string(source.file("data/master.key")).unwrap());
    target.set("PARTYWALL_PUBLIC_URL", &source.url);
    let target = target.launched();
    for caller in [&tenant.admin, &app.actor] {
        assert_eq!(caller.at(&target).get(&record).ok()["data"]["name"], "Zoë");
    }
    target.succeeds(&["audit", "verify"]);
}
