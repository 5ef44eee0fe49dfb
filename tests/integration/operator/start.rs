use std::{
    io::{Read, Write},
    os::unix::fs::PermissionsExt,
};

use crate::support::*;

#[test]
fn a_first_start_prints_a_link_that_makes_one_super_admin() {
    let mut server = Server::start();
    let token = token_of(&server.printed());
    let redeem = |email| {
        server
            .nobody()
            .post("/setup", json!({"token": token, "password": PASSWORD, "email": email, "name": "Root"}))
    };
    assert_eq!(redeem("root@example.com").ok()["organization"], "platform");
    redeem("second@example.com").invalid("has been used");
    let root = server.nobody().sign_in(credentials("platform", "root@example.com"));
    assert_eq!(root.get("/me").ok()["roles"], json!(["super_admin"]));

    assert!(server.stop().success());
    assert!(!server.log().contains(&token));
    assert!(!server.launched().printed().contains("token="));
}

#[test]
fn what_was_acknowledged_survives_a_kill() {
    let mut server = Server::start();
    let acme = server.tenant("acme");
    let app = acme.app(&["edm.read"]);
    let path = acme.record(json!({"kept": true}));
    server.kill();
    let _server = server.launched();
    assert_eq!(app.actor.get(&path).ok()["data"], json!({"kept": true}));
    assert_eq!(acme.admin.get("/audit/verify").ok()["valid"], true);
}

#[test]
fn a_running_request_finishes_before_the_server_stops() {
    let mut server = Server::start();
    let acme = server.tenant("acme");
    let address = server.url.replace("http://", "");
    let body = r#"{"data":{}}"#;
    let mut socket = std::net::TcpStream::connect(&address).unwrap();
    let headers = format!(
        "Host: x\r\nAuthorization: Bearer {ADMIN_TOKEN}\r\nExpect: 100-continue\r\nContent-Length: {}",
        body.len()
    );
    write!(socket, "POST /api/v1/records/people?tenantId={} HTTP/1.1\r\n{headers}\r\n\r\n", acme.id).unwrap();
    socket.read_exact(&mut [0; "HTTP/1.1 100 Continue\r\n\r\n".len()]).unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| assert!(server.stop().success()));
        eventually("the listener to close", || std::net::TcpStream::connect(&address).err());
        socket.write_all(body.as_bytes()).unwrap();
        let mut reply = String::new();
        socket.read_to_string(&mut reply).unwrap();
        assert!(reply.starts_with("HTTP/1.1 201"), "{reply}");
    });
}

#[test]
fn a_wrong_setting_stops_the_start_and_is_named() {
    for (name, value, named) in [
        ("PARTYWALL_LISTEN", "nowhere", "PARTYWALL_LISTEN"),
        ("PARTYWALL_LISTEN", "0.0.0.0:0", "PARTYWALL_PUBLIC_URL"),
        ("PARTYWALL_PUBLIC_URL", "https://example.com/path", "PARTYWALL_PUBLIC_URL"),
        ("PARTYWALL_ADMIN_TOKEN", "too-short-a-secret", "PARTYWALL_ADMIN_TOKEN"),
        ("PARTYWALL_MASTER_KEY", "c2hvcnQtYS1zZWNyZXQ=", "PARTYWALL_MASTER_KEY"),
        ("PARTYWALL_RATE_LIMIT", "-1", "PARTYWALL_RATE_LIMIT"),
        ("PARTYWALL_TRUSTED_PROXIES", "proxy", "PARTYWALL_TRUSTED_PROXIES"),
        ("PARTYWALL_DATABASE_URL", "mysql://a-secret@localhost", "PARTYWALL_DATABASE_URL"),
        ("PARTYWALL_SMTP_URL", "smtp://localhost", "PARTYWALL_MAIL_FROM"),
    ] {
        let message = Server::prepare(&[(name, value)]).try_launch().unwrap_err();
        assert!(message.contains(named) && !message.contains("a-secret"), "{name}: {message}");
    }
}

