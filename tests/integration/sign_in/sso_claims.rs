//! Single sign-on with what providers really send.

use super::provider::*;
use crate::oauth::*;

struct Scene {
    _server: Server,
    provider: Provider,
    acme: Tenant,
}

impl Scene {
    fn allowing(domains: &[&str]) -> Self {
        let server = server_with_sso();
        let provider = Provider::start();
        let acme = server.tenant("acme");
        let settings = json!({"newUsers": "automatic", "defaultRoles": ["staff"], "allowedDomains": domains});
        acme.admin.put("/sso", provider.settings(settings)).ok();
        Self { _server: server, provider, acme }
    }

    /// The name and address of whoever these claims sign in.
    fn account(&self, claims: &Value) -> Option<String> {
        let user = signed_in(&self.acme, &self.provider.claiming(&self.acme, claims.clone()))?;
        let me = user.get("/me").ok();
        Some(format!("{} <{}>", me.text("name"), me.text("email")))
    }
}

#[test]
fn a_domain_is_proved_by_a_flag_beside_the_address_and_by_hd() {
    let scene = Scene::allowing(&["corp.example"]);
    for (mut claims, mut userinfo, admitted) in [
        (json!({}), json!({"email_verified": true}), true),
        (json!({"email_verified": "true"}), json!({}), true),
        (json!({"email_verified": true, "hd": "corp.example"}), json!({}), true),
        (json!({"email_verified": true, "hd": "elsewhere.example"}), json!({}), false),
        (json!({"email_verified": false}), json!({"email_verified": true}), false),
        (json!({"email_verified": ["true"]}), json!({}), false),
        (json!({}), json!({"email_verified": true, "email": "own@elsewhere.example"}), false),
        (json!({}), json!({"email_verified": true, "sub": "another"}), false),
    ] {
        let subject = unique("person");
        for (name, value) in [("email", format!("{subject}@corp.example")), ("sub", subject)] {
            for each in [&mut claims, &mut userinfo] {
                each.as_object_mut().unwrap().entry(name).or_insert(json!(value));
            }
        }
        claims["userinfo"] = userinfo;
        assert_eq!(scene.account(&claims).is_some(), admitted, "{claims}");
    }
}

#[test]
fn a_login_name_is_the_address_only_when_userinfo_has_none() {
    let scene = Scene::allowing(&[]);
    let claims = |subject: &str, email: Value| {
        json!({
            "sub": subject, "email": null, "preferred_username": format!("{subject}@login.example"),
            "userinfo": {"sub": subject, "email": email, "given_name": "Ida", "family_name": "Oak"},
        })
    };
    assert_eq!(scene.account(&claims("a", json!("ida@corp.example"))).unwrap(), "Ida Oak <ida@corp.example>");
    assert_eq!(scene.account(&claims("a", json!(null))).unwrap(), "Ida Oak <ida@corp.example>");
    assert_eq!(scene.account(&claims("b", json!(null))).unwrap(), "Ida Oak <b@login.example>");
}

#[test]
fn userinfo_about_another_subject_is_not_used() {
    let scene = Scene::allowing(&[]);
    let userinfo = json!({"sub": "another", "email": "eve@corp.example", "name": "Eve"});
    let with_address = json!({"sub": "a", "email": "ida@corp.example", "userinfo": userinfo});
    let account = scene.account(&with_address).unwrap();
    assert!(account.ends_with("<ida@corp.example>") && !account.contains("Eve"), "{account}");
    assert_eq!(scene.account(&json!({"sub": "b", "email": null, "userinfo": userinfo})), None);
}

#[test]
fn a_field_that_is_not_used_may_have_any_type() {
    let scene = Scene::allowing(&[]);
    for odd in [json!("text"), json!(1.5), json!(true), json!(null), json!([1]), json!({"a": []})] {
        let fields =
            |names: &str| names.split(' ').map(|name| (name.to_owned(), odd.clone())).collect::<Value>();
        let mut claims =
            fields("address amr acr updated_at locale picture phone_number_verified nbf at_hash groups");
        let mut userinfo = claims.clone();
        userinfo["sub"] = json!("someone");
        userinfo["name"] = json!("Ida");
        claims["userinfo"] = userinfo;
        claims["tokens"] = fields("expires_in scope token_type refresh_token");
        assert_eq!(scene.account(&claims).as_deref(), Some("Ida <someone@acme.example>"), "{odd}");
    }
}

#[test]
fn a_change_at_the_provider_is_followed_unless_the_address_is_taken_or_not_allowed() {
    let scene = Scene::allowing(&["acme.example"]);
    let says =
        |name, email| scene.account(&json!({"name": name, "email": email, "email_verified": true})).unwrap();
    assert_eq!(says("Ida Oak", "oak@acme.example"), "Ida Oak <oak@acme.example>");
    assert_eq!(says("Ida Elm", "elm@acme.example"), "Ida Elm <elm@acme.example>");
    assert_eq!(says("Ida Ash", "ADMIN@acme.example"), "Ida Ash <elm@acme.example>");
    assert_eq!(says("Ida Ash", "ash@elsewhere.example"), "Ida Ash <elm@acme.example>");
    let changes = scene.acme.audit("action=user.update");
    assert_eq!(changes.len(), 2);
    assert_eq!(changes[1]["details"]["before"]["email"], "oak@acme.example");

    let admin = &scene.acme.admin;
    let id = admin.get("/users?q=elm@").ok().items()[0].id();
    admin.patch(&format!("/users/{id}"), json!({"name": "Dr Ash"})).ok();
    let link = admin.post(&format!("/users/{id}/reset-link"), json!({})).ok().text("setupUrl");
    assert_eq!(says("Ida Ash", "ash@acme.example"), "Dr Ash <ash@acme.example>");
    scene.acme.nobody().post("/setup", json!({"token": token_of(&link), "password": PASSWORD})).expect(400);
}

#[test]
fn the_providers_reason_is_shown_and_logged_without_the_secret() {
    let scene = Scene::allowing(&[]);
    let visitor = scene.provider.visit(&scene.acme);
    let refusal =
        format!("{}&error_description=E4711+%3Cb%3Eunassigned", visitor.callback(("error", "access_denied")));
    let pages = [visitor.browser.get(&refusal).body(), visitor.come_back("spent").body()].concat();
    assert!(!pages.contains("<b>"));
    for text in [pages, json!(scene.acme.audit("outcome=denied")).to_string()] {
        assert!(
            text.contains("E4711") && text.contains("E7000") && !text.contains("the-idp-secret"),
            "{text}"
        );
    }
}
