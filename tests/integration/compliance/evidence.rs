use std::{
    io::{Read, Write},
    net::{Shutdown, TcpStream},
};

use super::*;

const MIB: usize = 1 << 20;

/// Starts an upload by hand, so that a test decides how it goes on.
fn begin(pack: &Pack, framing: &str) -> TcpStream {
    let mut socket = TcpStream::connect(pack.by.url.trim_start_matches("http://")).unwrap();
    socket.set_read_timeout(Some(std::time::Duration::from_secs(120))).unwrap();
    let headers: String =
        pack.by.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
    let path = format!("/api/v1/evidence?packId={}&requirement=a&name=a.bin", pack.id);
    write!(socket, "POST {path} HTTP/1.1\r\nhost: test\r\n{headers}{framing}\r\n\r\n").unwrap();
    socket
}

/// The status of the next reply.
fn status(socket: &mut TcpStream) -> u16 {
    let mut head = Vec::new();
    while !head.ends_with(b"\r\n\r\n") {
        let mut byte = [0];
        socket.read_exact(&mut byte).unwrap();
        head.extend(byte);
    }
    String::from_utf8_lossy(&head[9..12]).parse().unwrap()
}

fn storage_used(tenant: &Tenant) -> Value {
    tenant.admin.get("/billing").ok()["usage"]["storageBytes"].clone()
}

fn assert_nothing_kept(server: &Server, tenant: &Tenant) {
    assert_eq!(
        server.db.sql("SELECT count(*) FROM evidence; SELECT count(*) FROM evidence_chunks"),
        [["0"], ["0"]]
    );
    assert_eq!(storage_used(tenant), 0);
}

#[test]
fn files_of_every_size_come_back_whole_and_as_attachments() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let pack = Pack::in_prod(&acme.admin, one_file());
    for size in [1, MIB / 4, MIB / 4 + 1, MIB / 2, 25 * MIB] {
        let content: Vec<u8> = (0..size).map(|index| (index % 251) as u8).collect();
        let file = pack.upload("data.bin", content.clone()).created();
        assert_eq!(
            (&file["size"], file.text("sha256")),
            (&json!(size), partywall_ops::runtime::crypto::hash(&content))
        );
        assert_eq!(storage_used(&acme), size);
        assert!(
            acme.admin.get(&format!("/evidence/{}/content", file.id())).bytes == content,
            "{size} bytes differ"
        );
        acme.admin.delete(&format!("/evidence/{}", file.id())).no_content();
    }
    pack.upload("big.bin", vec![0; 25 * MIB + 1]).refused("TOO_LARGE");
    pack.upload("empty.txt", "").invalid("empty");
    pack.upload("two\nlines.txt", "x").invalid("name");
    assert_nothing_kept(&server, &acme);

    let page = pack.upload("../\"Prüfung\".html", "<script>alert(1)</script>").created();
    let reply = acme.admin.get(&format!("/evidence/{}/content", page.id()));
    assert_eq!((page.text("name"), page.text("mediaType")), ("\"Prüfung\".html".into(), "text/html".into()));
    assert_eq!(reply.header("content-type"), "application/octet-stream");
    assert!(reply.header("content-disposition").starts_with("attachment; filename=\"_Pr_fung_.html\""));
}

#[test]
fn a_broken_upload_leaves_nothing_behind() {
    let mut server = Server::start();
    let acme = server.tenant("acme");
    let pack = Pack::in_prod(&acme.admin, one_file());

    let mut cut = begin(&pack, &format!("content-length: {}", 2 * MIB));
    cut.write_all(&vec![7; MIB]).unwrap();
    cut.shutdown(Shutdown::Write).unwrap();
    cut.read_to_end(&mut Vec::new()).ok();
    assert_nothing_kept(&server, &acme);

    let mut endless = begin(&pack, "transfer-encoding: chunked");
    for _ in 0..26 {
        endless.write_all(&[format!("{MIB:x}\r\n").as_bytes(), &vec![7; MIB], b"\r\n"].concat()).unwrap();
    }
    assert_eq!(status(&mut endless), 413);
    assert_nothing_kept(&server, &acme);

    let mut open = begin(&pack, &format!("content-length: {}", 20 * MIB));
    open.write_all(&vec![7; 19 * MIB]).unwrap();
    // An upload under way holds up no other write.
    acme.record(json!({}));
    server.kill();
    assert_nothing_kept(&server.launched(), &acme);
}

