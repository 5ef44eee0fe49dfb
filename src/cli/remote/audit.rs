//! `partywall audit`, the part that asks a server.

use futures_util::{StreamExt, TryStreamExt};

use super::{output::Columns, *};

const COLUMNS: Columns = &[
    ("Time", "/time"),
    ("Tenant", "/tenantId"),
    ("Seq", "/seq"),
    ("Action", "/action"),
    ("Outcome", "/outcome"),
    ("Actor", "/actor/shown"),
    ("Target", "/target"),
];

#[derive(Subcommand)]
pub enum Audit {
    /// List an organization's entries, newest first
    List {
        /// Such as user.create
        #[arg(long)]
        action: Option<String>,
        #[arg(long, value_parser = ["success", "denied"])]
        outcome: Option<String>,
        /// A user, app or key
        #[arg(long, value_name = "ID")]
        actor: Option<String>,
        #[arg(long, value_name = "ID")]
        target: Option<String>,
        /// Such as 2026-01-31T00:00:00Z
        #[arg(long, value_name = "TIME")]
        since: Option<String>,
        #[arg(long, value_name = "TIME")]
        until: Option<String>,
        /// How many entries at most
        #[arg(long, short = 'n', default_value_t = 50, value_parser = clap::value_parser!(u32).range(1..))]
        limit: u32,
    },
    /// Have the server verify one organization's hash chain
    Check,
}

impl Operation for Audit {
    async fn run(self, api: &Api) -> Result<Output> {
        let Self::List { action, outcome, actor, target, since, until, limit } = self else {
            let report: Value = api.get(&["audit", "verify"]).send().await?;
            let broken = report["valid"] != true;
            let fields: Columns = &[
                ("Valid", "/valid"),
                ("Sound entries", "/entries"),
                ("First bad entry", "/firstBadSeq"),
                ("Problem", "/problem"),
            ];
            return Ok(Output::fields(report, &[fields]).failing(broken));
        };
        let filters = [
            ("action", action),
            ("outcome", outcome),
            ("actorId", actor),
            ("target", target),
            ("since", since),
            ("until", until),
        ];
        let request = filters
            .into_iter()
            .fold(api.get(&["audit"]), |request, (name, value)| request.query(name, value));
        let limit = limit as usize;
        let entries: Vec<Value> =
            request.list().page_size(limit.min(200)).stream().take(limit).try_collect().await?;
        let mut rows = entries.clone();
        for actor in rows.iter_mut().filter_map(|entry| entry.get_mut("actor")?.as_object_mut()) {
            let known =
                ["email", "id"].iter().filter_map(|field| actor.get(*field)).find(|value| !value.is_null());
            actor.insert("shown".to_owned(), known.cloned().unwrap_or_default());
        }
        Ok(Output::new(entries.into(), output::table(&rows, COLUMNS)))
    }
}
