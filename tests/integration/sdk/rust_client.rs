//! `partywall-client`: data, renewal and retries.

use std::sync::{Arc, Mutex};

use axum::{
    Router,
    body::Bytes,
    http::{HeaderMap, Method, StatusCode, Uri},
};
use partywall_client::{Admin, Check, Client, Connection, Error, FirstAdmin, NewTenant, Tier};
use serde::{Deserialize, Serialize};

use super::serve;
use crate::support::*;

const DATA: &[&str] = &["edm.read", "edm.write", "storage.read", "storage.write"];

fn client(url: &str, app: &App) -> Client {
    Client::app(Connection::new(url).unwrap(), &app.id, &app.secret)
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Person {
    name: String,
    desk: Option<u32>,
}

#[test]
fn records_and_storage_stay_in_the_credentials_tenant() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let globex = server.tenant("globex");
    let ours = client(&server.url, &acme.app(DATA));
    let theirs = client(&server.url, &globex.app(DATA));
    block_on(async {
        assert_eq!(ours.current_organization().await.unwrap().id, acme.id);
        let people = || ours.collection::<Person>("people");
        for desk in 0..5 {
            people().create(&Person { name: format!("a&b {}", desk % 2), desk: Some(desk) }).await.unwrap();
        }
        let odd = people().list().filter("name", "a&b 1").page_size(1).all().await.unwrap();
        assert_eq!(odd.iter().map(|record| record.data.desk).collect::<Vec<_>>(), [Some(1), Some(3)]);
        let id = &odd[0].id;
        assert!(theirs.people().get(id).await.unwrap_err().is_not_found());
        assert!(theirs.people().list().page(None).await.unwrap().items.is_empty());
        assert!(theirs.for_tenant(&acme.id).people().get(id).await.is_err());

        assert_eq!(people().if_version(1).update(id, &json!({"desk": null})).await.unwrap().data.desk, None);
        let stale = people().if_version(1).replace(id, &odd[1].data).await.unwrap_err();
        assert_eq!(stale.code(), Some("VERSION_MISMATCH"));
        assert!(stale.api().unwrap().request_id.is_some());
        people().delete(id).await.unwrap();
        assert_eq!(people().list().deleted().all().await.unwrap().len(), 1);
        assert_eq!(people().restore(id).await.unwrap().data.name, "a&b 1");

        let shared = ours.storage(Tier::Shared);
        let paths = ["a/%2e%2e/b", "a/x\\y", "a/ü ?#&+"];
        for path in paths {
            shared.set(path, &path).await.unwrap();
            assert_eq!(shared.get::<String>(path).await.unwrap().unwrap().value, path);
            assert!(theirs.storage(Tier::Shared).get::<Value>(path).await.unwrap().is_none());
        }
        assert_eq!(
            shared.list::<Value>("a/").all().await.unwrap().iter().map(|item| &item.path).collect::<Vec<_>>(),
            paths
        );
        for path in ["", "../../users", "a//b", ".\t./x"] {
            assert!(matches!(shared.delete(path).await, Err(Error::Usage(_))), "{path:?}");
        }
    });
}

#[test]
fn the_admin_client_provisions_and_an_api_key_checks_access() {
    let server = Server::start();
    let acme = server.tenant("acme");
    let connection = Connection::new(&server.url).unwrap();
    let viewer = acme.invite(&["viewer"]).id();
    let key = json!({"name": "Key", "scopes": ["access.check"]});
    let key = Client::api_key(connection.clone(), &acme.admin.post("/api-keys", key).created().text("key"))
        .unwrap();
    let admin = Admin::new(connection, ADMIN_TOKEN).unwrap();
    block_on(async {
        let read =
            Check { user: &viewer, action: "read", resource_type: "edm", resource_id: "1", properties: None };
        assert!(key.check(read.clone()).await.unwrap());
        assert!(!key.check(Check { action: "write", ..read.clone() }).await.unwrap());

        let first = FirstAdmin { email: "gus@globex.example", name: "Gus", password: None };
        let made = admin
            .create_tenant(&NewTenant { name: "Globex", slug: "globex", admin: first, ..Default::default() })
            .await
            .unwrap();
        assert!(made.admin["setupUrl"].is_string());
        assert_eq!(admin.for_tenant(&made.tenant.id).current_organization().await.unwrap().slug, "globex");
        assert_eq!(admin.tenants().all().await.unwrap().len(), 3);
        admin.set_status(&acme.id, "suspended").await.unwrap();
        assert_eq!(key.check(read).await.unwrap_err().code(), Some("TENANT_INACTIVE"));
    });
}

