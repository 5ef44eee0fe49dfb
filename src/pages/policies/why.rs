//! "Why?": try a decision, and see each step and rule behind it.

use partywall_model::policies::PolicyVersion;
use partywall_ops::policies::{
    explain::{self, Explanation, Rule, Step, Why, WhyAction, WhyEntity},
    versions::{self, PolicyFilter},
};

use crate::pages::prelude::*;

pub fn pages() -> Vec<Page> {
    vec![page!(Console "/admin/why", show; ask).needs(&[Permission::AccessCheck]).nav(
        Section::Governance,
        Icon::Question,
        "Why?",
    )]
}

async fn show(req: &Request) -> Result<Reply> {
    view(
        req,
        parts![empty(
            "Nothing asked yet",
            "Name someone, an action and a resource. Nothing is changed by asking."
        )],
    )
    .await
}

async fn view(req: &Request, answer: Vec<Html>) -> Result<Reply> {
    // The address may fill the form in, so that other pages can link to a question.
    let values = if req.posted.has("_action") { &req.posted } else { &req.query };
    let text = |name, label| Field::text(name, label).value(values.get(name));
    let mut form = req
        .form("ask", "Explain")
        .field(
            text("subject", "Who").hint("A user's email, id or external id, or the id of an app or API key."),
        )
        .field(text("action", "Action").hint("read, create, update, delete, or one of your application's."))
        .field(
            text("type", "Resource type")
                .hint("A collection, such as people, or one of your application's types."),
        )
        .field(text("id", "Resource id").optional())
        .field(
            Field::code("properties", "Properties")
                .optional()
                .value(values.get("properties"))
                .hint("JSON. A stored record's own data is used unless you give this."),
        )
        .field(text("project", "Project").optional().hint("Its id or ref."))
        .field(
            text("permission", "Permission")
                .optional()
                .hint("The collection's, or else type.action, unless you name one."),
        );
    if req.can(Permission::PolicyRead) {
        let versions =
            versions::list(req.ctx()?, &PolicyFilter::default(), &PageQuery::default()).await?.items;
        let choice = |policy: &PolicyVersion| {
            Choice::new(policy.id.as_str(), &format!("Version {} ({})", policy.version, policy.status))
        };
        let choices = [Choice::new("", "The one in force")].into_iter().chain(versions.iter().map(choice));
        form = form.field(
            Field::select("policy", "Policy", choices.collect()).optional().value(values.get("policy")),
        );
    }
    let form = parts![Card::new("Question").with(form)];
    let asked = req.posted.has("_action");
    View::new("Why?")
        .lead("Try a decision, and see which step allows or refuses it, and the role or rule behind that.")
        .with(if asked { columns(answer, form) } else { columns(form, answer) })
        .reply()
}

async fn ask(req: &Request) -> Result<Reply> {
    let typed = &req.posted;
    let subject = req.posted.text("subject");
    let kind = match subject.split_once('-').filter(|(_, rest)| rest.len() == 32 && !rest.contains('@')) {
        Some(("app", _)) => "app",
        Some(("key", _)) => "api_key",
        _ => "user",
    };
    let why = Why {
        subject: WhyEntity { kind: kind.to_owned(), id: Some(subject), properties: None },
        action: WhyAction { name: typed.text("action"), properties: None },
        resource: WhyEntity {
            kind: typed.text("type"),
            id: typed.optional("id"),
            properties: typed
                .has("properties")
                .then(|| typed.json("properties", "Properties"))
                .transpose()?,
        },
        permission: typed.optional("permission"),
        project: typed.optional("project"),
        policy_id: typed.optional("policy").map(|id| id.as_str().into()),
        context: None,
        ip: None,
        time: None,
    };
    view(req, answer(&explain::explain(req.ctx()?, why).await?)).await
}

fn answer(told: &Explanation) -> Vec<Html> {
    let verdict = match told.steps.last().filter(|_| !told.decision) {
        Some(refusal) => notice(Tone::Bad, format!("Denied. {}.", refusal.detail)),
        None => notice(Tone::Good, format!("Allowed, with the permission {}.", told.permission)),
    };
    let step = |step: &Step| {
        let outcome = if step.passed { badge(Tone::Good, "Passed") } else { badge(Tone::Bad, "Refused") };
        parts![pair(sentence_case(step.step.as_str()), &step.detail), outcome]
    };
    let rule =
        |rule: &Rule| parts![pair(code(&rule.name), format!("{}:{}", rule.file, rule.line)), &rule.detail];
    let rules = told.policy_version.filter(|_| !told.rules.is_empty()).map(|version| {
        Card::new(&format!("Rules of version {version}"))
            .with(Table::new(&["Rule", "What happened"]).rows(told.rules.iter().map(rule)))
            .with(
                (!told.output.is_empty())
                    .then(|| disclosure("What it printed", pre(&told.output.join("\n")))),
            )
    });
    let steps = Card::new("Steps").with(Table::new(&["Step", "Outcome"]).rows(told.steps.iter().map(step)));
    parts![
        verdict,
        steps,
        rules,
        told.input.as_deref().map(|input| disclosure("The policy's input", json(input)))
    ]
}
