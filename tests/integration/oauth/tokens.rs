//! Refreshing, introspecting and revoking tokens; public apps; the user tier.

use super::*;

#[test]
fn a_refresh_token_used_twice_ends_its_whole_grant() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let first = app.sign_in(&acme.admin, &[("scope", "edm.read storage.read")]);
    let unrelated = app.sign_in(&acme.admin, &[]);
    assert_eq!(first.get("id_token"), None);
    assert_fails(&Client::app(&acme).refresh(&first), "invalid_grant");
    let token = first.text("refresh_token");
    let platform = server.platform();
    let asking = |more: (&str, &str)| {
        app.post("token", &[("grant_type", "refresh_token"), ("refresh_token", &token), more])
    };
    assert_fails(&asking(("scope", "edm.write")), "invalid_scope");
    assert_fails(&asking(("tenant", &platform.id)), "invalid_grant");
    let second = asking(("scope", "edm.read")).ok();
    assert_eq!(second["scope"], "edm.read");
    let third = app.refresh(&second).ok();
    assert_eq!(third["scope"], "edm.read storage.read");
    app.holding(&third).get("/records/people").ok();

    pass_eleven_seconds_since_refreshing(&server);
    assert_fails(&app.refresh(&first), "invalid_grant");
    assert_fails(&app.refresh(&third), "invalid_grant");
    app.holding(&third).get("/records/people").refused("UNAUTHENTICATED");
    assert_eq!(acme.audit("action=token.revoke")[0]["details"]["reason"], "reuse");
    app.refresh(&unrelated).ok();
}

#[test]
fn another_tenants_token_is_like_one_that_never_was() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let other = server.tenant("other");
    let app = Client::app(&acme);
    let sibling = Client::app(&acme);
    let stranger = Client::app(&other);
    let service = Client::service(&server, &[&acme]);
    let tokens = app.sign_in(&acme.admin, &[]);
    let access = tokens.text("access_token");
    let refresh = tokens.text("refresh_token");
    let own = app.own_token(&[]).ok().text("access_token");
    for token in [&access, &refresh, &own, "nonsense", "pwr_\u{e9}_x"] {
        for client in [&stranger, &service] {
            assert_eq!(client.introspect(token), json!({"active": false}));
        }
        for client in [&stranger, &service, &sibling] {
            client.post("revoke", &[("token", token)]).ok();
        }
    }
    for token in [&access, &refresh, &own] {
        assert_eq!(
            (&app.introspect(token)["active"], &app.introspect(token)["tenant_id"]),
            (&json!(true), &json!(acme.id))
        );
    }
    assert_eq!(
        (&sibling.introspect(&access)["sub"], &sibling.introspect(&refresh)["active"]),
        (&json!(acme.admin.id), &json!(false))
    );
    assert_fails(
        &Client { secret: "wrong".into(), ..app.clone() }.post("introspect", &[("token", &access)]),
        "invalid_client",
    );

    for token in [&own, &access] {
        app.nobody.bearing(token).get("/records/people").ok();
        app.post("revoke", &[("token", token)]).ok();
        app.nobody.bearing(token).get("/records/people").refused("UNAUTHENTICATED");
        assert_eq!(app.introspect(token), json!({"active": false}));
    }
    let renewed = app.refresh(&tokens).ok();
    app.post("revoke", &[("token", &renewed.text("refresh_token"))]).ok();
    app.holding(&renewed).get("/records/people").refused("UNAUTHENTICATED");
    assert_fails(&app.refresh(&renewed), "invalid_grant");
}

