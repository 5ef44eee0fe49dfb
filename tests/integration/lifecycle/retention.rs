//! What is removed when, and what a legal hold keeps.

use super::{archives::Archive, *};

const DAY: i64 = 86_400_000;

fn hold(server: &Server, tenant: &Tenant) -> String {
    let path = format!("/tenants/{}/legal-hold", tenant.id);
    assert_eq!(
        server.operator().put(&path, json!({"reason": "Case 7"})).ok()["legalHold"]["reason"],
        "Case 7"
    );
    path
}

#[test]
fn deleted_records_go_when_their_retention_ends_unless_held() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let deleted = |tenant: &Tenant, days: i64| {
        let path = tenant.record(json!({}));
        tenant.admin.delete(&path).no_content();
        let id = path.rsplit('/').next().unwrap();
        server
            .db
            .sql(&format!("UPDATE records SET deleted_at = deleted_at - {} WHERE id = '{id}'", days * DAY));
        format!("{path}/restore")
    };
    let live = acme.record(json!({}));
    let recent = deleted(&acme, 29);
    let old = deleted(&acme, 31);
    let elsewhere = deleted(&globex, 31);
    globex.admin.patch("/retention", json!({"deletedRecordDays": 32})).ok();
    globex.admin.patch("/retention", json!({"deletedRecordDays": 36_526})).invalid("deletedRecordDays");
    globex.admin.patch("/retention", json!({"erasureGraceDays": 9999})).refused("PERMISSION_DENIED");

    let held = hold(&server, &acme);
    assert_eq!(sweep(&server)["records"], 0);
    server.operator().delete(&held).no_content();
    server.operator().delete(&held).refused("NOT_FOUND");
    assert_eq!(sweep(&server)["records"], 1);
    acme.admin.post(&old, json!({})).refused("NOT_FOUND");
    acme.admin.post(&recent, json!({})).ok();
    acme.admin.get(&live).ok();
    globex.admin.post(&elsewhere, json!({})).ok();
    assert_eq!(acme.audit("action=record.purge")[0]["details"]["count"], 1);
}

#[test]
fn a_tenant_is_erased_only_when_deleted_past_its_grace_and_not_held() {
    let server = Server::start();
    let acme = server.tenant("acme");
    acme.record(json!({"name": "a-name-to-be-forgotten"}));
    assert!(erase(&server, &acme).refused("INVALID_STATE").contains("deleted"));
    server.operator().patch(&format!("/tenants/{}", acme.id), json!({"status": "deleted"})).ok();
    let due = server.operator().naming(&acme.id).get("/retention").ok().text("eraseAfter");
    assert!(erase(&server, &acme).refused("INVALID_STATE").contains(&due));
    assert_eq!(sweep(&server)["erased"], json!([]));

    server.db.sql(&format!("UPDATE tenants SET status_changed_at = status_changed_at - {}", 30 * DAY));
    let held = hold(&server, &acme);
    assert!(erase(&server, &acme).refused("INVALID_STATE").contains("legal hold"));
    assert_eq!(sweep(&server)["erased"], json!([]));
    server.operator().delete(&held).no_content();
    server
        .operator()
        .post(&format!("/tenants/{}/erase", acme.id), json!({"confirm": "globex"}))
        .invalid("confirm");
    assert_eq!(sweep(&server)["erased"], json!([acme.id]));
    assert_eq!(server.platform().audit("action=tenant.erase&outcome=success")[0]["target"], acme.id);
    assert_ne!(server.tenant("acme").id, acme.id);
    if let Database::Sqlite(dir) = &*server.db {
        for file in std::fs::read_dir(dir).unwrap() {
            let bytes = std::fs::read(file.unwrap().path()).unwrap();
            assert!(!String::from_utf8_lossy(&bytes).contains("a-name-to-be-forgotten"));
        }
    }
}

