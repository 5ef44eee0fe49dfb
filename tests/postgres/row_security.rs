//! The third layer of the wall.

use partywall_model::{ids::TenantId, scope::CrossTenant};
use partywall_store::{Location, Store, tables};

use crate::{on_postgres, support::*};

#[test]
#[expect(clippy::disallowed_methods, reason = "the test stands in for the authorization step")]
fn a_query_without_its_tenant_condition_still_sees_one_tenant() {
    let (server, url) = on_postgres();
    let server = server.launched();
    let tenants = [server.tenant("acme"), server.tenant("globex")];
    tenants.iter().for_each(|tenant| drop(tenant.record(json!({}))));
    let ids = tenants.map(|tenant| TenantId::from(tenant.id.as_str()));

    block_on(async {
        // One statement at a time, so each takes the connection that the one before has just used.
        let store =
            Store::open(&Location::Postgres { url, setting: "PARTYWALL_DATABASE_URL" }).await.unwrap();
        for id in ids.iter().cycle().take(6) {
            let scope = CrossTenant::new().enter(id);
            for table in ["records", "users", "audit", "sessions", "tenants"] {
                assert_eq!(
                    tables::visible_tenants(&store.read(&scope), table).await.unwrap(),
                    std::slice::from_ref(id)
                );
            }
            let abandoned = store.write(&scope).await.unwrap();
            assert_eq!(
                tables::visible_tenants(&abandoned, "records").await.unwrap(),
                std::slice::from_ref(id)
            );
            drop(abandoned);
            let everyone = store.read_across(CrossTenant::new()).tenant(id).await.unwrap();
            assert_eq!(tables::visible_tenants(&everyone, "records").await.unwrap(), ids);
        }
    });
}

#[test]
fn with_no_tenant_set_no_row_shows_and_none_can_be_written() {
    let (server, url) = on_postgres();
    let server = server.launched();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let owner = connect(&url);
    let as_acme = format!("BEGIN; SET LOCAL partywall.tenant = '{}'", acme.id);
    assert_eq!(rows(&owner, &format!("{as_acme}; SELECT count(*) FROM users; COMMIT")).unwrap(), [["1"]]);

    for (table, _) in server.db.tables().into_iter().filter(|(_, walled)| *walled) {
        assert_eq!(rows(&owner, &format!("SELECT count(*) FROM {table}")).unwrap(), [["0"]], "{table}");
        let flags = format!(
            "SELECT relrowsecurity, relforcerowsecurity FROM pg_class WHERE oid = 'public.{table}'::regclass"
        );
        assert_eq!(server.db.sql(&flags), [["t", "t"]], "{table}");
    }
    let planted = rows(&owner, &format!("{as_acme}; INSERT INTO meters VALUES ('{}', 'apps', 1)", globex.id));
    assert!(planted.unwrap_err().contains("row-level security"));
}
