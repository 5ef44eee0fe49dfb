//! Single sign-on.

use super::provider::*;
use crate::oauth::*;

#[test]
fn a_provider_on_loopback_needs_the_operators_leave() {
    let server = Server::start();
    let provider = Provider::start();
    let acme = server.tenant("acme");
    for host in ["http://127.0.0.1", "https://127.0.0.1", "https://localhost"] {
        let mut settings = provider.settings(json!({}));
        settings["issuer"] = json!(provider.issuer.replace("http://127.0.0.1", host));
        acme.admin.put("/sso", settings).invalid("private or loopback");
    }
    let start = |slug: &str| server.nobody().get(&format!("^/sso/start?organization={slug}"));
    assert_eq!((start("acme").status, start("acme").body()), (400, start("nobody").body()));
}

#[test]
fn new_users_wait_or_get_the_default_role_which_never_manages_or_approves() {
    let server = server_with_sso();
    let provider = Provider::start();
    let acme = server.tenant("acme");
    let configure = |settings| acme.admin.put("/sso", provider.settings(settings));
    for role in ["tenant_admin", "compliance_manager", "super_admin"] {
        configure(json!({"defaultRoles": [role]})).refused("ROLE_CONFLICT");
    }
    configure(json!({"defaultRoles": ["viewer"]})).ok();
    assert!(provider.sign_in(&acme, "a", "a@acme.example").is_none());
    let waiting = acme.admin.get("/users?pending=true").ok().items().remove(0);
    acme.admin.post(&format!("/users/{}/approve", waiting.id()), json!({})).ok();
    assert_eq!(provider.sign_in(&acme, "a", "renamed@acme.example").unwrap().id, waiting.id());

    configure(json!({"newUsers": "refused"})).ok();
    assert_eq!(provider.vouch(&acme, "b", "b@acme.example").status, 403);
    let role = acme.admin.post("/roles", json!({"name": "guest", "permissions": ["edm.read"]})).created();
    configure(
        json!({"newUsers": "automatic", "defaultRoles": ["guest"], "allowedDomains": ["Acme.example"]}),
    )
    .ok();
    let arrive = |email: &str, verified: bool| {
        let visitor = provider.visit(&acme);
        signed_in(
            &acme,
            &visitor
                .come_back(&visitor.code(json!({"sub": email, "email": email, "email_verified": verified}))),
        )
    };
    assert!(arrive("c@acme.example", false).is_none() && arrive("c@evil-acme.example", true).is_none());
    assert_eq!(arrive("c@acme.example", true).unwrap().get("/session").ok()["roles"], json!(["guest"]));
    acme.admin.patch(&format!("/roles/{}", role.id()), json!({"permissions": ["user.manage"]})).ok();
    assert!(arrive("d@acme.example", true).is_none());

    let everything =
        format!("{:?} {} {}", server.db.dump(&acme.id), acme.admin.get("/sso").body(), server.log());
    assert!(!everything.contains("the-idp-secret"));
}

#[test]
fn an_email_claims_no_account_here_or_elsewhere() {
    let server = server_with_sso();
    let provider = Provider::start();
    let acme = server.tenant("acme");
    let other = server.tenant("other");
    [&acme, &other].into_iter().for_each(|tenant| provider.connect(tenant));
    let namesake = provider.sign_in(&acme, "x", &other.admin.email).unwrap();
    assert_ne!(namesake.id, other.admin.id);
    namesake.naming(&other.id).get("/records/people").refused("CROSS_TENANT_ACCESS_DENIED");
    assert_ne!(provider.sign_in(&other, "x", "x@other.example").unwrap().id, namesake.id);

    let claimed = provider.vouch(&acme, "impostor", "ADMIN@acme.example");
    assert!(signed_in(&acme, &claimed).is_none());
    let impostor = with_cookie(&acme.nobody(), &claimed, "sso").unwrap();
    for (email, password) in [(&acme.admin.email, "a guess at it"), (&other.admin.email, PASSWORD)] {
        assert_eq!(
            impostor
                .form("^/sso/link", &[("_action", "link_account"), ("email", email), ("password", password)])
                .status,
            401
        );
    }
    assert_eq!(impostor.form("^/sso/code", &[("_action", "verify"), ("code", "000000")]).status, 400);

    let linked = provider.link(&acme, &acme.admin);
    assert_eq!(provider.sign_in(&acme, &acme.admin.id, &acme.admin.email).unwrap().id, acme.admin.id);
    // The same subject at another issuer is someone else.
    let successor = Provider::start();
    acme.admin
        .put("/sso", json!({"issuer": successor.issuer, "clientId": "partywall"}))
        .invalid("clientSecret");
    successor.connect(&acme);
    linked.get("/me").refused("UNAUTHENTICATED");
    assert!(successor.sign_in(&acme, &acme.admin.id, &acme.admin.email).is_none());
}

