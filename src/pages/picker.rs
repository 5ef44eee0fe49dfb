//! The organization picker. The server searches and renders a few matches, so it is as quick with
//! ten thousand organizations as with two, and never holds one that the reader does not reach.

use partywall_model::{ids::TenantId, tenants::Tenant};
use partywall_ops::{
    Ctx,
    tenants::{self, TenantFilter},
};

use super::{
    frame::{local_path, with_query},
    prelude::*,
};

const MATCHES: usize = 8;
const SOURCE: &str = "/account/organizations";

pub fn pages() -> Vec<Page> {
    vec![page!(Account "/account/organizations", search)]
}

/// What choosing a match does.
#[derive(Clone, Copy)]
pub enum Mode<'a> {
    /// Opens this address for it. `all` offers "All organizations" to who may have it.
    Open { target: &'a str, all: bool },
    /// Sets this field of the form around the picker.
    Field { name: &'a str, chosen: &'a str },
}

/// The matches for the script, or for a browser without it a page of them.
async fn search(req: &Request) -> Result<Reply> {
    let target = local_path(req.query.get("target")).unwrap_or("/admin");
    let all = req.query.has("all");
    if !req.query.has("fragment") {
        return ask(req, target, all).await;
    }
    let name = req.query.get("field");
    let mode = if name.is_empty() { Mode::Open { target, all } } else { Mode::Field { name, chosen: "" } };
    Reply::fragment(matches(req.ctx()?, req.query.get("q"), mode).await?)
}

pub async fn matches(ctx: &Ctx, wanted: &str, mode: Mode<'_>) -> Result<Html> {
    let filter = TenantFilter { q: Some(wanted.to_owned()), status: None };
    let found = tenants::list(ctx, &filter, &PageQuery { limit: Some(MATCHES), cursor: None }).await?;
    let open = |target, id, label| {
        html!(r#"<li><a class="item" href="{}">{}</a></li>"#, with_query(target, &[("tenantId", id)]), label)
    };
    let mut items = Html::default();
    if let Mode::Open { target, all: true } = mode
        && wanted.is_empty()
        && ctx.principal().caller.reach(ctx.now).is_none()
    {
        items.push(open(
            target,
            "all",
            pair(html!("<strong>All organizations</strong>"), "Users, projects, records and audit entries"),
        ));
    }
    for tenant in &found.items {
        let id = tenant.id.as_str();
        items.push(match mode {
            Mode::Open { target, .. } => open(target, id, describe(tenant)),
            Mode::Field { name, chosen } => html!(
                r#"<li><label class="item choice"><input type="radio" name="{}" value="{}" required{}>{}</label></li>"#,
                name,
                id,
                (id == chosen).then_some(" checked"),
                describe(tenant)
            ),
        });
    }
    if items.is_empty() {
        return Ok(paragraph(muted("No organization matches.")));
    }
    Ok(html!(
        "<ul>{}</ul>{}",
        items,
        found.next_cursor.map(|_| paragraph(muted("There are more. Type to narrow the list.")))
    ))
}

fn describe(tenant: &Tenant) -> Html {
    html!(
        r#"{}<span class="pair tally">{}<small>{}</small></span>"#,
        pair(html!("<strong>{}</strong>", &tenant.name), code(tenant.id.as_str())),
        status(tenant.status.as_str()),
        count(tenant.user_count, "user")
    )
}

/// `source` answers with `matches` for the `q` that the script adds to it.
pub fn around(source: &str, typed: &str, matches: Html) -> Html {
    html!(
        r#"<div class="picker" data-picker="{}"><input type="search" name="q" value="{}" placeholder="Search by name or id" aria-label="Search organizations" autocomplete="off"><div data-results aria-live="polite">{}</div></div>"#,
        with_query(source, &[("fragment", "1")]),
        typed,
        matches
    )
}

fn opener(req: &Request, target: &str, offer: Offer, matches: Html) -> Html {
    let all = if offer == Offer::AllToo { "1" } else { "" };
    let typed = if matches.is_empty() { "" } else { req.query.get("q") };
    html!(
        r#"<form action="{}"><input type="hidden" name="target" value="{}"><input type="hidden" name="all" value="{}">{}</form>"#,
        SOURCE,
        target,
        all,
        around(&with_query(SOURCE, &[("target", target), ("all", all)]), typed, matches)
    )
}

/// For the header. It searches only once it is opened.
pub fn switcher(req: &Request, target: &str) -> Html {
    opener(req, target, Offer::AllToo, Html::default())
}

/// The page in place of `target`, until an organization is chosen.
pub async fn ask(req: &Request, target: &str, all: bool) -> Result<Reply> {
    let found = matches(req.ctx()?, req.query.get("q"), Mode::Open { target, all }).await?;
    let offer = if all { Offer::AllToo } else { Offer::EachAlone };
    View::new("Choose an organization")
        .lead("This device remembers your choice, and you can switch at the top of any page.")
        .with(Card::new("Your organizations").with(opener(req, target, offer, found)))
        .reply()
}

/// What `field` sent.
pub fn posted(req: &Request, name: &str) -> Result<TenantId> {
    req.posted
        .has(name)
        .then(|| req.posted.get(name).into())
        .ok_or_else(|| Error::invalid("Choose an organization"))
}

/// For a form: sets `name` to an organization's id.
pub async fn field(req: &Request, name: &str, label: &str) -> Result<Html> {
    let typed = req.posted.get("q");
    let found = matches(req.ctx()?, typed, Mode::Field { name, chosen: req.posted.get(name) }).await?;
    let picker = around(&with_query(SOURCE, &[("field", name)]), typed, found);
    Ok(html!(r#"<fieldset class="field"><legend>{}</legend>{}</fieldset>"#, label, picker))
}

/// Whether "All organizations" is among the choices.
#[derive(PartialEq)]
enum Offer {
    EachAlone,
    AllToo,
}
