//! Settings. Each is a flag, a `PARTYWALL_*` variable and a key in a TOML file, in that order of weight.

use std::{fmt::Display, net::SocketAddr, path::PathBuf, str::FromStr};

use partywall_model::{Error, Result, security::Network};
use partywall_ops::{
    Config, Location,
    delivery::mail::MailConfig,
    runtime::{clock::Clock, crypto::MasterKey, egress::Reach},
};

use super::data_dir::DataDir;

macro_rules! settings {
    ($($(#[doc = $doc:literal])+ $name:ident $variable:literal $value:literal,)+) => {
        /// The settings as text, so that every mistake is reported in one way, by name.
        #[derive(Clone, Default, clap::Args)]
        #[command(next_help_heading = "Settings")]
        pub struct Settings {
            /// A TOML file with any of these settings, named as in `data_dir`
            #[arg(long, env = "PARTYWALL_CONFIG", value_name = "FILE")]
            config: Option<PathBuf>,
            /// For the project's tests: a file with the seconds that the clock is ahead
            #[arg(long, env = "PARTYWALL_TEST_CLOCK", hide = true)]
            test_clock: Option<PathBuf>,
            $(
                $(#[doc = $doc])+
                #[arg(long, env = $variable, value_name = $value, hide_env_values = true)]
                $name: Option<String>,
            )+
        }

        impl Settings {
            fn slots(&mut self) -> Vec<(&'static str, &mut Option<String>)> {
                vec![$((stringify!($name), &mut self.$name)),+]
            }
        }
    };
}

settings! {
    /// The address to listen on [default: 127.0.0.1:8080]
    listen "PARTYWALL_LISTEN" "ADDRESS",
    /// Holds the SQLite file and the generated master key [default: ./partywall-data]
    data_dir "PARTYWALL_DATA_DIR" "DIR",
    /// A postgres:// URL, to use in place of SQLite
    database_url "PARTYWALL_DATABASE_URL" "URL",
    /// 32 bytes in base64 that encrypt secrets at rest; required with PostgreSQL
    master_key "PARTYWALL_MASTER_KEY" "KEY",
    /// The issuer of tokens and the base of links; required unless listening on loopback
    public_url "PARTYWALL_PUBLIC_URL" "URL",
    /// A bearer token of at least 32 characters that acts as super_admin
    admin_token "PARTYWALL_ADMIN_TOKEN" "TOKEN",
    /// Requests a second for each tenant; 0 turns the limit off [default: 2000]
    rate_limit "PARTYWALL_RATE_LIMIT" "NUMBER",
    /// Addresses and ranges, separated by commas, whose X-Forwarded-For is believed
    trusted_proxies "PARTYWALL_TRUSTED_PROXIES" "LIST",
    /// Sends links and notifications by mail: smtps://user:password@host
    smtp_url "PARTYWALL_SMTP_URL" "URL",
    /// The sender of mail; required with an SMTP URL
    mail_from "PARTYWALL_MAIL_FROM" "ADDRESS",
    /// Lets tenants use identity providers at private addresses [default: false]
    allow_private_issuers "PARTYWALL_ALLOW_PRIVATE_ISSUERS" "BOOL",
    /// Serves Prometheus metrics at /metrics on this address, without authentication [default: off]
    metrics_listen "PARTYWALL_METRICS_LISTEN" "ADDRESS",
    /// error, warn, info or debug, which logs every request [default: info]
    log_level "PARTYWALL_LOG_LEVEL" "LEVEL",
    /// json or text [default: text on a terminal, else json]
    log_format "PARTYWALL_LOG_FORMAT" "FORMAT",
}

/// The value is left out, since it may be a secret.
fn wrong(name: &str, cause: impl Display) -> Error {
    Error::invalid(format!(
        "PARTYWALL_{} (--{}, or {name} in the file): {cause}",
        name.to_uppercase(),
        name.replace('_', "-")
    ))
}

fn parse<T: FromStr<Err: Display>>(name: &str, value: Option<&str>, default: &str) -> Result<T> {
    value.unwrap_or(default).trim().parse().map_err(|cause| wrong(name, cause))
}

fn as_text(value: &toml::Value) -> String {
    match value {
        toml::Value::String(text) => text.clone(),
        toml::Value::Array(items) => items.iter().map(as_text).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}

pub fn is_local(url: &str) -> bool {
    url::Url::parse(url).is_ok_and(|url| match url.host() {
        Some(url::Host::Ipv4(ip)) => ip.is_loopback(),
        Some(url::Host::Ipv6(ip)) => ip.is_loopback(),
        Some(url::Host::Domain(name)) => name == "localhost",
        None => false,
    })
}

impl Settings {
    /// Fills what the flags and variables leave open from the file.
    pub fn load(mut self) -> Result<Self> {
        let mut file = toml::Table::new();
        if let Some(path) = &self.config {
            let failed = |cause: &dyn Display| {
                Error::invalid(format!("PARTYWALL_CONFIG ({}): {cause}", path.display()))
            };
            let bytes = std::fs::read(path).map_err(|cause| failed(&cause))?;
            // A byte-order mark decides the encoding.
            let (text, _, damaged) = encoding_rs::UTF_8.decode(&bytes);
            if damaged {
                let line = text.lines().take_while(|line| !line.contains('\u{fffd}')).count() + 1;
                return Err(failed(&format!("line {line} is not UTF-8; save the file as UTF-8")));
            }
            // The parser's own report quotes the line, which may hold a secret.
            file = text.parse().map_err(|cause: toml::de::Error| {
                let line = text
                    .bytes()
                    .take(cause.span().map_or(0, |span| span.start))
                    .filter(|byte| *byte == b'\n')
                    .count()
                    + 1;
                failed(&format!("line {line}: {}", cause.message()))
            })?;
        }
        for (name, slot) in self.slots() {
            let in_file = [name.to_owned(), name.replace('_', "-")].map(|key| file.remove(&key));
            let given = slot.take().filter(|value| !value.is_empty());
            *slot = given.or(in_file.iter().flatten().next().map(as_text)).filter(|value| !value.is_empty());
        }
        match file.keys().next() {
            Some(key) => Err(Error::invalid(format!("PARTYWALL_CONFIG: there is no setting `{key}`"))),
            None => Ok(self),
        }
    }

    pub fn listen(&self) -> Result<SocketAddr> {
        let text = self.listen.as_deref().unwrap_or("127.0.0.1:8080").replace("localhost:", "127.0.0.1:");
        text.parse().map_err(|_| wrong("listen", "must be an IP address and a port, like 127.0.0.1:8080"))
    }

    pub fn metrics_listen(&self) -> Result<Option<SocketAddr>> {
        self.metrics_listen.as_deref().map(|address| parse("metrics_listen", Some(address), "")).transpose()
    }

    pub fn trusted_proxies(&self) -> Result<Vec<Network>> {
        let entries = self
            .trusted_proxies
            .as_deref()
            .unwrap_or_default()
            .split([',', ' '])
            .filter(|entry| !entry.is_empty());
        entries.map(|entry| parse("trusted_proxies", Some(entry), "")).collect()
    }

    pub fn start_logging(&self) -> Result<()> {
        use std::io::IsTerminal;

        use tracing_subscriber::{Layer, filter::Targets, layer::SubscriberExt, util::SubscriberInitExt};
        let level: tracing::Level = parse("log_level", self.log_level.as_deref(), "info")?;
        let terminal = std::io::stderr().is_terminal();
        let format = tracing_subscriber::fmt::layer().with_writer(std::io::stderr);
        let format = match self.log_format.as_deref().unwrap_or(if terminal { "text" } else { "json" }) {
            "text" => format.with_ansi(terminal).with_target(false).boxed(),
            "json" => format.json().flatten_event(true).boxed(),
            _ => return Err(wrong("log_format", "must be json or text")),
        };
        // Libraries stay at warn, since at lower levels they log statements with their parameters.
        let filter =
            Targets::new().with_default(level.min(tracing::Level::WARN)).with_target("partywall", level);
        tracing_subscriber::registry().with(format).with(filter).try_init().map_err(Error::internal)
    }

    fn public_url(&self, listening: SocketAddr) -> Result<String> {
        let Some(text) = &self.public_url else {
            let missing = || {
                wrong(
                    "public_url",
                    "is required when not listening on loopback; give the address that browsers use",
                )
            };
            return listening.ip().is_loopback().then(|| format!("http://{listening}")).ok_or_else(missing);
        };
        let is_origin = |url: &url::Url| {
            matches!(url.scheme(), "http" | "https")
                && url.as_str() == format!("{}/", url.origin().ascii_serialization())
        };
        let url = url::Url::parse(text).ok().filter(is_origin);
        Ok(url
            .ok_or_else(|| wrong("public_url", "must be like https://id.example.com, without a path"))?
            .origin()
            .ascii_serialization())
    }

    /// The data directory, unless the database is PostgreSQL.
    pub fn data_dir(&self) -> Option<DataDir> {
        self.database_url
            .is_none()
            .then(|| DataDir::new(self.data_dir.as_deref().unwrap_or("./partywall-data")))
    }

    /// Checks every setting. The data directory must exist only if it has to supply the master key.
    pub fn config(
        &self,
        listening: SocketAddr,
        generated_key: impl FnOnce(&DataDir) -> Result<MasterKey>,
    ) -> Result<Config> {
        let public_url = self.public_url(listening)?;
        let usable = |token: &String| token.len() >= 32 && token.bytes().all(|byte| byte.is_ascii_graphic());
        if !self.admin_token.as_ref().is_none_or(usable) {
            return Err(wrong(
                "admin_token",
                "must have at least 32 characters and no spaces; make one with `openssl rand -hex 32`",
            ));
        }
        let mail = match (self.smtp_url.clone(), self.mail_from.clone()) {
            (Some(smtp_url), Some(from)) => Some(MailConfig { smtp_url, from }),
            (Some(_), None) => return Err(wrong("mail_from", "is required with PARTYWALL_SMTP_URL")),
            (None, _) => None,
        };
        let rate_limit = parse("rate_limit", self.rate_limit.as_deref(), "2000")?;
        let reach = match self.allow_private_issuers.as_deref() {
            Some("true" | "1") => Reach::Anywhere,
            None | Some("false" | "0") => Reach::PublicAddresses,
            Some(_) => return Err(wrong("allow_private_issuers", "must be true or false")),
        };
        let given_key =
            self.master_key.as_deref().map(|key| parse("master_key", Some(key), "")).transpose()?;
        let (location, master_key) = match (self.data_dir(), self.database_url.clone().unwrap_or_default()) {
            (Some(dir), _) => {
                (Location::Sqlite(dir.database()), given_key.map_or_else(|| generated_key(&dir), Ok)?)
            }
            (None, url) if url.starts_with("postgres://") || url.starts_with("postgresql://") => {
                let missing = || {
                    wrong(
                        "master_key",
                        "is required with PostgreSQL; make one with `openssl rand -base64 32`",
                    )
                };
                (
                    Location::Postgres { url, setting: "PARTYWALL_DATABASE_URL" },
                    given_key.ok_or_else(missing)?,
                )
            }
            (None, _) => return Err(wrong("database_url", "must start with postgres://")),
        };
        Ok(Config {
            location,
            master_key,
            public_url,
            admin_token: self.admin_token.clone(),
            rate_limit,
            mail,
            reach,
            clock: self.test_clock.clone().map(Clock::set_by).unwrap_or_default(),
        })
    }

    /// For commands that work on an existing database without serving it.
    pub fn offline_config(&self) -> Result<Config> {
        self.data_dir().iter().try_for_each(DataDir::require_database)?;
        self.config(SocketAddr::from(([127, 0, 0, 1], self.listen()?.port())), DataDir::master_key)
    }
}
