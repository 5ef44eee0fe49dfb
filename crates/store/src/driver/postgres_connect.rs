//! From a `postgres://` URL to connection pools. `sslmode` and `sslrootcert` mean what they do to
//! libpq, except that `verify-ca` also checks the host name.
//!
//! A pooler is recognized by what it does with start-up options: it refuses or drops them, where
//! PostgreSQL applies them. `pgbouncer=true` in the URL says so outright.

use std::{sync::Arc, time::Duration};

use deadpool_postgres::{Manager, Object, Pool, Runtime};
use partywall_model::{Error, Result};
use rustls::{
    ClientConfig, DigitallySignedStruct, RootCertStore, SignatureScheme,
    client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
    crypto::{self, WebPkiSupportedAlgorithms},
    pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject},
};
use tokio_postgres::config::SslMode;
use tokio_postgres_rustls::MakeRustlsConnect;

use super::postgres::{checkout, failed};

const CONNECTIONS: usize = 16;
const WAIT: Duration = Duration::from_secs(5);

pub const TIME_LIMITS: [(&str, &str); 3] = [
    ("statement_timeout", "30s"),
    ("lock_timeout", "15s"),
    // Ends the transaction of a node that has frozen, and with it that node's hold on a tenant.
    ("idle_in_transaction_session_timeout", "30s"),
];

pub struct Pools {
    pub requests: Pool,
    /// A single connection, for watching other nodes.
    pub watch: Pool,
    pub behind_pooler: bool,
}

fn invalid(cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("is invalid: {cause}"))
}

pub async fn pools(url: &str) -> Result<Pools> {
    let (base, query) = url.split_once('?').unwrap_or((url, ""));
    let mut mode = "prefer";
    let mut root = None;
    let mut kept = Vec::new();
    let mut behind_pooler = false;
    for pair in query.split('&').filter(|pair| !pair.is_empty()) {
        match pair.split_once('=') {
            Some(("sslmode", value)) => mode = value,
            Some(("sslrootcert", path)) => {
                root = Some(percent_encoding::percent_decode_str(path).decode_utf8_lossy())
            }
            Some(("pgbouncer", value)) => {
                behind_pooler = value.parse().map_err(|_| invalid("pgbouncer must be true or false"))?
            }
            _ => kept.push(pair),
        }
    }
    let mut config: tokio_postgres::Config = format!("{base}?{}", kept.join("&")).parse().map_err(invalid)?;
    config.ssl_mode(match mode {
        "disable" => SslMode::Disable,
        "allow" | "prefer" => SslMode::Prefer,
        "require" | "verify-ca" | "verify-full" => SslMode::Require,
        other => return Err(invalid(format!("unknown sslmode `{other}`"))),
    });
    config.application_name("partywall").keepalives_idle(Duration::from_secs(30));
    // After a failover the old primary may simply be gone, and say nothing.
    config.keepalives_interval(WAIT).tcp_user_timeout(WAIT * 3).connect_timeout(WAIT / 2);
    let tls = MakeRustlsConnect::new(tls(mode.starts_with("verify") || root.is_some(), root.as_deref())?);
    let pool = |config: &tokio_postgres::Config, size| {
        Pool::builder(Manager::new(config.clone(), tls.clone()))
            .max_size(size)
            .runtime(Runtime::Tokio1)
            .wait_timeout(Some(WAIT))
            .create_timeout(Some(WAIT))
            .build()
            .map_err(invalid)
    };
    if !behind_pooler {
        let limits = TIME_LIMITS.map(|(name, value)| format!("-c {name}={value}")).join(" ");
        let mut direct = config.clone();
        direct
            .options(format!("{limits} -c partywall.direct=on {}", config.get_options().unwrap_or_default()));
        let requests = pool(&direct, CONNECTIONS)?;
        if options_arrive(&requests).await {
            return Ok(Pools { requests, watch: pool(&direct, 1)?, behind_pooler });
        }
    }
    Ok(Pools { requests: pool(&config, CONNECTIONS)?, watch: pool(&config, 1)?, behind_pooler: true })
}

/// Any failure counts as no: what is safe behind a pooler is safe anywhere, and a real fault shows again.
async fn options_arrive(pool: &Pool) -> bool {
    let Ok(client) = checkout(pool).await else { return false };
    let sql = "SELECT 1 WHERE current_setting('partywall.direct', true) = 'on'";
    client.query_typed(sql, &[]).await.is_ok_and(|rows| !rows.is_empty())
}

fn tls(verify: bool, root: Option<&str>) -> Result<ClientConfig> {
    let provider = Arc::new(crypto::aws_lc_rs::default_provider());
    let algorithms = provider.signature_verification_algorithms;
    let builder = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .map_err(invalid)?;
    if !verify {
        let verifier = Arc::new(EncryptOnly(algorithms));
        return Ok(builder.dangerous().with_custom_certificate_verifier(verifier).with_no_client_auth());
    }
    let certificates = match root {
        None | Some("system") => rustls_native_certs::load_native_certs().certs,
        Some(path) => CertificateDer::pem_file_iter(path)
            .and_then(Iterator::collect)
            .map_err(|error| invalid(format!("sslrootcert {path}: {error}")))?,
    };
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(certificates);
    Ok(builder.with_root_certificates(roots).with_no_client_auth())
}

pub async fn check_role(client: &Object) -> Result<()> {
    let sql = "SELECT rolname::text, rolsuper OR rolbypassrls, current_setting('server_encoding'),
                   coalesce(has_schema_privilege(current_schema(), 'CREATE'), false)
               FROM pg_roles WHERE rolname = current_user";
    for row in client.query_typed(sql, &[]).await.map_err(failed)? {
        let role: String = row.get(0);
        let bypasses: bool = row.get(1);
        let encoding: String = row.get(2);
        if bypasses {
            return Err(Error::invalid(format!(
                "the database role `{role}` would bypass row security. Make one that \
                 does not: CREATE ROLE partywall LOGIN PASSWORD '…' NOSUPERUSER NOBYPASSRLS; \
                 CREATE DATABASE partywall OWNER partywall ENCODING 'UTF8';"
            )));
        }
        if !row.get::<_, bool>(3) {
            return Err(invalid(format!(
                "the role `{role}` may not create tables here; make it the database's owner"
            )));
        }
        if encoding != "UTF8" {
            return Err(invalid(format!(
                "the database's encoding is {encoding}; create it with ENCODING 'UTF8'"
            )));
        }
    }
    Ok(())
}

/// `sslmode=prefer` and `require` encrypt without asking who the server is.
#[derive(Debug)]
struct EncryptOnly(WebPkiSupportedAlgorithms);

impl ServerCertVerifier for EncryptOnly {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.0)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}