#[test]
fn an_answer_that_is_not_sound_signs_nobody_in_and_says_why() {
    let server = server_with_sso();
    let provider = Provider::start();
    let acme = server.tenant("acme");
    let other = server.tenant("other");
    [&acme, &other].into_iter().for_each(|tenant| provider.connect(tenant));
    let visitor = provider.visit(&acme);
    let sound = visitor.callback(("code", &visitor.code(json!({}))));
    let changed = |changes| visitor.come_back(&visitor.code(changes));
    for (reply, reason) in [
        (changed(json!({"forged": true})), "ID token is not valid"),
        (changed(json!({"nonce": "another"})), "ID token is not valid"),
        (changed(json!({"aud": "another"})), "ID token is not valid"),
        (changed(json!({"iss": "https://another.example"})), "ID token is not valid"),
        (changed(json!({"exp": 1})), "ID token is not valid"),
        (changed(json!({"aud": ["partywall", "another"], "azp": "another"})), "for another client"),
        (changed(json!({"sub": "a\u{0}b"})), "no usable subject"),
        (visitor.come_back("spent"), "refused the code"),
        (visitor.come_back("silence"), "did not answer within"),
        (visitor.browser.get(&visitor.callback(("error", "<b>access_denied"))), "access_denied"),
        (visitor.browser.get(&sound.replace("state=", "state=x")), "start it again"),
        (visitor.browser.get(&sound.replace("callback/acme", "callback/other")), "start it again"),
        (visitor.browser.get(&format!("{sound}&iss=https://another.example")), "start it again"),
        (provider.visit(&acme).browser.get(&sound), "start it again"),
        (server.nobody().get(&sound), "start it again"),
    ] {
        assert!(
            reply.status == 400 && reply.body().contains(reason) && !reply.body().contains("<b>a"),
            "{reason}: {reply:?}"
        );
        assert!(signed_in(&acme, &reply).is_none());
    }
    assert!(signed_in(&acme, &visitor.browser.get(&sound)).is_some());
}

#[test]
fn a_second_factor_is_asked_for_unless_the_provider_is_trusted_with_it() {
    let server = server_with_sso();
    let provider = Provider::start();
    let acme = server.tenant("acme");
    provider.connect(&acme);
    acme.admin.patch("/security", json!({"mfaRoles": ["staff"]})).ok();
    let user = provider.sign_in(&acme, "a", "a@acme.example").unwrap();
    user.get("/records/people").refused("MFA_REQUIRED");
    let (_, recovery_codes) = enrol(&user);
    let halfway = provider.vouch(&acme, "a", "a@acme.example");
    assert!(signed_in(&acme, &halfway).is_none());
    let browser = with_cookie(&acme.nobody(), &halfway, "sso").unwrap();
    let verify =
        |code: &str| signed_in(&acme, &browser.form("^/sso/code", &[("_action", "verify"), ("code", code)]));
    assert!(verify("wrong").is_none());
    verify(&recovery_codes[0]).unwrap().get("/records/people").ok();

    acme.admin.put("/sso", provider.settings(json!({"trustMfa": true}))).ok();
    provider.sign_in(&acme, "a", "a@acme.example").unwrap().get("/records/people").ok();
}

#[test]
fn requiring_sso_ends_what_passwords_began_until_the_operator_unlocks() {
    let server = server_with_sso();
    let provider = Provider::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let user = acme.user(&["staff"]);
    let required = json!({"ssoRequired": true});
    let tokens = app.sign_in(&user, &[("scope", "offline_access")]);
    acme.admin.patch("/security", required.clone()).refused("INVALID_STATE");
    provider.connect(&acme);
    acme.admin.patch("/security", required.clone()).invalid("lock you out");
    let admin = provider.link(&acme, &acme.admin);
    admin.patch("/security", required).ok();

    server.nobody().post("/sessions", credentials("acme", &user.email)).refused("PERMISSION_DENIED");
    user.get("/me").refused("UNAUTHENTICATED");
    app.holding(&tokens).get("/records/people").refused("UNAUTHENTICATED");
    assert_fails(&app.refresh(&tokens), "invalid_grant");
    app.sign_in(&provider.link(&acme, &user), &[]);
    admin.delete("/sso").refused("INVALID_STATE");

    server.operator().post(&format!("/tenants/{}/unlock", acme.id), json!({})).ok();
    acme.sign_in(&user.email);
}
