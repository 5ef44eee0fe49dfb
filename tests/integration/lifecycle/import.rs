//! Files that are damaged, edited or out of place.

use super::{archives::Archive, *};

fn exported() -> (Server, Tenant, String) {
    let server = Server::start();
    let acme = server.tenant("acme");
    acme.record(json!({"name": "Ada"}));
    let file = export(&server.operator(), &acme.id, "?credentials=true");
    (server, acme, file)
}

#[test]
fn a_damaged_file_is_refused_by_its_cause_and_a_resaved_one_is_read() {
    let (server, acme, file) = exported();
    delete(&server, &acme);
    erase(&server, &acme).ok();
    let last_line = file.trim_end().rfind('\n').unwrap() + 1;
    import(&server, "", "").invalid("not a partywall-export");
    import(&server, &file[..last_line], "").invalid("cut short");
    import(&server, &file[..last_line - 9], "").invalid("not a whole row");
    import(&server, &file.replace("Ada", "Eve"), "").invalid("checksum");
    import(&server, &file.repeat(2), "").invalid("after the last line");
    import(&server, &file.replacen("\"schema\":", "\"schema\":99", 1), "").invalid("newer Partywall");
    let send = |bytes: Vec<u8>| server.operator().send("POST", "/tenants/import", "text/plain", bytes);
    send(format!("\u{feff}{file}").encode_utf16().flat_map(u16::to_le_bytes).collect()).invalid("UTF-16");
    send(vec![0x1f, 0x8b, 8, 0]).invalid("compressed");

    let mut edited = Archive::parse(&file);
    edited.rows("tenants").for_each(|tenant| tenant["plan"] = json!("gold"));
    import(&server, &edited.file(), "").invalid("did not sign");
    import(&server, &format!("\u{feff}{}\r\n", file.replace('\n', "\r\n")), "").ok();
}

#[test]
fn even_a_file_that_the_operator_vouches_for_stays_behind_the_wall() {
    let (_source, acme, file) = exported();
    let server = Server::start();
    let neighbour = server.tenant("globex");
    let before = server.db.contents();
    let edited = |edit: &dyn Fn(&mut Archive)| {
        let mut archive = Archive::parse(&file);
        edit(&mut archive);
        import(&server, &archive.file(), "?foreign=true")
    };
    let with = |table: &str, column: &str, value: Value| {
        edited(&|archive| archive.rows(table).for_each(|row| row[column] = value.clone()))
    };
    with("records", "tenant_id", json!(neighbour.id)).invalid("another organization");
    with("directory", "id", json!(neighbour.admin.id)).refused("ALREADY_EXISTS");
    assert!(with("tenants", "slug", json!("globex")).refused("ALREADY_EXISTS").contains("slug"));
    with("tenants", "kind", json!("platform")).invalid("platform");
    with("tenants", "security", json!("[")).invalid("malformed");
    with("users", "roles", json!("[\"super_admin\"]")).invalid("platform role");
    with("records", "version", json!("one")).invalid("records.version");
    with("records", "colour", json!("red")).invalid("no column");
    with("records", "project_id", json!("prj-missing")).invalid("does not fit");
    with("audit", "action", json!("nothing.happened")).invalid("Entry 1");
    let engagement =
        json!({"tenant_id": acme.id, "partner_id": neighbour.id, "project_ids": "null", "created_at": 0});
    for table in ["engagements", "signing_keys", "sessions", "nowhere"] {
        edited(&|archive| archive.lines.push(json!({"table": table, "row": engagement})))
            .invalid("do not belong");
    }
    edited(&|archive| archive.header["tenant"]["id"] = json!(neighbour.id)).refused("ALREADY_EXISTS");
    edited(&|archive| archive.header["tenant"]["id"] = json!("tnt-short")).invalid("id");
    edited(&|archive| archive.lines.retain(|line| line["table"] != "audit")).invalid("no audit log");
    assert_same_rows(&before, &server.db.contents());
    edited(&|_| {}).ok();
}

#[test]
fn an_import_neither_launders_a_log_nor_replaces_the_one_that_is_kept() {
    let (server, acme, file) = exported();
    let other = server.tenant("globex");
    server.db.unguard_audit();
    server.db.sql(&format!("UPDATE audit SET target = 'x' WHERE tenant_id = '{}' AND seq = 2", other.id));
    let mut tampered = Archive::parse(&export(&other.admin, &other.id, ""));
    tampered.expire(|_| false);
    import(&Server::start(), &tampered.file(), "?foreign=true").invalid("did not verify");

    delete(&server, &acme);
    let while_deleted = export(&server.operator(), &acme.id, "");
    erase(&server, &acme).ok();
    let mut rewritten = Archive::parse(&file);
    rewritten.expire(|_| true);
    import(&server, &rewritten.file(), "?foreign=true").invalid("differs from the log");
    assert_eq!(import(&server, &while_deleted, "").ok()["status"], "suspended");
    assert_eq!(sweep(&server)["erased"], json!([]));
}
