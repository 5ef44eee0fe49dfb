//! `partywall recover`.

use crate::support::*;

const EMAIL: &str = "root@platform.example";
const NEW_PASSWORD: &str = "another long password";

fn recover(server: &Server, arguments: &[&str]) -> Result<Value, String> {
    let output = server.run(&[&["recover", "--json"], arguments].concat());
    if output.status.success() {
        Ok(serde_json::from_slice(&output.stdout).unwrap())
    } else {
        Err(String::from_utf8(output.stderr).unwrap())
    }
}

fn redeem(server: &Server, recovered: &Value) -> Reply {
    let token = token_of(&recovered.text("setupUrl"));
    server
        .nobody()
        .post("/setup", json!({"token": token, "password": NEW_PASSWORD, "email": EMAIL, "name": "Root"}))
}

fn sign_in(server: &Server, organization: &str, email: &str) -> Reply {
    server
        .nobody()
        .post("/sessions", json!({"organization": organization, "email": email, "password": NEW_PASSWORD}))
}

#[test]
fn it_makes_the_first_admin_and_later_resets_their_password_beside_a_running_server() {
    let server = Server::start();
    redeem(&server, &recover(&server, &[]).unwrap()).ok();
    let earlier = recover(&server, &[]).unwrap();
    let later = recover(&server, &[]).unwrap();
    assert_eq!(later["email"], EMAIL);
    redeem(&server, &earlier).invalid("link");
    redeem(&server, &later).ok();
    redeem(&server, &later).invalid("link");
    sign_in(&server, "platform", EMAIL).ok();

    let platform = server.platform();
    let entries = platform.audit("action=user.recover");
    assert_eq!((entries.len(), &entries[0]["actor"]["id"]), (3, &json!("system")));
    assert!(!json!(entries).to_string().contains(&token_of(&later.text("setupUrl"))));
    assert_eq!(platform.admin.get("/audit/verify").ok()["valid"], true);
}

#[test]
fn it_removes_a_second_factor_and_an_allowlist_only_when_told_to() {
    let mut server = Server::start();
    let acme = server.tenant("acme");
    enrol(&acme.admin);
    let lock_out = json!({"ipAllowlist": ["192.0.2.0/24"], "ssoRequired": true});
    server.stop();
    server.db.sql(&format!("UPDATE tenants SET security = '{lock_out}' WHERE tenant_id = '{}'", acme.id));
    server = server.launched();

    let plain = recover(&server, &["--organization", "acme"]).unwrap();
    assert!(plain["needsSecondFactor"] == true && plain["stillLocked"] == true, "{plain}");
    redeem(&server, &plain).refused("IP_NOT_ALLOWED");

    let everything = ["--organization", "acme", "--reset-mfa", "--unlock"];
    if !server.db.is_postgres() {
        assert!(recover(&server, &everything).unwrap_err().contains("stop it"));
    }
    server.stop();
    let full = recover(&server, &everything).unwrap();
    let server = server.launched();
    redeem(&server, &full).ok();
    sign_in(&server, "acme", &acme.admin.email).ok();
    acme.admin.get("/me").refused("UNAUTHENTICATED");
    let log = server.operator().naming(&acme.id).get("/audit?actorId=system").ok();
    assert_eq!(log.column("action"), ["security.unlock", "user.recover", "user.recover"]);
}

#[test]
fn it_does_not_guess_an_account_or_open_what_was_closed() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let second = acme.invite(&["tenant_admin"]);
    let refusal =
        |arguments: &[&str]| recover(&server, &[&["--organization"], arguments].concat()).unwrap_err();
    assert!(refusal(&["acme"]).contains(&second.text("email")));
    assert!(refusal(&["nobody"]).contains("No organization"));
    acme.admin.patch(&format!("/users/{}", second.id()), json!({"active": false})).ok();
    assert!(refusal(&["acme", "--email", &second.text("email")]).contains("active account"));
    assert!(acme.audit("action=user.recover").is_empty());
    server.operator().patch(&format!("/tenants/{}", acme.id), json!({"status": "suspended"})).ok();
    assert!(refusal(&["acme"]).contains("suspended"));
}
