use super::*;

fn act(by: &Actor, exception: &Value, verb: &str) -> Reply {
    by.post(&format!("/exceptions/{}/{verb}", exception.id()), json!({"comment": "Seen"}))
}

fn let_expire(server: &Server) {
    server.db.sql(&format!("UPDATE exceptions SET expires_at = {}", now().millis() - 1));
}

#[test]
fn an_exception_has_effect_only_between_approval_and_expiry() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let approver = acme.user(&["compliance_manager"]);
    let portal = acme.user(&["portal_user"]);
    let pack = Pack::in_prod(&acme.admin, one_file()).by(&portal);
    pack.ask(now() - DAY).invalid("expiresAt");

    assert_eq!(act(&approver, &pack.ask(in_a_week()).created(), "reject").ok()["status"], "rejected");
    let exception = pack.ask(in_a_week()).created();
    let queue = approver.get("/compliance/pending-approvals").ok();
    assert_eq!(
        (queue.column("id"), queue.column("kind")),
        (vec![exception["id"].clone()], vec![json!("exception")])
    );
    assert_eq!(pack.result(), "not_met");
    act(&acme.admin, &exception, "approve").refused("PERMISSION_DENIED");
    assert_eq!(act(&approver, &exception, "approve").ok()["status"], "approved");
    let excepted = pack.run("PROD");
    assert_eq!(
        (&excepted["tally"]["excepted"], &excepted["assessments"][0]["exceptionId"]),
        (&json!(1), &exception["id"])
    );

    let late = pack.ask(in_a_week()).created();
    let_expire(&server);
    act(&approver, &late, "approve").refused("INVALID_STATE");
    assert_eq!(portal.get("/exceptions").ok().column("status"), ["pending", "expired", "rejected"]);
    assert_eq!(pack.result(), "not_met");
    assert_replays(&portal, &excepted);
}

#[test]
fn even_a_compliance_managers_exception_waits_for_another_and_can_be_ended() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let both = acme.user(&["compliance_manager", "engineer"]);
    let portal = acme.user(&["portal_user"]);
    let pack = Pack::in_prod(&both, one_file());
    let exception = pack.ask(in_a_week()).created();
    act(&both, &exception, "approve").refused("PERMISSION_DENIED");
    act(&server.operator().naming(&acme.id), &exception, "approve").ok();
    assert_eq!(pack.result(), "excepted");

    act(&portal, &exception, "revoke").refused("PERMISSION_DENIED");
    assert_eq!(act(&both, &exception, "revoke").ok()["status"], "revoked");
    assert_eq!(pack.result(), "not_met");
    let own = pack.by(&portal).ask(in_a_week()).created();
    assert_eq!(act(&portal, &own, "revoke").ok()["status"], "withdrawn");
    act(&both, &own, "approve").refused("INVALID_STATE");

    pack.bind(json!({"engine": {"allowExceptions": false}})).ok();
    pack.ask(in_a_week()).refused("INVALID_STATE");
}
