//! Finds stored Rego that this release would not take as an upload, and tells those who can mend it.

use std::net::Ipv4Addr;

use partywall_model::{compliance::criteria::Criteria, ids::TenantId, roles::Role, scope::CrossTenant};
use partywall_policy::{Policy, Purpose, Sandbox, SandboxError, TestOutcome};
use partywall_store::{Effect, Store, policies::stored_rego as stored};

use crate::{
    access::{policy, policy::in_force},
    compliance,
    delivery::{notifications, notifications::Notice},
    policies,
    prelude::*,
};

const REVIEW: CrossTenant = cross_tenant!("the server and its operator review every tenant's Rego");
const NOTICE: &str = "rego.refused";

pub(crate) struct Flaw {
    /// Which policy or criterion it is, what is wrong, and what follows.
    pub message: String,
    /// Where it is mended.
    page: String,
}

enum Trouble {
    Refused(String),
    FailsItsTest(String),
}

impl Trouble {
    async fn with(sandbox: &Sandbox, policy: &Policy, purpose: Purpose) -> Result<Option<Self>> {
        match sandbox.check(policy, purpose).await {
            Ok(report) => {
                let is_wrong = |outcome: &_| matches!(outcome, TestOutcome::Failed | TestOutcome::Error(_));
                let failed = report.tests.into_iter().find(|test| is_wrong(&test.outcome));
                Ok(failed
                    .map(|test| Self::FailsItsTest(format!("{}:{}: {}", test.file, test.line, test.name))))
            }
            Err(error @ SandboxError::Unavailable(_)) => Err(policies::sandbox_error(error)),
            Err(error) => Ok(Some(Self::Refused(error.to_string()))),
        }
    }

    fn of(self, what: &str, consequence: &str, page: String) -> Flaw {
        let message = match self {
            Self::Refused(why) => {
                format!("{what} is refused by this release. {consequence} The cause: {why}")
            }
            Self::FailsItsTest(test) => format!(
                "{what} fails its own test in this release, which follows OPA. Check its answers: {test}"
            ),
        };
        Flaw { message, page }
    }
}

async fn flaws_of(store: &Store, sandbox: &Sandbox, tenant: &TenantId) -> Result<Vec<Flaw>> {
    let db = store.read(&REVIEW.enter(tenant));
    let mut flaws = Vec::new();
    for (id, version) in stored::open_versions(&db).await? {
        let Some(bundle) = in_force::bundle(&db, &id).await? else { continue };
        let trouble =
            Trouble::with(sandbox, &Policy::new(tenant.as_str(), &id, &bundle), Purpose::Access).await?;
        let what = format!("Policy version {version}");
        let consequence =
            "It cannot be approved, and if it is in force it denies every request that it is asked about.";
        flaws.extend(trouble.map(|trouble| trouble.of(&what, consequence, format!("/admin/policies/{id}"))));
    }
    for Criterion { what, criteria, page } in criteria_in_use(&db).await? {
        let Some(source) = &criteria.rego else { continue };
        let trouble =
            Trouble::with(sandbox, &compliance::criterion(tenant, source)?, Purpose::Reproducible).await?;
        let consequence = "New runs find it not met until it is mended.";
        flaws.extend(trouble.map(|trouble| trouble.of(&what, consequence, page)));
    }
    Ok(flaws)
}

struct Criterion {
    what: String,
    criteria: Criteria,
    page: String,
}

async fn criteria_in_use(db: &Db) -> Result<Vec<Criterion>> {
    let mut found = Vec::new();
    for (id, version) in stored::pack_versions(db).await? {
        // The built-in pack is not stored.
        let Some(pack) = store::compliance::packs::definition(db, &id, version).await? else { continue };
        found.extend(pack.requirements.into_iter().map(|requirement| Criterion {
            what: format!("Requirement `{}` of {}, version {version},", requirement.key, pack.name),
            criteria: requirement.criteria,
            page: format!("/admin/packs/{id}"),
        }));
    }
    for (id, overrides) in stored::overrides(db).await? {
        found.extend(overrides.criteria.into_iter().map(|(key, criteria)| Criterion {
            what: format!("The override of requirement `{key}` in {id}"),
            criteria,
            page: format!("/admin/packs/{id}"),
        }));
    }
    Ok(found)
}

async fn tenants_with_rego(store: &Store) -> Result<Vec<(TenantId, String)>> {
    let mut all: Vec<(TenantId, String)> = Vec::new();
    loop {
        let after = all.last().map_or("", |(id, _)| id.as_str());
        let more = stored::tenants(&store.read_across(REVIEW), after, 1000).await?;
        if more.is_empty() {
            return Ok(all);
        }
        all.extend(more);
    }
}

/// Each with its tenant's slug. Nothing is written.
pub(crate) async fn every_flaw(store: &Store) -> Result<Vec<(String, Flaw)>> {
    let sandbox = policy::new_sandbox()?;
    let mut all = Vec::new();
    for (tenant, slug) in tenants_with_rego(store).await? {
        all.extend(flaws_of(store, &sandbox, &tenant).await?.into_iter().map(|flaw| (slug.clone(), flaw)));
    }
    Ok(all)
}

pub(crate) async fn review_every_tenant(pw: &Partywall) -> Result<()> {
    for (tenant, _) in tenants_with_rego(&pw.store).await? {
        review(pw, &tenant).await;
    }
    Ok(())
}

/// Tells of each flaw once. A failure is only logged, since the next day's review tries again.
pub(crate) async fn review(pw: &Partywall, tenant: &TenantId) {
    let reviewed = async {
        for flaw in flaws_of(&pw.store, pw.sandbox(), tenant).await? {
            tell(pw, tenant, flaw).await?;
        }
        Ok::<_, Error>(())
    };
    if let Err(error) = Box::pin(reviewed).await {
        tracing::warn!(%tenant, %error, "stored Rego was not reviewed");
    }
}

/// The admins hear of it where there is no compliance manager.
async fn tell(pw: &Partywall, id: &TenantId, flaw: Flaw) -> Result<()> {
    let tx = pw.store.write(&REVIEW.enter(id)).await?;
    if store::delivery::notifications::anyone_was_told(&tx, NOTICE, &flaw.message).await? {
        return Ok(());
    }
    let (tenant, _) = store::tenants::get(&tx).await?.found()?;
    let managers = store::directory::users::holding(&tx, &Role::ComplianceManager).await?;
    let has_manager = managers.iter().any(|user| user.active);
    let role = if has_manager { Role::ComplianceManager } else { tenant.kind.admin_role() };
    let notice =
        Notice { kind: NOTICE, title: "Rego needs mending", message: flaw.message, page: &flaw.page };
    let request = RequestInfo::new(pw, Ipv4Addr::UNSPECIFIED.into(), "", "");
    notifications::notify(&request, &tx, &tenant, &role, notice).await?;
    tx.commit(Effect::Data).await
}