#[test]
fn a_file_gives_settings_that_variables_and_flags_outweigh() {
    let mut server = Server::prepare(&[("PARTYWALL_PUBLIC_URL", "https://variable.example")]);
    let file = server.dir.path().join("partywall.toml");
    std::fs::write(
        &file,
        "\u{feff}public_url = 'https://file.example'\r\nlog_level = 'debug'\r\nrate_limit = 0\r\n",
    )
    .unwrap();
    server.arguments = ["--config", file.to_str().unwrap(), "--public-url", "https://flag.example/"]
        .map(str::to_owned)
        .into();
    server.try_launch().unwrap();
    let reply = server.nobody().get("^/.well-known/openid-configuration");
    assert_eq!(reply.ok()["issuer"], "https://flag.example");
    server.stop();
    let lines: Vec<Value> = server.log().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(
        lines.iter().any(|line| line["request"] == reply.header("x-request-id") && line["status"] == 200)
    );

    std::fs::write(&file, "rate_limt = 0").unwrap();
    assert!(server.try_launch().unwrap_err().contains("rate_limt"));
}

#[test]
fn the_data_directory_is_private_and_takes_one_server() {
    let dir = tempfile::tempdir().unwrap();
    let data = dir.path().join("data");
    let server = Server::prepare_on(Database::Sqlite(data.clone()), dir, &[]).launched();
    for path in std::fs::read_dir(&data).unwrap().map(|entry| entry.unwrap().path()).chain([data]) {
        assert_eq!(path.metadata().unwrap().permissions().mode() & 0o077, 0, "{path:?}");
    }
    assert!(server.prepare_peer().try_launch().unwrap_err().contains("already using this directory"));
}

#[test]
fn a_newer_database_or_a_wrong_master_key_is_refused() {
    let mut server = Server::start();
    server.stop();
    server.db.sql("INSERT INTO migrations VALUES (999, '')");
    assert!(server.try_launch().unwrap_err().contains("newer than this binary"));
    server.db.sql("DELETE FROM migrations WHERE version = 999");
    server.settings.push(("PARTYWALL_MASTER_KEY".to_owned(), format!("{}=", "A".repeat(43))));
    assert!(server.try_launch().unwrap_err().contains("master key does not open"));
}

#[test]
fn the_demo_has_a_user_for_each_role_and_stays_on_loopback() {
    let mut server = Server::demo();
    for role in partywall_model::roles::Role::built_in() {
        let printed = server.printed();
        let line: Vec<_> = printed
            .lines()
            .find(|line| line.ends_with(&format!(" {role}")))
            .unwrap()
            .split_whitespace()
            .collect();
        let user = server
            .nobody()
            .sign_in(json!({"organization": line[0], "email": line[1], "password": "partywall-demo"}));
        assert_eq!(user.get("/me").ok()["roles"], json!([role]));
    }
    let tenants = server.operator().get("/tenants").ok();
    server.stop();
    server.try_launch().unwrap();
    assert_eq!(server.operator().get("/tenants").ok(), tenants);
    server.stop();

    server.settings.push(("PARTYWALL_PUBLIC_URL".to_owned(), "https://id.example.com".to_owned()));
    assert!(server.try_launch().unwrap_err().contains("loopback"));
    server.arguments.clear();
    assert!(server.try_launch().unwrap_err().contains("holds the demo"));
}

#[test]
fn every_plain_start_on_the_demos_database_warns_of_its_password() {
    let mut server = Server::demo();
    server.arguments.clear();
    for _ in 0..2 {
        server.stop();
        server.try_launch().unwrap();
        assert!(server.printed().contains("holds the demo") && server.log().contains("holds the demo"));
    }
    assert!(!Server::start().printed().contains("demo"));
}

#[test]
fn the_demo_keeps_out_of_a_database_in_use() {
    let mut server = Server::start();
    server.tenant("real");
    server.stop();
    server.arguments.push("--demo".to_owned());
    assert!(server.try_launch().unwrap_err().contains("a database of its own"));
}
