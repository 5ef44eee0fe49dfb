//! The samples' projects, data, settings, partners and billing.

use partywall_model::{ids::UserId, records::Tier, time::DAY};
use serde_json::{Value, json};

use super::{Stage, input};
use crate::{
    clients::{api_keys, apps},
    data::{collections, records, storage},
    directory::{groups, roles, users},
    prelude::*,
    runtime::etag::IfMatch,
    tenants,
    tenants::{assignments, billing, partners, projects, settings},
};

pub(super) async fn seed(stage: &Stage<'_>) -> Result<()> {
    Box::pin(setting_sections(stage)).await?;
    Box::pin(acme(stage)).await?;
    Box::pin(data(stage)).await?;
    Box::pin(invoices(stage)).await
}

async fn setting_sections(stage: &Stage<'_>) -> Result<()> {
    let time = |title, default| json!({"type": "string", "title": title, "pattern": "^([01][0-9]|2[0-3]):[0-5][0-9]$", "default": default});
    let count = |title, max, default| json!({"type": "integer", "title": title, "minimum": 0, "maximum": max, "default": default});
    let flag = |title, default| json!({"type": "boolean", "title": title, "default": default});
    let choice = |title, options: &[&str]| json!({"type": "string", "title": title, "enum": options, "default": options[0]});
    let sections = [
        (
            "opening-hours",
            "Opening hours",
            "project",
            json!({
                "from": time("Opens at", "09:00"),
                "through": time("Closes at", "17:00"),
                "timeZone": choice("Time zone", &["Europe/Berlin", "Europe/Lisbon", "America/New_York"]),
                "weekends": flag("Open at weekends", false),
            }),
        ),
        (
            "call-limits",
            "Call limits",
            "project",
            json!({
                "concurrentCalls": count("Calls at once", 500, 10),
                "minutesPerCall": count("Longest call, in minutes", 240, 30),
            }),
        ),
        (
            "notification-preferences",
            "Notification preferences",
            "tenant",
            json!({
                "digest": choice("Summary by mail", &["weekly", "daily", "never"]),
                "missedCalls": flag("Tell us of missed calls", true),
                "replyTo": {"type": "string", "title": "Reply-to address", "format": "email"},
            }),
        ),
    ];
    for (name, title, scope, properties) in sections {
        let schema = json!({"type": "object", "properties": properties, "additionalProperties": false});
        settings::declare_section(
            &stage.operator(),
            name,
            input(json!({"title": title, "scope": scope, "schema": schema}))?,
            IfMatch::NONE,
        )
        .await?;
    }
    Ok(())
}

fn id_of(user: &Ctx) -> UserId {
    user.principal().id.as_str().into()
}

async fn acme(stage: &Stage<'_>) -> Result<()> {
    let admin = stage.user("admin@acme.example").await?;
    let engineer = stage.user("engineer@acme.example").await?;
    let berlin = projects::create(&engineer, input(json!({"name": "Berlin office"}))?).await?;
    projects::create(&engineer, input(json!({"name": "Lisbon office"}))?).await?;
    let manager = stage.user("manager@acme.example").await?;
    let staff = stage.user("staff@acme.example").await?;
    users::update(&admin, &id_of(&staff), input(json!({"projectIds": [berlin.id]}))?, IfMatch::NONE).await?;
    groups::create(&admin, input(json!({"name": "hr", "userIds": [id_of(&manager), id_of(&admin)]}))?)
        .await?;
    roles::create(
        &admin,
        input(json!({"name": "accountant", "permissions": ["billing.read", "invoice.send"]}))?,
    )
    .await?;
    apps::create(&engineer, input(json!({"name": "HR sync", "scopes": ["edm.read", "edm.write"]}))?).await?;
    let key = json!({"name": "Nightly report", "scopes": ["edm.read"], "expiresAt": admin.now + DAY * 90});
    api_keys::create(&engineer, input(key)?).await?;

    let northwind = stage.tenant("northwind").await?;
    let partner = stage.user("admin@northwind.example").await?;
    let consultant = stage.user("consultant@northwind.example").await?;
    let terms = json!({"projectIds": [berlin.id], "expiresAt": admin.now + DAY * 180});
    partners::engage(&admin, &northwind, input(terms)?, IfMatch::NONE).await?;
    partners::engage(
        &stage.user("admin@globex.example").await?,
        &northwind,
        input(json!({}))?,
        IfMatch::NONE,
    )
    .await?;
    for client in [stage.tenant("acme").await?, stage.tenant("globex").await?] {
        for (user, role) in [(&partner, "partner_admin"), (&consultant, "partner_user")] {
            assignments::assign(
                &partner,
                &id_of(user),
                &client,
                input(json!({"roles": [role]}))?,
                IfMatch::NONE,
            )
            .await?;
        }
    }
    Ok(())
}

async fn add(ctx: &Ctx, collection: &str, documents: impl IntoIterator<Item = Value>) -> Result<()> {
    for data in documents {
        records::create(ctx, collection, input(json!({"data": data}))?).await?;
    }
    Ok(())
}

