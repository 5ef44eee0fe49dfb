//! Connecting an organization to its identity provider.

use partywall_model::{
    Code,
    oauth::{NewUsers, SsoSettings},
    roles::Role,
};
use partywall_ops::{
    directory::roles,
    runtime::etag::ABSENT,
    sign_in::{sso, sso::SsoChange},
    tenants::{security, security::SecurityChange},
};

use crate::pages::{
    console::editors::{Projects, posted_projects},
    prelude::*,
};

pub fn pages() -> Vec<Page> {
    let page =
        page!(Console "/admin/sso", show; save, require, disconnect).needs(&[Permission::SecurityManage]);
    vec![page.nav(Section::Organization, Icon::Link, "Single sign-on")]
}

async fn fields(req: &Request, saved: Option<&SsoSettings>) -> Result<Vec<Field>> {
    let secret = Field::password("secret", "Client secret", "off");
    let new_users = vec![
        Choice::new("approval", "Wait for approval"),
        Choice::new("automatic", "Get the default roles at once")
            .hint("Everyone whom the provider signs in gets in."),
        Choice::new("refused", "Are refused").hint("Only accounts that you make can sign in."),
    ];
    let held = &req.viewer()?.me.permissions;
    let too_much = [&[Permission::UserManage, Permission::UserApprove], Permission::APPROVALS].concat();
    let mut known = roles::list(req.ctx()?, &PageQuery::largest(None)).await?.items;
    known.retain(|role| {
        !role.name.is_platform()
            && role.permissions.first_of(&too_much).is_none()
            && held.first_missing(&role.permissions).is_none()
    });
    let roles = known.iter().map(|role| Choice::new(role.name.as_str(), &role.title));
    let chosen = saved.iter().flat_map(|saved| &saved.default_roles);
    let domains = saved.map(|saved| saved.allowed_domains.join(" "));
    let mut fields = vec![
        Field::input("url", "issuer", "Issuer")
            .values(saved.map(|saved| &*saved.issuer))
            .hint("Exactly as the provider's discovery document has it."),
        Field::text("client", "Client id").values(saved.map(|saved| &*saved.client_id)),
        if saved.is_some() {
            secret.hint("Leave it empty to keep the one that is stored.").optional()
        } else {
            secret
        },
        Field::radios("new_users", "New users", new_users)
            .value(saved.map_or(NewUsers::Approval, |saved| saved.new_users).as_str()),
        Field::checkboxes("roles", "Default roles", roles.collect())
            .values(chosen.map(Role::as_str))
            .optional(),
    ];
    let own = &req.viewer()?.me.project_ids;
    fields.extend(Projects::of(req).await?.editor(saved.map_or(own, |saved| &saved.default_project_ids)));
    fields.extend([
        Field::text("domains", "Email domains").values(domains.as_deref()).hint("New users then need a verified email in one of these. Set it for Google, which signs in anyone.").optional(),
        Field::checkbox("trust_mfa", "The provider asks for a second factor", saved.is_some_and(|saved| saved.trust_mfa)).hint("Signing in there then counts as one here."),
    ]);
    Ok(fields)
}

async fn show(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    let saved = match sso::get(ctx).await {
        Err(error) if error.code == Code::NotFound => None,
        other => Some(other?),
    };
    let form = req.form("save", if saved.is_some() { "Save" } else { "Connect" });
    let form = form.version(saved.as_ref().map_or(ABSENT, Versioned::version));
    let form = form.fields(fields(req, saved.as_ref().map(|saved| &saved.settings)).await?);
    let redirect_uri = sso::redirect_uri(&req.request_info.pw, &req.viewer()?.me.organization.slug);
    let addresses = Card::new("Addresses")
        .note("Register a web client at the provider, with this redirect address.")
        .with(copyable("Redirect address", &redirect_uri))
        .with(saved.as_ref().map(|saved| copyable("Sign-in link for your users", &saved.sign_in_url)));
    let mut side = parts![addresses];
    if saved.is_some() {
        let rules = security::get(ctx).await?;
        let rule = Field::checkbox("required", "Require single sign-on", rules.sso_required)
            .hint("Passwords stop working for your users. Sign in through the provider yourself first.");
        let disconnect = req
            .form("disconnect", "Disconnect")
            .danger()
            .confirm("Disconnect the provider?", "Everyone who signed in through it is signed out.");
        side.extend(parts![
            Card::new("Rules")
                .with(req.form("require", "Save rule").version(rules.version()).quiet().field(rule)),
            Card::new("Disconnect")
                .note("Accounts stay, and need a password again.")
                .with(row(parts![disconnect])),
        ]);
    }
    View::new("Single sign-on")
        .lead("Let your people sign in with Entra, Google, Keycloak, Zitadel or any other OpenID Connect provider.")
        .with(columns(parts![Card::new("Identity provider").with(form)], side))
        .reply()
}

async fn save(req: &Request) -> Result<Reply> {
    let change = SsoChange {
        issuer: req.posted.text("issuer"),
        client_id: req.posted.text("client"),
        client_secret: req.posted.optional("secret"),
        new_users: NewUsers::parse(req.posted.get("new_users")),
        default_roles: req.posted.all("roles").into_iter().map(Role::parse).collect(),
        default_project_ids: posted_projects(req),
        allowed_domains: req.posted.words("domains").into_iter().map(str::to_owned).collect(),
        trust_mfa: req.posted.has("trust_mfa"),
    };
    sso::put(req.ctx()?, change, &req.if_match()).await?;
    req.done("The provider answered, and is saved.")
}

async fn require(req: &Request) -> Result<Reply> {
    let change =
        SecurityChange { sso_required: Some(req.posted.has("required")), ..SecurityChange::default() };
    security::update(req.ctx()?, change, &req.if_match()).await?;
    req.done("The rule is saved.")
}

async fn disconnect(req: &Request) -> Result<Reply> {
    sso::remove(req.ctx()?, &req.if_match()).await?;
    req.done("The provider is disconnected.")
}
