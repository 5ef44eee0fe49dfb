//! Metrics, request ids and `partywall doctor`.

use std::os::unix::fs::PermissionsExt;

use crate::lifecycle::*;

#[test]
fn metrics_are_on_their_own_address_and_name_no_tenant() {
    let server =
        Server::with(&[("PARTYWALL_METRICS_LISTEN", "127.0.0.1:0"), ("PARTYWALL_LOG_LEVEL", "debug")]);
    let acme = server.tenant("acme");
    let record = acme.record(json!({}));
    let replies = [acme.admin.get(&record), acme.admin.get(&record), server.nobody().get(&record)];
    server.operator().get("^/metrics").expect(404);
    assert!(server.log().contains(&replies[2].header("x-request-id")));

    let address = server
        .log()
        .lines()
        .find_map(|line| Some(serde_json::from_str::<Value>(line).ok()?["metrics"].as_str()?.to_owned()));
    let scraper = Actor { url: format!("http://{}", address.unwrap()), ..Actor::default() };
    let metrics = scraper.get("^/metrics").body();
    let labels = r#"method="GET",route="/api/v1/records/{collection}/{id}""#;
    for line in [
        format!("partywall_http_requests_total{{{labels},status=\"200\"}} 2"),
        format!("partywall_http_requests_total{{{labels},status=\"401\"}} 1"),
        format!("partywall_http_request_duration_seconds_bucket{{le=\"+Inf\",{labels}}} 3"),
        "partywall_database_up 1".to_owned(),
    ] {
        assert!(metrics.lines().any(|each| each == line), "no `{line}` in\n{metrics}");
    }
    assert!(!metrics.contains("tnt-") && !metrics.contains("rec-"));
    scraper.bearing(ADMIN_TOKEN).get("/tenants").expect(404);
}

/// The checks that are not `ok`. The tests' PostgreSQL runs without fsync, which is a finding too.
fn complaints(server: &Server) -> Vec<String> {
    let report: Value = serde_json::from_slice(&server.run(&["doctor", "--json"]).stdout).unwrap();
    let findings = report["findings"].as_array().unwrap().iter();
    let expected =
        |each: &Value| each["message"] == "fsync is off" || each.text("message").contains("MiB free");
    findings
        .filter(|each| each["severity"] != "ok" && !expected(each))
        .map(|each| each.text("check"))
        .collect()
}

#[test]
fn the_doctor_names_what_is_wrong() {
    let mut server = Server::start();
    server.tenant("acme");
    assert_eq!(complaints(&server), [""; 0]);
    server.db.unguard_audit();
    server.db.sql("UPDATE audit SET target = 'x' WHERE seq = 2");
    server.set("PARTYWALL_PUBLIC_URL", "http://id.example.com");
    let own = if let Database::Sqlite(dir) = &*server.db {
        std::fs::set_permissions(dir, std::fs::Permissions::from_mode(0o755)).unwrap();
        "data directory"
    } else {
        server.db.sql("CREATE POLICY open_door ON records USING (true)");
        "row security"
    };
    assert_eq!(complaints(&server), ["tls", own, "audit guards", "audit log"]);
    server.fails(&["doctor"], "Entry 2 was changed");
    server.fails(&["doctor", "--rate-limit", "many"], "PARTYWALL_RATE_LIMIT");
}