#[test]
fn an_upload_is_authorized_before_it_is_read_and_again_after() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let pack = Pack::in_prod(&acme.admin, one_file());
    let framing = "content-length: 4\r\nexpect: 100-continue";
    assert_eq!(status(&mut begin(&pack.by(&acme.user(&["viewer"])), framing)), 403);

    let key = acme.api_key(&["evidence.submit"]);
    let mut held = begin(&pack.by(&key), framing);
    assert_eq!(status(&mut held), 100);
    acme.admin.delete(&format!("/api-keys/{}", key.id)).no_content();
    held.write_all(b"late").unwrap();
    assert_eq!(status(&mut held), 401);
    assert_nothing_kept(&server, &acme);
}

#[test]
fn uploads_at_once_cannot_pass_the_quota() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let limit = json!({"entitlements": {"limits": {"storageBytes": 3500}}});
    server.operator().patch(&format!("/tenants/{}", acme.id), limit).ok();
    let pack = Pack::in_prod(&acme.admin, one_file());
    let replies = at_once(12, |index| pack.upload("f.bin", vec![index as u8; 1000]));
    let (kept, refused): (Vec<_>, Vec<_>) = replies.iter().partition(|reply| reply.status == 201);
    refused.iter().for_each(|reply| drop(reply.refused("LIMIT_EXCEEDED")));
    assert_eq!((kept.len(), storage_used(&acme)), (3, json!(3000)));
    assert_eq!(server.db.sql("SELECT count(*) FROM evidence_chunks"), [["3"]]);
}

#[test]
fn review_takes_a_second_person_and_decides_what_counts() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let reviewer = acme.user(&["compliance_manager"]);
    let portal = acme.user(&["portal_user"]);
    let rule = json!({"evidence": {"accepted": true, "types": ["pdf"], "maxAgeDays": 30}});
    let pack = Pack::in_prod(&acme.admin, definition("Pack", rule));
    let upload = |by: &Actor, content: &str| {
        format!("/evidence/{}", pack.by(by).upload("a.pdf", content).created().id())
    };

    let fake = upload(&acme.admin, "only named so");
    acme.admin.post(&format!("{fake}/accept"), json!({})).refused("PERMISSION_DENIED");
    reviewer.post(&format!("{fake}/accept"), json!({})).ok();
    let real = upload(&portal, "%PDF-1.7 …");
    let reason = pack.run("PROD")["assessments"][0].text("reason");
    assert_eq!(reason, "Needs 1 file and has 0. Not counted: 1 of another type, 1 waiting for review.");

    reviewer.post(&format!("{real}/reject"), json!({})).invalid("comment");
    reviewer.post(&format!("{real}/reject"), json!({"comment": "Unsigned"})).ok();
    assert_eq!(portal.get("/notifications").ok().column("message"), ["a.pdf: Unsigned"]);
    assert_eq!(pack.result(), "not_met");
    reviewer.post(&format!("{real}/accept"), json!({})).ok();
    assert_eq!(pack.result(), "met");

    portal.delete(&real).refused("PERMISSION_DENIED");
    portal.delete(&upload(&acme.admin, "not theirs")).refused("PERMISSION_DENIED");
    portal.delete(&upload(&portal, "a mistake")).no_content();
    server.operator().put(&format!("/tenants/{}/legal-hold", acme.id), json!({"reason": "A dispute"})).ok();
    reviewer.delete(&real).refused("INVALID_STATE");
    server.db.sql(&format!("UPDATE evidence SET submitted_at = {}", (now() - DAY * 31).millis()));
    assert_eq!(pack.result(), "not_met");
}

#[test]
fn an_upload_that_is_sent_again_under_its_key_is_kept_once() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let pack = Pack::in_prod(&acme.admin, one_file()).by(&acme.admin.with_header("idempotency-key", "k"));
    assert_eq!(pack.upload("a.txt", "text").created(), pack.upload("a.txt", "text").created());
    pack.upload("a.txt", "a longer text").refused("ALREADY_EXISTS");
    assert_eq!(acme.admin.all("/evidence").len(), 1);
}
