//! Who the reader is, what they may do, and how they sign in.

use partywall_model::permissions::Permissions;
use partywall_ops::sign_in::{
    change_password, change_password::PasswordChange, sessions, sessions::ListedSession,
};

use crate::pages::prelude::*;

pub fn page() -> Page {
    page!(Account "/account", show; change_password, end_session)
}

pub fn in_plain_words(permissions: &Permissions) -> Html {
    let line =
        |name: &str| Permission::parse(name).map_or_else(|| code(name), |known| known.meaning().into());
    let custom = permissions
        .has_every_custom()
        .then(|| "Everything that the organization's own application defines".into());
    let lines: Vec<Html> = permissions.names().map(line).chain(custom).collect();
    if lines.is_empty() { paragraph(muted("Nothing yet. An admin can give a role.")) } else { list(lines) }
}

async fn show(req: &Request) -> Result<Reply> {
    let me = &req.viewer()?.me;
    let roles = me.roles.iter().map(|role| pair(role.title(), role.summary()));
    let identity = Card::new(&format!("Organization: {}", me.organization.name)).with(facts(vec![
        ("Organization id", code(me.tenant_id.as_str())),
        ("Name", me.name.as_ref().into()),
        ("Email", me.email.as_ref().into()),
        ("User id", code(&me.id)),
        ("Roles", roles.collect()),
        ("Groups", (!me.groups.is_empty()).then(|| badges(me.groups.iter().map(String::as_str))).into()),
        (
            "Projects",
            me.project_ids
                .listed()
                .map_or("All".to_owned(), |ids| format!("Limited to {}", count(ids.len(), "project")))
                .into(),
        ),
    ]));
    let password = req
        .form("change_password", "Change password")
        .with(paragraph("Your other sessions will end."))
        .field(Field::password("current", "Current password", "current-password"))
        .field(Field::password("password", "New password", "new-password"))
        .field(Field::password("repeated", "Repeat it", "new-password"));
    let (state, factor) = if me.mfa_enabled {
        (badge(Tone::Good, "On"), button_link(&req.url("/account/second-factor"), "Manage second factor"))
    } else {
        (badge(Tone::Plain, "Off"), button_link("/account/enrol", "Set up a second factor"))
    };
    let signing_in = Card::new("Signing in")
        .with(facts(vec![("Second factor", state)]))
        .with(row(parts![password.quiet().dialog("Change password"), factor]));
    let permissions = Card::new("What you may do").with(in_plain_words(&me.permissions));
    View::new("Profile")
        .with(columns(parts![identity, signing_in, sessions(req).await?], parts![permissions]))
        .reply()
}

/// "Firefox on Linux". The order matters, since browsers name those that they descend from.
fn device(user_agent: &str) -> String {
    let find = |known: &[(&str, &'static str)]| {
        known.iter().find(|(sign, _)| user_agent.contains(sign)).map(|(_, name)| *name)
    };
    let browser =
        find(&[("Edg/", "Edge"), ("Firefox/", "Firefox"), ("Chrome/", "Chrome"), ("Safari/", "Safari")]);
    let system = find(&[
        ("Android", "Android"),
        ("iPhone", "iOS"),
        ("Windows", "Windows"),
        ("Mac OS", "macOS"),
        ("Linux", "Linux"),
    ]);
    browser
        .zip(system)
        .map_or("Another client".to_owned(), |(browser, system)| format!("{browser} on {system}"))
}

async fn sessions(req: &Request) -> Result<Card> {
    let found = sessions::list(req.ctx()?, &req.paging()).await?;
    let row = |ListedSession { session, current }: &ListedSession| {
        let end = || req.form("end_session", "End").hidden("id", session.id.as_str()).button();
        let control = if *current { badge(Tone::Info, "This session") } else { end() };
        parts![pair(device(&session.user_agent), &session.ip), time(session.created_at), control]
    };
    let table = Table::new(&["Device", "Signed in", ""]).rows(found.items.iter().map(row));
    Ok(Card::new("Sessions").with(table.pager(req.pager(&found.next_cursor))))
}

async fn change_password(req: &Request) -> Result<Reply> {
    let change = PasswordChange {
        current_password: req.posted.raw("current").to_owned(),
        new_password: req.posted.new_password()?,
    };
    change_password::change_password(req.ctx()?, change).await?;
    req.done("Your password is changed, and your other sessions have ended.")
}

async fn end_session(req: &Request) -> Result<Reply> {
    sessions::end(req.ctx()?, &req.posted.get("id").into()).await?;
    req.done("The session has ended.")
}
