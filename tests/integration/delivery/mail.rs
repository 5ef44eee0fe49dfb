use std::{
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    sync::mpsc,
};

use crate::support::*;

/// Just enough of an SMTP server to take messages. Each is passed on with its recipients.
fn serve(mut socket: TcpStream, inbox: &mpsc::Sender<String>) -> std::io::Result<()> {
    let mut lines = BufReader::new(socket.try_clone()?).lines().map_while(Result::ok);
    let mut mail = String::new();
    socket.write_all(b"220 ready\r\n")?;
    while let Some(line) = lines.next() {
        if line.starts_with("RCPT") {
            mail += &line;
        } else if line == "DATA" {
            socket.write_all(b"354 go on\r\n")?;
            mail.extend(lines.by_ref().take_while(|line| line != ".").map(|line| format!("\n{line}")));
            inbox.send(std::mem::take(&mut mail).replace("=\n", "").replace("=3D", "=")).ok();
        }
        socket.write_all(b"250 ok\r\n")?;
    }
    Ok(())
}

#[test]
fn with_mail_a_link_goes_to_the_invitee_alone() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (sender, inbox) = mpsc::channel();
    let url = format!("smtp://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for (socket, sender) in listener.incoming().flatten().zip(std::iter::repeat(sender)) {
            std::thread::spawn(move || serve(socket, &sender));
        }
    });
    let server = Server::with(&[
        ("PARTYWALL_SMTP_URL", &url),
        ("PARTYWALL_MAIL_FROM", "Partywall <no-reply@example.com>"),
    ]);
    let acme = server.tenant("acme");
    let next = || eventually("a mail", || inbox.try_recv().ok());

    let user = acme.invite(&["compliance_manager"]);
    assert_eq!(user.get("setupUrl"), None);
    let mail = next();
    assert!(
        mail.starts_with(&format!("RCPT TO:<{}>\n", user.text("email")))
            && mail.contains("Subject: Your account at acme Inc"),
        "{mail}"
    );
    // Nobody else has seen it, so it outlasts a gain.
    acme.admin
        .put(&format!("/users/{}/role", user.id()), json!({"roles": ["compliance_manager", "staff"]}))
        .ok();
    server.nobody().post("/setup", json!({"token": token_of(&mail), "password": PASSWORD})).ok();
    assert!(!server.log().contains(&token_of(&mail)));

    acme.admin.patch(&format!("/users/{}", user.id()), json!({"active": false})).ok();
    let mail = next();
    assert!(
        mail.starts_with("RCPT TO:<admin@acme.example>\n") && mail.contains("No active compliance manager"),
        "{mail}"
    );
}
