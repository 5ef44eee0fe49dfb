//! The second layer of the wall, read from the schema that the migrations make.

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
