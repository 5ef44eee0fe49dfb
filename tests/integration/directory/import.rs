use crate::support::*;

const CLEAN: &str =
    "email,name,role\njose@acme.example,José Müller,staff\nann@acme.example,\"Lee, Ann\",tenant_admin\n";

fn import(tenant: &Tenant, query: &str, file: impl Into<Vec<u8>>) -> Reply {
    tenant.admin.send("POST", &format!("/users/import?{query}"), "text/csv", file)
}

#[test]
fn the_same_file_however_it_was_saved_imports_the_same_users() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let utf16 =
        |text: String, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let variants: [Vec<u8>; 9] = [
        CLEAN.into(),
        format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into(),
        CLEAN.replace('\n', "\r").into(),
        utf16(format!("\u{feff}{CLEAN}"), u16::to_le_bytes),
        utf16(CLEAN.into(), u16::to_be_bytes),
        encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
        "Staff list;;\n\nROLE;E-Mail;Name\nStaff;jose@acme.example;José Müller\n;;\nTenant Admin; ann@acme.example ;Lee, Ann".into(),
        "Name\tEmail\tRole\nJosé Müller\tjose@acme.example\tclient_staff\nLee, Ann\tann@acme.example\tCLIENT_ADMIN\n\n".into(),
        format!("sep=,\n{CLEAN}").into(),
    ];
    let expected = json!([
        {"email": "jose@acme.example", "name": "José Müller", "roles": ["staff"]},
        {"email": "ann@acme.example", "name": "Lee, Ann", "roles": ["tenant_admin"]},
    ]);
    for variant in &variants {
        let preview = import(&acme, "dryRun=true", &variant[..]).ok();
        assert_eq!((&preview["users"], &preview["created"]), (&expected, &json!(2)));
    }
    for mistyped in ["dryRun", "dryRun=", "dryrun=true", "dry_run=true", "dryRun=yes"] {
        import(&acme, mistyped, CLEAN).invalid("dryRun");
    }
    assert_eq!(acme.admin.all("/users").len(), 1, "a dry run changes nothing");

    let imported = import(&acme, "", &variants[6][..]).ok();
    server
        .nobody()
        .post(
            "/setup",
            json!({"token": token_of(&imported["invitations"][0].text("setupUrl")), "password": PASSWORD}),
        )
        .ok();
    assert_eq!(acme.sign_in("jose@acme.example").get("/me").ok()["name"], "José Müller");
    let again = import(&acme, "", CLEAN).ok();
    assert_eq!([&again["created"], &again["unchanged"]], [0, 2]);
}

#[test]
fn one_bad_row_imports_nothing_and_each_is_named() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let rows = "\nnope,A,staff\nJOSE@acme.example,B,staff\nc@acme.example,C,wizard\nd@acme.example,D,super_admin\n\
                e@acme.example,E,tenant_admin|compliance_manager\nadmin@acme.example,F,viewer\n";
    let reply = import(&acme, "", format!("{CLEAN}{rows}"));
    for cause in [
        "row 5: email",
        "row 6: JOSE@acme.example is also in row 2",
        "row 7: There is no role",
        "row 8: You cannot",
        "row 9: tenant_admin and",
        "row 10: admin@",
    ] {
        reply.invalid(cause);
    }
    assert_eq!((reply.json()["details"].as_array().unwrap().len(), acme.admin.all("/users").len()), (6, 1));
    assert_eq!(
        acme.audit("action=user.import&outcome=denied")[0]["details"]["rejected"][0]["email"],
        "d@acme.example"
    );
    import(&acme, "", "email,email,name,role\na@b.example,c@d.example,A,staff").invalid("email");
}

#[test]
fn ten_thousand_rows_import_in_one_request() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let rows: String = (0..10_000).map(|n| format!("user{n}@acme.example,User {n},staff\n")).collect();
    assert_eq!(import(&acme, "", format!("email,name,role\n{rows}")).ok()["created"], 10_000);
    assert_eq!(acme.admin.get("/organizations/current").ok()["userCount"], 10_001);
    assert_eq!(acme.admin.get("/audit/verify").ok()["entries"], 10_004);
}
