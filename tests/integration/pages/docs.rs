use std::io::{Read, Write};

use partywall_model::Code;

use crate::support::*;

/// The status for a path that is sent exactly as written, which an HTTP client would tidy up.
fn status_of_raw(actor: &Actor, path: &str) -> u16 {
    let mut socket = std::net::TcpStream::connect(actor.url.trim_start_matches("http://")).unwrap();
    let headers: String = actor.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
    write!(socket, "GET {path} HTTP/1.1\r\nhost: localhost\r\nconnection: close\r\n{headers}\r\n").unwrap();
    let mut reply = String::new();
    socket.read_to_string(&mut reply).unwrap();
    reply[9..12].parse().unwrap()
}

#[test]
fn admin_pages_are_refused_and_logged_under_any_spelling() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let engineer = acme.user(&["engineer"]);
    let spellings = [
        "/docs/admin",
        "/docs/admin/",
        "/docs/admin/users",
        "/docs/admin/users.md",
        "/docs/admin/no-such-page",
        "/docs/Admin/users",
        "/DOCS/ADMIN/USERS",
        "/docs//admin/users",
        "//docs/admin/users",
        "/docs/./admin/users",
        "/docs/api/../admin/users",
        "/docs/%61dmin/users",
        "/docs/admin%2Fusers",
        "/docs/%2561dmin/users",
        "/docs/admin%5Cusers",
        "/docs/admin;x/users",
    ];
    for path in spellings {
        assert_eq!(status_of_raw(&engineer, path), 403, "{path}");
        assert_eq!(status_of_raw(&server.nobody(), path), 303, "{path}");
    }
    let entries = acme.audit("outcome=denied");
    assert_eq!(entries.len(), spellings.len());
    for (entry, path) in entries.iter().rev().zip(spellings) {
        assert_eq!(
            entry["actor"],
            json!({"id": engineer.id, "email": engineer.email, "roles": ["engineer"]})
        );
        assert_eq!((&entry["details"]["path"], &entry["ip"]), (&json!(path), &json!("127.0.0.1")));
        assert_eq!(entry["details"]["reason"], "PERMISSION_DENIED");
    }
    for admin in [&acme.admin, &server.operator()] {
        admin.get("^/docs/admin/users").ok();
    }
    for other in [server.partner("helpers").admin, server.platform().user(&["platform_support"])] {
        other.get("^/docs/admin/users").expect(403);
    }
}

fn links(page: &str) -> Vec<String> {
    let targets = page
        .split(['<', ' '])
        .filter_map(|word| word.strip_prefix("href=\"").or(word.strip_prefix("src=\"")));
    targets
        .map(|rest| rest.split(['"', '#']).next().unwrap().to_owned())
        .filter(|href| href.starts_with("/docs"))
        .collect()
}

#[test]
fn every_link_opens_for_the_reader_that_it_is_shown_to() {
    let server = Server::start();
    for (reader, is_admin) in [(server.nobody(), false), (server.tenant("acme").admin, true)] {
        let mut seen = vec!["/docs/".to_owned(), "/docs/?q=the".to_owned()];
        let mut next = 0;
        while let Some(path) = seen.get(next).cloned() {
            let reply = reader.get(&format!("^{path}"));
            reply.ok();
            for link in links(&reply.body()) {
                if !seen.contains(&link) {
                    seen.push(link);
                }
            }
            next += 1;
        }
        assert_eq!(seen.iter().any(|path| path.starts_with("/docs/admin")), is_admin);
        assert!(seen.contains(&"/docs/reference/users".to_owned()), "{seen:?}");
    }
}

#[test]
fn the_troubleshooting_table_has_every_code() {
    let table = include_str!("../../../docs/troubleshooting.md");
    for code in Code::ALL {
        assert!(table.contains(&format!("| {} | `{code}` |", code.status())), "{code} is missing");
    }
}
