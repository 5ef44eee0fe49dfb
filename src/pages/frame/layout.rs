//! The two layouts: a card by itself, and the shell of the console, the portal and the documentation.

use askama::Template;
use data_encoding::BASE64URL_NOPAD;
use partywall_model::{Error, Result, permissions::Permission};
use partywall_ops::delivery::notifications;

use super::{Area, Page, Request, Section, View, Viewer, reply::FLASH_COOKIE, with_query};
use crate::{
    http::CSRF_FIELD,
    pages::{
        PAGES, assets, compliance, picker,
        ui::{Html, Icon, Tone, html, notice, reason},
    },
};

pub struct NavGroup {
    pub title: &'static str,
    pub links: Vec<NavLink>,
}

pub struct NavLink {
    pub label: Html,
    pub href: String,
    pub current: bool,
}

struct Person {
    name: String,
    email: String,
    initials: String,
    roles: String,
    unread: i64,
    place: &'static str,
    /// For someone in the portal who also has the console.
    console: Option<String>,
}

#[derive(Template)]
#[template(path = "bare.html")]
struct Bare<'a> {
    view: &'a View,
    name: &'a str,
    assets: u64,
    mark: Html,
    message: Html,
    sign_out: Html,
    crumbs: Vec<(String, String)>,
    /// A site behind forward-auth serves the sign-in pages, but not the documentation.
    public_url: &'a str,
}

#[derive(Template)]
#[template(path = "shell.html")]
struct Shell<'a> {
    view: &'a View,
    name: &'a str,
    assets: u64,
    mark: Html,
    message: Html,
    sign_out: Html,
    crumbs: Vec<(String, String)>,
    req: &'a Request,
    home: String,
    switcher: Html,
    badge: Html,
    person: Option<Person>,
    in_docs: bool,
    navigation: &'a [NavGroup],
}

pub(super) async fn render(req: &Request, view: &View) -> Result<String> {
    let viewer = req.viewer.as_ref();
    let area = req.page.map(|page| page.area);
    let name = viewer.map_or("Partywall", Viewer::organization_name);
    let assets = *assets::VERSION;
    let mark = mark(req);
    let message = message(req);
    let sign_out = sign_out(req);
    let in_docs = area == Some(Area::Docs);
    if matches!(area, Some(Area::Public | Area::Step)) || viewer.is_none() && !in_docs {
        let public_url = req.request_info.pw.public_url();
        let bare = Bare { view, name, assets, mark, message, sign_out, crumbs: Vec::new(), public_url };
        return bare.render().map_err(Error::internal);
    }
    let start = match (area, viewer) {
        (Some(Area::Portal), _) => "/cm",
        (_, Some(viewer)) => viewer.home(),
        (_, None) => "/docs/",
    };
    let home = req.url(start);
    let within = |page: &&Page| {
        req.path.strip_prefix(page.path).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    };
    let entry = PAGES
        .iter()
        .filter(|page| page.nav.is_some() && area.is_some())
        .filter(within)
        .max_by_key(|page| page.path.len());
    let mut crumbs = vec![(name.to_owned(), home.clone())];
    let parent = entry.filter(|entry| entry.path != req.path && entry.path != start);
    crumbs.extend(parent.and_then(|parent| Some((parent.nav?.2.to_owned(), req.url(parent.path)))));
    crumbs.extend(view.crumbs.iter().cloned());

    let mut own = Vec::new();
    let mut switcher = Html::default();
    let mut badge = Html::default();
    let mut person = None;
    if let Some(viewer) = viewer {
        own = navigation(req, viewer, start, entry);
        person = Some(describe(req, viewer).await);
        if viewer.several {
            // What is below an entry belongs to one organization, so a switch goes back to the entry.
            switcher = picker::switcher(req, entry.map_or(start, |entry| entry.path));
        }
        if !in_docs && !viewer.spans() && !viewer.has_not_chosen() {
            badge = context_badge(req, name).await;
        }
    }
    let navigation: &Vec<NavGroup> = view.navigation.as_ref().unwrap_or(&own);
    Shell {
        view,
        name,
        assets,
        mark,
        message,
        sign_out,
        crumbs,
        req,
        home,
        switcher,
        badge,
        person,
        in_docs,
        navigation,
    }
    .render()
    .map_err(Error::internal)
}

