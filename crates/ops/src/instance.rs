//! One running Partywall: its store, keys and caches. It holds state for every folder, so it imports them all.

use std::{ops::Deref, sync::Arc};

use partywall_model::{
    ids::{Id, TenantId},
    scope::CrossTenant,
    tenants::{PLATFORM_SLUG, TenantKind},
};
use partywall_store::{Effect, Location, Store};

use crate::{
    access,
    access::{clients, policy},
    compliance,
    data::records,
    delivery::mail::{MailConfig, Mailer},
    operator::key_rotation,
    prelude::*,
    runtime::{
        audit_log,
        audit_log::standalone,
        clock::Clock,
        crypto,
        crypto::{MasterKey, Passwords, Vault},
        egress::{GuardedClient, Reach},
        signing_keys,
    },
    sign_in::throttle,
    tenants,
};

const START: CrossTenant = cross_tenant!("a start has no caller, and makes the platform tenant");

#[derive(Clone)]
pub struct Config {
    pub location: Location,
    pub master_key: MasterKey,
    /// The issuer and the base of links, without a slash at the end.
    pub public_url: String,
    pub admin_token: Option<String>,
    /// Requests a second for each tenant; 0 for no limit.
    pub rate_limit: u32,
    pub mail: Option<MailConfig>,
    /// Where an address that a tenant gives may lead.
    pub reach: Reach,
    pub clock: Clock,
}

#[derive(Clone)]
pub struct Partywall(Arc<Instance>);

pub struct Instance {
    pub(crate) config: Config,
    pub(crate) store: Store,
    pub(crate) platform: TenantId,
    pub clock: Clock,
    pub(crate) vault: Vault,
    pub(crate) passwords: Passwords,
    pub(crate) egress: GuardedClient,
    pub(crate) mailer: Option<Mailer>,
    pub(crate) access: access::Caches,
    pub(crate) clients: clients::Clients,
    pub(crate) providers: crate::sign_in::sso::Providers,
    pub(crate) keys: signing_keys::Keys,
    pub(crate) standalone_events: standalone::StandaloneEvents,
    pub(crate) exports: crate::lifecycle::Exports,
    pub(crate) sign_ins: throttle::Queues,
    pub(crate) record_locks: records::Locks,
    pub(crate) compliance: compliance::Limits,
    pub(crate) policies: policy::Engines,
}

impl Deref for Partywall {
    type Target = Instance;

    fn deref(&self) -> &Instance {
        &self.0
    }
}

impl Partywall {
    /// Opens the database, and on an empty one creates the platform tenant and the signing keys.
    pub async fn open(config: Config) -> Result<Self> {
        let mailer = config.mail.as_ref().map(Mailer::new).transpose()?;
        let store = Store::open(&config.location).await?;
        let clock = config.clock.clone();
        let vault = Vault::open(&store, START, &config.master_key).await?;
        let platform = ensure_platform(&store, &clock).await?;
        let pw = Self(Arc::new(Instance {
            access: access::Caches::new(&config, &platform),
            clients: clients::Clients::default(),
            providers: crate::sign_in::sso::Providers::default(),
            egress: GuardedClient::new(config.reach),
            keys: signing_keys::Keys::default(),
            standalone_events: standalone::StandaloneEvents::default(),
            exports: Default::default(),
            sign_ins: throttle::Queues::default(),
            record_locks: records::Locks::default(),
            compliance: compliance::Limits::default(),
            policies: policy::Engines::new()?,
            passwords: Passwords::default(),
            config,
            store,
            platform,
            clock,
            vault,
            mailer,
        }));
        key_rotation::ensure(&pw).await?;
        Ok(pw)
    }

    pub fn public_url(&self) -> &str {
        &self.config.public_url
    }

    pub fn now(&self) -> Time {
        self.clock.now()
    }

    pub fn new_id<T: Id>(&self) -> T {
        T::compose(self.clock.tick(), crypto::random())
    }

    pub async fn ready(&self) -> Result<()> {
        self.store.ping().await
    }

    /// Writes what is still held in memory. Call it once no request is running.
    pub async fn close(&self) {
        standalone::flush(self, standalone::Counts::All).await;
    }
}

async fn ensure_platform(store: &Store, clock: &Clock) -> Result<TenantId> {
    loop {
        if let Some(id) = store::tenants::id_by_slug(&store.read_across(START), PLATFORM_SLUG).await? {
            return Ok(id);
        }
        let id = TenantId::compose(clock.tick(), crypto::random());
        let (tenant, config) =
            tenants::blank(id, "Platform", PLATFORM_SLUG, TenantKind::Platform, clock.now());
        let tx = store.write(&START.enter(&tenant.id)).await?;
        // Another node may win; the next turn then finds its tenant.
        if store::tenants::insert(&tx, &tenant, &config).await? {
            let author = audit_log::Author::system(clock.now());
            author.record(&tx, &config.security, [Event::on(AuditAction::TenantCreate, &tenant.id)]).await?;
            tx.commit(Effect::Access).await?;
        }
    }
}
