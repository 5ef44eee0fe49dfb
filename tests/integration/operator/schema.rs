//! The schema that the migrations make: the second layer of the wall, and the use of its indexes.

use partywall_store::tables::{GLOBAL, JOINING};

use crate::support::*;

#[test]
fn keys_and_references_start_with_the_tenant() {
    let dir = tempfile::tempdir().unwrap();
    let server = Server::prepare_on(Database::Sqlite(dir.path().join("data")), dir, &[]).launched();
    let listed = |list: &[(&str, &str)], table: &str| list.iter().any(|(name, _)| *name == table);
    for (table, walled) in server.db.tables() {
        assert_eq!(
            listed(GLOBAL, &table),
            !walled,
            "{table}: a table has a tenant_id, or its reason in tables::GLOBAL"
        );
        if !walled || listed(JOINING, &table) {
            continue;
        }
        let keys = server.db.sql(&format!(
            "SELECT c.name FROM pragma_index_list('{table}') i, pragma_index_info(i.name) c WHERE i.\"unique\" AND c.seqno = 0"
        ));
        assert!(
            !keys.is_empty() && keys.iter().all(|first| first[0] == "tenant_id"),
            "{table} has keys that start with {keys:?}"
        );
        let references = format!(
            "SELECT \"table\", \"from\", \"to\" FROM pragma_foreign_key_list('{table}') WHERE seq = 0"
        );
        for reference in server.db.sql(&references) {
            assert!(
                listed(GLOBAL, &reference[0]) || reference[1..] == ["tenant_id"; 2],
                "{table} refers to {reference:?}"
            );
        }
    }
}

#[test]
fn sqlite_takes_an_index_over_a_walk_through_a_tenants_rows() {
    let server = Server::prepare_sqlite(&[]).launched();
    for (index, query) in [
        (
            "audit_denied",
            "SELECT * FROM audit WHERE tenant_id = 't' AND seq < 9 AND outcome = 'denied' ORDER BY seq DESC",
        ),
        (
            "audit_by_action",
            "SELECT * FROM audit WHERE tenant_id = 't' AND action = 'a' AND action <> 'record.create' AND action <> 'record.update'",
        ),
        (
            "records_by_project",
            "SELECT * FROM records WHERE tenant_id = 't' AND collection = 'c' AND id > '' AND project_id = 'p' ORDER BY id",
        ),
        ("oauth_grants_by_session", "DELETE FROM sessions WHERE tenant_id = 't' AND id = 's'"),
        (
            "tenant_fragments_by_text",
            "SELECT tenant_id FROM tenant_fragments WHERE fragment BETWEEN 'a' AND 'b' ORDER BY 1",
        ),
    ] {
        let plan = server
            .db
            .sql(&format!("PRAGMA foreign_keys = ON; EXPLAIN QUERY PLAN {query}"))
            .concat()
            .join(" ");
        assert!(plan.contains(index), "{query}: {plan}");
    }
}
