//! The audit log: filters, details, the state of the chain, and exports.

use axum::body::Body;
use futures_util::{StreamExt, stream};
use partywall_model::audit::{Entry, Outcome};
use partywall_ops::{audit, audit::AuditFilter};

use super::{console::span::Organizations, frame::with_query, prelude::*, ui::export};

const COLUMNS: [&str; 13] = [
    "seq",
    "time",
    "tenantId",
    "action",
    "outcome",
    "actorId",
    "actorEmail",
    "actorRoles",
    "target",
    "ip",
    "requestId",
    "details",
    "hash",
];

pub fn pages() -> Vec<Page> {
    let read = &[Permission::AuditRead];
    vec![
        page!(Console "/admin/audit", list).needs(read).spans().nav(
            Section::Governance,
            Icon::List,
            "Audit log",
        ),
        page!(Console "/admin/audit/export", download).needs(read).spans(),
        page!(Console "/admin/audit/chain", chain).needs(read),
        page!(Console "/admin/audit/checkpoint", checkpoint).needs(read),
    ]
}

fn filter(req: &Request) -> Result<AuditFilter> {
    Ok(AuditFilter {
        action: req.query.optional("action"),
        outcome: Outcome::parse(req.query.get("outcome")),
        actor_id: req.query.optional("actorId"),
        target: req.query.optional("target"),
        since: req.query.date("since")?,
        until: req.query.end_of_date("until")?,
    })
}

pub fn actor(entry: &Entry) -> &str {
    entry.actor.email.as_deref().or(entry.actor.id.as_deref()).unwrap_or("Not signed in")
}

fn frame(req: &Request, title: &str) -> Result<View> {
    let views = [("Entries", "/admin/audit"), ("Chain", "/admin/audit/chain")];
    let views = tabs(views.map(|(label, path)| (label, req.url(path), req.path() == path)).into());
    Ok(View::new(title).with((!req.viewer()?.spans()).then_some(views)))
}

async fn list(req: &Request) -> Result<Reply> {
    let found = audit::list(req.ctx()?, &filter(req)?, &req.paging()).await?;
    let organizations =
        Organizations::of(req, found.items.iter().map(|entry| &entry.tenant_id).collect()).await?;
    let row = |entry: &Entry| {
        parts![
            pair(code(&entry.action), entry.target.as_ref()),
            status(entry.outcome.as_str()),
            organizations.name(&entry.tenant_id),
            pair(actor(entry), entry.ip.as_ref()),
            time(entry.time),
            req.popup("Details", &format!("Entry {}", entry.seq), details(req, entry)),
        ]
    };
    let table = Table::new(&["Action", "Outcome", "Organization", "Actor", "Time", ""])
        .rows(found.items.iter().map(row))
        .empty("No entry matches", "An action must be written in full, such as user.create.")
        .pager(req.pager(&found.next_cursor));
    let outcomes =
        vec![Choice::new("", "Any"), Choice::new("success", "Success"), Choice::new("denied", "Denied")];
    let filters = req.filters(vec![
        Field::text("action", "Action"),
        Field::select("outcome", "Outcome", outcomes),
        Field::text("actorId", "Actor's id"),
        Field::text("target", "Target's id"),
        Field::input("date", "since", "From"),
        Field::input("date", "until", "To"),
    ]);
    let export = |format, label| {
        let query = req.query.iter().filter(|(name, _)| *name != "cursor").chain([("format", format)]);
        button_link(&with_query("/admin/audit/export", &query.collect::<Vec<_>>()), label)
    };
    frame(req, "Audit log")?
        .action(export("csv", "Export CSV"))
        .action(export("jsonl", "Export JSON Lines"))
        .with(filters)
        .with(table)
        .reply()
}

fn details(req: &Request, entry: &Entry) -> Html {
    let narrow = |name, id: &Option<String>| {
        id.as_ref().map(|id| link(&req.here(&[(name, id), ("cursor", "")]), code(id))).into()
    };
    let facts = facts(vec![
        ("Action", html!("{} {}", code(&entry.action), status(entry.outcome.as_str()))),
        ("Time", code(&entry.time.to_string())),
        ("Organization id", code(entry.tenant_id.as_str())),
        ("Actor", actor(entry).into()),
        ("Actor's id", narrow("actorId", &entry.actor.id)),
        ("Roles", entry.actor.roles.join(", ").into()),
        ("Target", narrow("target", &entry.target)),
        ("Address", entry.ip.as_ref().into()),
        ("Request", entry.request_id.as_deref().map(code).into()),
        ("Hash", code(&entry.hash)),
    ]);
    html!("{}{}", facts, json(&entry.details))
}

