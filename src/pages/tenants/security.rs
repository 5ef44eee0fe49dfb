//! The organization's own rules for whoever enters it.

use partywall_model::roles::Role;
use partywall_ops::{
    clients::registry,
    directory::roles,
    tenants::{security, security::SecurityChange},
};

use crate::pages::prelude::*;

pub fn pages() -> Vec<Page> {
    let page = page!(Console "/admin/security", show; second_factor, sessions, network, retention)
        .needs(&[Permission::SecurityManage]);
    vec![page.nav(Section::Organization, Icon::Lock, "Security")]
}

async fn show(req: &Request) -> Result<Reply> {
    let rules = security::get(req.ctx()?).await?;
    let mut known = rules.mfa_roles.clone();
    if req.can(Permission::UserRead) {
        known.extend(
            roles::list(req.ctx()?, &PageQuery::largest(None)).await?.items.into_iter().map(|role| role.name),
        );
    }
    let roles = known.iter().map(|role| Choice::new(role.as_str(), role.title())).collect();
    let form = |action| req.form(action, "Save").version(rules.version()).quiet();
    let whole = |name, label, value: u32, least| {
        Field::input("number", name, label).value(&value.to_string()).attribute("min", least)
    };
    let second_factor = form("second_factor")
        .field(Field::checkbox("everyone", "Require it of everyone", rules.mfa_required))
        .field(
            Field::checkboxes("roles", "Require it of these roles", roles)
                .values(rules.mfa_roles.iter().map(Role::as_str))
                .attribute("data-unless", "all"),
        );
    let sessions = form("sessions")
        .field(whole("minutes", "Lifetime, in minutes", rules.session_lifetime_minutes, "1"))
        .field(
            Field::checkbox("pinned", "Admit pinned sessions only", rules.pinned_sessions_only)
                .hint("Everyone then signs in at /admin/login, for this organization alone."),
        );
    let allowlist: Vec<String> = rules.ip_allowlist.iter().map(ToString::to_string).collect();
    let hint =
        format!("One address or CIDR range a line. Empty admits all. Yours is {}.", req.request_info.ip);
    let network = form("network")
        .field(Field::code("allowlist", "IP allowlist").value(&allowlist.join("\n")).hint(&hint).optional())
        .with(warning_about_servers(req).await?);
    let retention =
        form("retention").field(whole("days", "Days to keep entries", rules.audit_retention_days, "30"));
    let cards = parts![
        Card::new("Second factor")
            .note("Whoever lacks one must enrol before they can go on.")
            .with(second_factor),
        Card::new("Network").note("Holds for users, apps and keys alike.").with(network),
        Card::new("Sessions").note("A shorter lifetime also ends sessions that are open.").with(sessions),
        Card::new("Audit retention").note("Holds for entries that are written from now on.").with(retention),
    ];
    View::new("Security").with(tiles(cards)).reply()
}

async fn warning_about_servers(req: &Request) -> Result<Html> {
    let services = registry::bound_by_allowlist(req.ctx()?).await?;
    let of_services = (!services.is_empty())
        .then(|| format!(" Ask the operator for the server addresses of: {}.", services.join(", ")));
    let text = "A list also blocks the servers of your apps and services, and with them signing in there. Add their addresses too.";
    Ok(notice(Tone::Warn, html!("{}{}", text, of_services)))
}

async fn save(req: &Request, change: SecurityChange) -> Result<Reply> {
    security::update(req.ctx()?, change, &req.if_match()).await?;
    req.done("The rules are saved.")
}

async fn second_factor(req: &Request) -> Result<Reply> {
    let mfa_required = Some(req.posted.has("everyone"));
    let mfa_roles = Some(crate::pages::console::editors::posted_roles(req));
    save(req, SecurityChange { mfa_required, mfa_roles, ..SecurityChange::default() }).await
}

async fn sessions(req: &Request) -> Result<Reply> {
    let session_lifetime_minutes = req.posted.number("minutes", "The lifetime")?;
    let pinned_sessions_only = Some(req.posted.has("pinned"));
    save(req, SecurityChange { session_lifetime_minutes, pinned_sessions_only, ..SecurityChange::default() })
        .await
}

async fn network(req: &Request) -> Result<Reply> {
    let networks = req.posted.words("allowlist").into_iter().map(str::parse).collect::<Result<_>>()?;
    save(req, SecurityChange { ip_allowlist: Some(networks), ..SecurityChange::default() }).await
}

async fn retention(req: &Request) -> Result<Reply> {
    save(
        req,
        SecurityChange {
            audit_retention_days: req.posted.number("days", "The number of days")?,
            ..SecurityChange::default()
        },
    )
    .await
}