#[test]
fn whatever_ends_a_users_sessions_or_an_app_ends_offline_access() {
    let server = Server::start();
    let acme = server.tenant("acme");
    type End<'a> = &'a dyn Fn(&Actor, &Client);
    let of_user = |user: &Actor| format!("/users/{}", user.id);
    let of_app = |app: &Client| format!("/oauth/apps/{}", app.id);
    let ends: [(&str, End<'_>); 7] = [
        ("deactivation, even if undone", &|user, _| {
            [false, true]
                .into_iter()
                .for_each(|active| drop(acme.admin.patch(&of_user(user), json!({"active": active})).ok()))
        }),
        ("an admin", &|user, _| acme.admin.delete(&format!("{}/sessions", of_user(user))).no_content()),
        ("a new password", &|user, _| {
            drop(
                user.put(
                    "/me/password",
                    json!({"currentPassword": PASSWORD, "newPassword": "another long one"}),
                )
                .ok(),
            )
        }),
        ("deleting the user", &|user, _| acme.admin.delete(&of_user(user)).no_content()),
        ("disabling the app", &|_, app| drop(acme.admin.patch(&of_app(app), json!({"active": false})).ok())),
        ("a new secret", &|_, app| {
            drop(acme.admin.post(&format!("{}/rotate-secret", of_app(app)), json!({})).ok())
        }),
        ("deleting the app", &|_, app| acme.admin.delete(&of_app(app)).no_content()),
    ];
    for (name, end) in ends {
        let user = acme.user(&["staff"]);
        let app = Client::app(&acme);
        let tokens = app.sign_in(&user, &[("scope", "offline_access")]);
        app.holding(&tokens).get("/records/people").ok();
        end(&user, &app);
        assert_eq!(app.holding(&tokens).get("/records/people").status, 401, "{name}");
        assert!(matches!(app.refresh(&tokens).status, 400 | 401), "{name}");
    }
}

#[test]
fn the_user_tier_is_one_users_in_one_app() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::app(&acme);
    let second_app = Client::app(&acme);
    let user = acme.user(&["staff"]);
    let holder = |app: &Client, user: &Actor| app.holding(&app.sign_in(user, &[]));
    holder(&app, &user).put("/storage/user/theme", json!({"value": "dark"})).ok();
    assert_eq!(holder(&app, &user).get("/storage/user/theme").ok()["value"], "dark");
    holder(&app, &acme.admin).get("/storage/user/theme").refused("NOT_FOUND");
    holder(&second_app, &user).get("/storage/user/theme").refused("NOT_FOUND");
    holder(&app, &user).get("/storage/private/theme").refused("NOT_FOUND");
    app.holding(&app.own_token(&[]).ok()).get("/storage/user/theme").refused("PERMISSION_DENIED");
    user.get("/storage/user/theme").refused("PERMISSION_DENIED");
}

#[test]
fn a_public_app_acts_for_users_only_and_from_its_own_site() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let app = Client::public_app(&acme);
    assert_eq!(app.secret, "");
    assert_fails(&app.own_token(&[]), "unauthorized_client");
    assert_fails(&app.post("introspect", &[("token", "x")]), "invalid_client");
    let holder = app.holding(&app.sign_in(&acme.admin, &[]));
    holder.put("/storage/user/a", json!({"value": 1})).ok();
    holder.put("/storage/private/a", json!({"value": 1})).refused("PERMISSION_DENIED");

    for (origin, allowed) in
        [("https://client.example", "https://client.example"), ("https://evil.example", ""), ("null", "")]
    {
        let site = Client { nobody: app.nobody.with_header("origin", origin), ..app.clone() };
        let redeemed = site.redeem(&app.code(&acme.admin, &[]));
        let holder = site.holding(&redeemed.ok());
        for reply in [
            redeemed,
            site.redeem("spent"),
            holder.get("^/oauth/userinfo"),
            holder.get("/records/people"),
            holder.get("/users"),
        ] {
            assert_eq!(reply.header("access-control-allow-origin"), allowed, "{reply:?}");
        }
        assert_eq!(
            acme.admin.with_header("origin", origin).get("/me").header("access-control-allow-origin"),
            ""
        );
        let preflight = site.nobody.try_send("OPTIONS", "/records/people", None).unwrap();
        preflight.no_content();
        assert_eq!(
            (
                preflight.header("access-control-allow-origin"),
                preflight.header("access-control-allow-credentials")
            ),
            ("*".into(), String::new())
        );
    }
}