fn navigation(req: &Request, viewer: &Viewer, start: &str, current: Option<&Page>) -> Vec<NavGroup> {
    let area = if start == "/cm" { Area::Portal } else { Area::Console };
    let listed =
        PAGES.iter().filter(|page| page.area == area && page.admits(viewer) && (page.listed)(viewer));
    let mut entries: Vec<(Section, Icon, &str, &str)> = listed
        .filter_map(|page| page.nav.map(|(section, icon, label)| (section, icon, label, page.path)))
        .collect();
    entries.sort_by_key(|entry| entry.0);
    let link = |&(_, icon, label, path): &(Section, Icon, &str, &str)| NavLink {
        label: html!("{}{}", icon.html(), label),
        href: req.url(path),
        current: current.is_some_and(|current| current.path == path),
    };
    let sections = entries.chunk_by(|one, other| one.0 == other.0);
    sections
        .map(|section| NavGroup { title: section[0].0.title(), links: section.iter().map(link).collect() })
        .collect()
}

fn initials(name: &str, most: usize) -> String {
    let firsts =
        name.split_whitespace().filter_map(|word| word.chars().find(|letter| letter.is_alphanumeric()));
    firsts.take(most).flat_map(char::to_uppercase).collect()
}

fn mark(req: &Request) -> Html {
    match req.viewer.as_ref().filter(|viewer| !viewer.spans()).map(|viewer| &viewer.me.organization) {
        None => html!(r#"<img class="mark" src="/assets/icon.svg" alt="">"#),
        Some(tenant) if tenant.has_logo => {
            html!(
                r#"<img class="mark" src="{}" alt="">"#,
                with_query("/account/logo", &[("tenantId", tenant.id.as_str())])
            )
        }
        Some(tenant) => {
            html!(r#"<span class="mark" aria-hidden="true">{}</span>"#, initials(&tenant.name, 1))
        }
    }
}

/// A refusal that no form has shown, or what the last action left to say.
fn message(req: &Request) -> Html {
    if let Some(error) = req.take_refusal() {
        return notice(Tone::Bad, reason(error));
    }
    let flash = req.cookie(FLASH_COOKIE).and_then(|value| BASE64URL_NOPAD.decode(value.as_bytes()).ok());
    flash.and_then(|bytes| String::from_utf8(bytes).ok()).map(|text| notice(Tone::Good, text)).into()
}

fn sign_out(req: &Request) -> Html {
    let form = |_| {
        html!(
            r#"<form method="post" action="/logout"><input type="hidden" name="_action" value="sign_out"><input type="hidden" name="{}" value="{}"><button class="item">Sign out</button></form>"#,
            CSRF_FIELD,
            req.csrf_token()
        )
    };
    req.session().map(form).into()
}

async fn describe(req: &Request, viewer: &Viewer) -> Person {
    let me = &viewer.me;
    let name = me.name.clone().unwrap_or_else(|| me.id.clone());
    let unread = async { notifications::unread(req.ctx()?).await };
    Person {
        initials: initials(&name, 2),
        name,
        email: me.email.clone().unwrap_or_default(),
        roles: me.roles.iter().map(|role| role.title()).collect::<Vec<_>>().join(", "),
        // The frame also goes round refusals, so it does without what is refused.
        unread: unread.await.map_or(0, |count| count.unread),
        place: if viewer.home() == "/cm" { "the portal" } else { "the console" },
        console: (req.page.is_some_and(|page| page.area == Area::Portal) && viewer.home() != "/cm")
            .then(|| req.url(viewer.home())),
    }
}

async fn context_badge(req: &Request, organization: &str) -> Html {
    let pack = compliance::current_pack(req).await.unwrap_or_default();
    let pack = html!("<span>{}</span>", pack.as_ref().map_or("No pack", |pack| &pack.name));
    html!(
        r#"<a class="context" href="{0}" title="Change the environment or pack"><span>{1}</span><span class="{2}">{2}</span>{3}</a>"#,
        req.url("/account/context"),
        organization,
        req.environment().as_str(),
        req.can(Permission::PackRead).then_some(pack)
    )
}