async fn data(stage: &Stage<'_>) -> Result<()> {
    let manager = stage.user("manager@acme.example").await?;
    let engineer = stage.user("engineer@acme.example").await?;
    let person = |(name, department, title)| json!({"name": name, "department": department, "title": title});
    let people = [
        ("Jonas Becker", "Support", "Team lead"),
        ("Inês Carvalho", "Support", "Agent"),
        ("Tomasz Wójcik", "Engineering", "Site reliability engineer"),
        ("Fatima Zahra", "Finance", "Controller"),
    ];
    add(&manager, "people", people.map(person)).await?;
    let asset = |(name, kind, owner)| json!({"name": name, "kind": kind, "owner": owner});
    add(
        &manager,
        "assets",
        [("Billing database", "database", "Finance"), ("Phone system", "service", "Support")].map(asset),
    )
    .await?;
    add(
        &manager,
        "risks",
        [json!({"title": "Single carrier for inbound calls", "likelihood": 2, "impact": 4})],
    )
    .await?;
    let globex = stage.user("admin@globex.example").await?;
    add(&globex, "people", [("Maya Thompson", "Sales", "Account executive")].map(person)).await?;
    projects::create(&globex, input(json!({"name": "Head office"}))?).await?;

    let properties = json!({"subject": {"type": "string"}, "status": {"enum": ["open", "closed"]}});
    let schema = json!({"type": "object", "required": ["subject"], "properties": properties});
    collections::declare(
        &engineer,
        "tickets",
        input(json!({"scope": "project", "schema": schema}))?,
        IfMatch::NONE,
    )
    .await?;
    let subjects =
        [["Headset crackles on line 2", "Holiday greeting"], ["Add a Portuguese menu", "Voicemail is full"]];
    for (project, subjects) in
        projects::list(&manager, &PageQuery::default()).await?.items.iter().zip(subjects)
    {
        let mut manager = manager.clone();
        manager.project.and("projectId", &project.reference)?;
        add(&manager, "tickets", subjects.map(|subject| json!({"subject": subject, "status": "open"})))
            .await?;
        let hours = json!({"value": {"from": "08:00", "through": "18:00", "timeZone": "Europe/Berlin", "weekends": false}});
        settings::put(&manager, "opening-hours", input(hours)?, &IfMatch::default()).await?;
    }
    let theme = json!({"value": {"accent": "#2f5fd0", "density": "compact"}});
    storage::put(&engineer, Tier::Shared, "ui/theme", input(theme)?, &IfMatch::default()).await.map(drop)
}

/// A one-page PDF with a line of text.
fn pdf(text: &str) -> Vec<u8> {
    let content = format!("BT /F1 18 Tf 72 760 Td ({text}) Tj ET");
    let objects = [
        "<</Type/Catalog/Pages 2 0 R>>",
        "<</Type/Pages/Kids[3 0 R]/Count 1>>",
        "<</Type/Page/Parent 2 0 R/MediaBox[0 0 595 842]/Contents 4 0 R/Resources<</Font<</F1 5 0 R>>>>>>",
        &format!("<</Length {}>>\nstream\n{content}\nendstream", content.len()),
        "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>",
    ];
    let mut file = "%PDF-1.4\n".to_owned();
    let mut table = "xref\n0 6\n0000000000 65535 f \n".to_owned();
    for (number, object) in (1..).zip(objects) {
        table += &format!("{:010} 00000 n \n", file.len());
        file += &format!("{number} 0 obj\n{object}\nendobj\n");
    }
    format!("{file}{table}trailer\n<</Size 6/Root 1 0 R>>\nstartxref\n{}\n%%EOF\n", file.len()).into_bytes()
}

async fn invoices(stage: &Stage<'_>) -> Result<()> {
    let acme = stage.tenant("acme").await?;
    let operator = stage.operator().naming(&acme);
    let limits =
        json!({"users": 50, "projects": 10, "apps": 10, "records": 100_000, "storageBytes": 1 << 30});
    let entitlements = json!({"limits": limits, "features": ["call-recording", "sso"]});
    let change = json!({"entitlements": entitlements, "billingPortalUrl": "https://billing.example/acme"});
    tenants::update(&operator, &acme, input(change)?, IfMatch::NONE).await?;
    for (number, days_ago, status) in
        [("INV-1041", 65, "paid"), ("INV-1107", 35, "paid"), ("INV-1172", 5, "open")]
    {
        let issued_at = operator.now - DAY * days_ago;
        let new = json!({"number": number, "amount": 149_000, "currency": "EUR", "status": status, "issuedAt": issued_at});
        let invoice = billing::add_invoice(&operator, input(new)?).await?;
        billing::attach_pdf(&operator, &invoice.id, &pdf(&format!("Sample invoice {number}: EUR 1,490.00")))
            .await?;
    }
    Ok(())
}