/// Each request's method and path, and its bearer token.
type Log = Arc<Mutex<Vec<(String, String)>>>;

/// Passes every request on, and answers 502 in place of the first reply to each method and path.
fn lossy_proxy(server: &Server) -> (String, Log) {
    let log = Log::default();
    let http = reqwest::Client::builder().tls_certs_only([]).build().unwrap();
    let target = server.url.clone();
    let seen = log.clone();
    let pass = async move |method: Method, uri: Uri, headers: HeaderMap, body: Bytes| {
        let line = format!("{method} {}", uri.path());
        let token = headers.get("authorization").map_or("", |value| &value.to_str().unwrap()[7..]).to_owned();
        let reply =
            http.request(method, format!("{target}{uri}")).headers(headers).body(body).send().await.unwrap();
        let status = reply.status();
        let body = reply.bytes().await.unwrap();
        let mut seen = seen.lock().unwrap();
        let first = seen.iter().all(|(earlier, _)| *earlier != line);
        seen.push((line, token));
        if first { (StatusCode::BAD_GATEWAY, Bytes::new()) } else { (status, body) }
    };
    (serve(Router::new().fallback(move |a, b, c, d| async move { pass(a, b, c, d).await })), log)
}

#[test]
fn a_lost_reply_is_retried_only_where_that_is_safe_and_tokens_are_shared_and_renewed() {
    let server = Server::start();
    let app = server.tenant("acme").app(DATA);
    let (url, log) = lossy_proxy(&server);
    let count = |line: &str| log.lock().unwrap().iter().filter(|(sent, _)| sent == line).count();
    let client = client(&url, &app);
    at_once(8, |_| block_on(client.current_organization()).unwrap());
    assert_eq!(count("POST /oauth/token"), 2, "one lost, and one for all");

    let made = block_on(client.people().create(&json!({}))).unwrap();
    assert_eq!(count("POST /api/v1/records/people"), 2);
    assert!(matches!(
        block_on(client.people().update(&made.id, &json!({"n": 1}))),
        Err(Error::Connection(_))
    ));
    assert_eq!(app.actor.get("/records/people").ok().column("version"), [2]);

    let token = log.lock().unwrap().last().unwrap().1.clone();
    let form = [("token", token.as_str()), ("client_id", &app.id), ("client_secret", &app.secret)];
    assert_eq!(server.nobody().form("^/oauth/revoke", &form).status, 200);
    block_on(client.current_organization()).unwrap();
    assert_eq!(count("POST /oauth/token"), 3);
}

#[test]
fn a_rate_limit_is_waited_out_even_by_a_change() {
    let server = Server::with(&[("PARTYWALL_RATE_LIMIT", "5")]);
    let app = server.tenant("acme").app(DATA);
    let client = Client::app(Connection::new(&server.url).unwrap().retries(20), &app.id, &app.secret);
    eventually("a 429", || {
        at_once(20, |_| app.actor.get("/organizations/current").status).contains(&429).then_some(())
    });
    let versions = at_once(15, |_| block_on(client.storage(Tier::Shared).set("n", &0)).unwrap().version);
    assert_eq!(versions.iter().max(), Some(&15));
}