fn csv_row(entry: Entry) -> Vec<String> {
    let Entry { seq, time, tenant_id, action, outcome, actor, target, ip, request_id, details, hash } = entry;
    let known = [seq.to_string(), time.to_string(), tenant_id.to_string(), action, outcome.to_string()];
    let optional = [actor.id, actor.email, Some(actor.roles.join(" ")), target, ip, request_id];
    known
        .into_iter()
        .chain(optional.map(Option::unwrap_or_default))
        .chain([details.get().to_owned(), hash])
        .collect()
}

fn lines(entries: Vec<Entry>, as_csv: bool) -> Result<Vec<u8>> {
    if as_csv {
        return export::csv_lines(&entries.into_iter().map(csv_row).collect::<Vec<_>>());
    }
    let mut lines = Vec::new();
    for entry in entries {
        serde_json::to_writer(&mut lines, &entry).map_err(Error::internal)?;
        lines.push(b'\n');
    }
    Ok(lines)
}

/// Every entry that the filter matches, a page at a time. A failure on the way breaks the download
/// off, so that a part never passes for the whole.
async fn download(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?.clone();
    let filter = filter(req)?;
    let as_csv = req.query.get("format") != "jsonl";
    let first = audit::list(&ctx, &filter, &PageQuery::largest(None)).await?;
    let head = if as_csv { export::csv_head(&COLUMNS)? } else { Vec::new() };
    let start = [head, lines(first.items, as_csv)?].concat();
    let rest = stream::try_unfold(first.next_cursor, move |cursor| {
        let ctx = ctx.clone();
        let filter = filter.clone();
        async move {
            while cursor.is_some() {
                match audit::list(&ctx, &filter, &PageQuery::largest(cursor.clone())).await {
                    Err(Error { retry_after: Some(seconds), .. }) => {
                        tokio::time::sleep(std::time::Duration::from_secs(seconds.into())).await
                    }
                    Err(error) => return Err(error),
                    Ok(page) => return Ok(Some((lines(page.items, as_csv)?, page.next_cursor))),
                }
            }
            Ok(None)
        }
    });
    let (extension, media_type) = if as_csv { ("csv", export::CSV) } else { ("jsonl", "application/jsonl") };
    let name = format!("audit-{}.{extension}", iso_date(req.request_info.now));
    Reply::download(&name, media_type, Body::from_stream(stream::iter([Ok(start)]).chain(rest)))
}

/// A page of its own, since it reads the whole log.
async fn chain(req: &Request) -> Result<Reply> {
    let verified = audit::verify(req.ctx()?).await?;
    let verdict = if verified.valid {
        notice(
            Tone::Good,
            format!("The chain is intact. Entries checked just now: {}.", number(verified.entries)),
        )
    } else {
        notice(Tone::Bad, format!("The chain is broken. {}", verified.problem.unwrap_or_default()))
    };
    let first_bad = verified.first_bad_seq.map(|seq| facts(vec![("First bad entry", number(seq).into())]));
    let checkpoint = Card::new("Keep a checkpoint")
        .note("A signed statement of where the chain stands. Only one kept elsewhere proves that the newest entries were not cut off.")
        .with(row(parts![button_link(&req.url("/admin/audit/checkpoint"), "Download a checkpoint")]));
    frame(req, "Audit chain")?
        .with(
            Card::new("Status")
                .note("Each entry's hash covers the one before it, so a change to any shows.")
                .with(verdict)
                .with(first_bad),
        )
        .with(checkpoint)
        .reply()
}

async fn checkpoint(req: &Request) -> Result<Reply> {
    let signed = audit::checkpoint(req.ctx()?).await?;
    let file = serde_json::to_string(&signed).map_err(Error::internal)? + "\n";
    Reply::download(&format!("checkpoint-{}.json", signed.seq), "application/json", file.into())
}