#[test]
fn erasing_either_side_ends_outside_access_for_good() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let partner = server.partner("northwind");
    acme.engage(&partner, &partner.admin, "partner_admin");
    globex.engage(&partner, &partner.admin, "partner_admin");
    let outsider = partner.admin.naming(&acme.id);
    outsider.get("/records/people").ok();
    let file = export(&acme.admin, &acme.id, "");
    delete(&server, &acme);
    erase(&server, &acme).ok();
    import(&server, &file, "").ok();
    outsider.get("/records/people").refused("CROSS_TENANT_ACCESS_DENIED");

    delete(&server, &partner);
    erase(&server, &partner).ok();
    assert_eq!(globex.audit("action=outside_access.end")[0]["target"], partner.id);
    assert_eq!(
        server.db.sql("SELECT count(*) FROM assignments; SELECT count(*) FROM engagements"),
        [["0"], ["0"]]
    );
}

/// A tenant whose chosen audit entries have expired, which only an import can bring about at once.
fn with_old_log(expired: impl Fn(i64) -> bool) -> (Server, Tenant) {
    let source = Server::start();
    let server = Server::start();
    let acme = source.tenant("acme");
    (0..5).for_each(|_| drop(acme.record(json!({}))));
    let mut archive = Archive::parse(&export(&source.operator(), &acme.id, "?credentials=true"));
    archive.expire(expired);
    import(&server, &archive.file(), "?foreign=true").ok();
    let admin = server.nobody().sign_in(credentials("acme", &acme.admin.email));
    (server, Tenant { admin, ..acme })
}

#[test]
fn expired_audit_entries_go_oldest_first_behind_a_signed_anchor() {
    let (server, acme) = with_old_log(|seq| seq <= 4 || seq == 6);
    let held = hold(&server, &acme);
    assert_eq!(sweep(&server)["auditEntries"], 0);
    server.operator().delete(&held).no_content();
    assert_eq!(sweep(&server)["auditEntries"], 4);
    assert_eq!(acme.audit("").last().unwrap()["seq"], 5);
    assert_eq!(acme.audit("action=audit.prune")[0]["details"]["throughSeq"], 4);
    assert_eq!(acme.admin.get("/audit/verify").ok()["valid"], true);

    let next = Server::start();
    import(&next, &export(&acme.admin, &acme.id, ""), "?foreign=true").ok();
    next.succeeds(&["audit", "verify"]);

    server.db.unguard_audit();
    server.db.sql(&format!("DELETE FROM audit WHERE tenant_id = '{}' AND seq = 5; UPDATE audit_checkpoints SET seq = 5 WHERE kind = 'anchor'", acme.id));
    assert_eq!(acme.admin.get("/audit/verify").ok()["firstBadSeq"], 5);
}

#[test]
fn a_log_that_does_not_verify_is_not_pruned() {
    let (server, acme) = with_old_log(|seq| seq <= 4);
    server.db.unguard_audit();
    server.db.sql("UPDATE audit SET keep_until = 0 WHERE seq = 5");
    let swept = sweep(&server);
    assert_eq!((&swept["auditEntries"], &swept["failed"]), (&json!(0), &json!([acme.id])));
}

#[test]
fn an_erased_tenants_log_goes_when_its_retention_ends() {
    let server = Server::start();
    let id = format!("tnt-{}", "0".repeat(32));
    let fields = json!([
        "0".repeat(64),
        id,
        1,
        5,
        "tenant.erase",
        "success",
        null,
        null,
        "",
        null,
        null,
        null,
        "{}",
        9
    ]);
    let hash = archives::sha256(&fields.to_string());
    server.db.sql(&format!(
        "INSERT INTO audit VALUES ('{id}', 1, 5, 'tenant.erase', 'success', NULL, NULL, '', NULL, NULL, NULL, '{{}}', 9, '{hash}')"
    ));
    assert_eq!(sweep(&server)["auditEntries"], 1);
    assert!(server.db.dump(&id).is_empty());
    assert_eq!(server.platform().audit("action=audit.expire")[0]["target"], id);
    server.succeeds(&["audit", "verify"]);
}
