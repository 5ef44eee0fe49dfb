//! The database's URL, role and certificate.

use crate::{on_postgres, support::*};

fn launch_at(server: &mut Server, url: String) -> Result<(), String> {
    server.settings.push(("PARTYWALL_DATABASE_URL".to_owned(), url));
    server.try_launch()
}

#[test]
fn a_role_that_would_bypass_row_security_is_refused() {
    let (mut server, url) = on_postgres();
    let message = launch_at(&mut server, url.replace("partywall@", "postgres@")).unwrap_err();
    assert!(message.contains("would bypass row security") && message.contains("NOBYPASSRLS"), "{message}");
}

#[test]
fn tls_is_used_and_the_certificate_checked() {
    let (mut server, url) = on_postgres();
    let directory = &server.db.sql("SHOW data_directory")[0][0];
    let refused = launch_at(&mut server, format!("{url}?sslmode=verify-full")).unwrap_err();
    assert!(refused.contains("certificate"), "{refused}");

    launch_at(&mut server, format!("{url}?sslmode=verify-full&sslrootcert={directory}/ca.crt")).unwrap();
    server.tenant("acme");
    let encrypted = "SELECT DISTINCT ssl FROM pg_stat_ssl JOIN pg_stat_activity USING (pid)
                     WHERE datname = current_database() AND usename = 'partywall'";
    assert_eq!(server.db.sql(encrypted), [["t"]]);
}

#[test]
fn a_wrong_url_is_named_without_its_password() {
    let (mut server, url) = on_postgres();
    let message =
        launch_at(&mut server, format!("{}_missing", url.replace("partywall@", "partywall:hunter22@")))
            .unwrap_err();
    assert!(message.contains("PARTYWALL_DATABASE_URL") && !message.contains("hunter22"), "{message}");
}

#[test]
fn a_role_that_may_not_create_tables_is_told_so() {
    let (mut server, url) = on_postgres();
    server.db.sql("ALTER SCHEMA public OWNER TO postgres; REVOKE CREATE ON SCHEMA public FROM public");
    let message = launch_at(&mut server, url).unwrap_err();
    assert!(message.contains("PARTYWALL_DATABASE_URL") && message.contains("owner"), "{message}");
}
