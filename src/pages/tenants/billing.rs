//! The plan, its limits and the invoices.

use partywall_model::billing::{Amounts, Entitlements, Invoice, Meter};
use partywall_ops::{
    tenants,
    tenants::{TenantChange, billing, billing::Billing},
};

use crate::pages::prelude::*;

pub fn pages() -> Vec<Page> {
    let read = &[Permission::BillingRead];
    vec![
        page!(Console "/admin/billing", show; set_entitlements).needs(read).nav(
            Section::Organization,
            Icon::Card,
            "Billing",
        ),
        page!(Console "/admin/billing/invoices/{id}", pdf).needs(read),
    ]
}

fn label(meter: Meter) -> String {
    if meter == Meter::StorageBytes { "Storage".to_owned() } else { sentence_case(meter.as_str()) }
}

/// An amount is in the currency's smallest unit, and ISO 4217 gives most of them two decimals.
fn money(invoice: &Invoice) -> String {
    let decimals = match invoice.currency.as_str() {
        "BIF" | "CLP" | "DJF" | "GNF" | "ISK" | "JPY" | "KMF" | "KRW" | "PYG" | "RWF" | "UGX" | "VND"
        | "VUV" | "XAF" | "XOF" | "XPF" => 0,
        "BHD" | "IQD" | "JOD" | "KWD" | "LYD" | "OMR" | "TND" => 3,
        _ => 2,
    };
    let unit = 10_i64.pow(decimals);
    let whole = number((invoice.amount / unit).saturating_abs());
    let part = (invoice.amount % unit).abs();
    let fraction =
        if decimals == 0 { String::new() } else { format!(".{part:0width$}", width = decimals as usize) };
    format!("{}{whole}{fraction} {}", if invoice.amount < 0 { "-" } else { "" }, invoice.currency)
}

async fn show(req: &Request) -> Result<Reply> {
    let ctx = req.ctx()?;
    // Read first: a version older than the values beside it can only refuse the form.
    let mut version = None;
    if req.can(Permission::TenantManage) {
        version = Some(tenants::get_with_version(ctx, &req.viewer()?.me.tenant_id).await?.version);
    }
    let plan = billing::get(ctx).await?;
    let invoices = billing::invoices(ctx, &req.paging()).await?;
    let usage = |meter: &Meter| {
        let used = plan.usage.get(*meter).unwrap_or(0);
        let limit = plan.entitlements.limits.get(*meter);
        let amount = if *meter == Meter::StorageBytes { bytes } else { number };
        parts![
            label(*meter),
            amount(used),
            limit.map_or(muted("No limit"), |limit| amount(limit).into()),
            limit.map(|limit| progress(&label(*meter), used, limit))
        ]
    };
    let usage = Table::new(&["What", "Used", "Limit", "Share"]).rows(Meter::ALL.iter().map(usage));
    let invoice = |each: &Invoice| {
        let pdf = each
            .has_pdf
            .then(|| button_link(&req.url(&format!("/admin/billing/invoices/{}", each.id)), "PDF"));
        parts![&each.number, date(each.issued_at), money(each), status(each.status.as_str()), pdf]
    };
    let invoices = Table::new(&["Invoice", "Issued", "Amount", "Status", ""])
        .rows(invoices.items.iter().map(invoice))
        .empty("No invoices", "They show here once they are issued.")
        .pager(req.pager(&invoices.next_cursor));
    let features = badges(plan.entitlements.features.iter().map(String::as_str));
    let summary = Card::new("Plan")
        .action(version.map(|version| entitlements(req, &plan, version)))
        .with(facts(vec![("Name", (&plan.plan).into()), ("Features", features)]));
    View::new("Billing")
        .action(plan.portal_url.as_ref().map(|url| button_link(url, "Open the billing portal")))
        .with(columns(parts![Card::new("Usage").with(usage)], parts![summary]))
        .with(Card::new("Invoices").with(invoices))
        .reply()
}

fn entitlements(req: &Request, plan: &Billing, version: i64) -> Html {
    let limit = |meter: &Meter| {
        let name =
            format!("{}{}", label(*meter), if *meter == Meter::StorageBytes { ", in bytes" } else { "" });
        let current = plan.entitlements.limits.get(*meter).map(|limit| limit.to_string());
        Field::input("number", meter.as_str(), &name)
            .values(current.as_deref())
            .attribute("min", "0")
            .optional()
    };
    let features = Vec::from_iter(plan.entitlements.features.iter().cloned()).join("\n");
    req.form("set_entitlements", "Save")
        .version(version)
        .with(paragraph("Leave a limit empty for none."))
        .fields(Meter::ALL.iter().map(limit).collect())
        .field(Field::area("features", "Features").value(&features).hint("One a line.").optional())
        .field(Field::input("url", "portal", "Billing portal").values(plan.portal_url.as_deref()).optional())
        .quiet()
        .dialog("Edit entitlements")
}

async fn set_entitlements(req: &Request) -> Result<Reply> {
    let limit = |meter: Meter| req.posted.number::<i64>(meter.as_str(), &label(meter));
    Meter::ALL.iter().try_for_each(|meter| limit(*meter).map(drop))?;
    let features = req.posted.get("features").lines().map(str::trim).filter(|line| !line.is_empty());
    let entitlements = Entitlements {
        limits: Amounts::from_fn(|meter| limit(meter).ok().flatten()),
        features: features.map(str::to_owned).collect(),
    };
    let change = TenantChange {
        entitlements: Some(entitlements),
        billing_portal_url: Some(req.posted.optional("portal")),
        ..TenantChange::default()
    };
    tenants::update(req.ctx()?, &req.viewer()?.me.tenant_id, change, &req.if_match()).await?;
    req.done("The entitlements are saved.")
}

async fn pdf(req: &Request) -> Result<Reply> {
    let (invoice, file) = billing::pdf(req.ctx()?, &req.param("id").into()).await?;
    Reply::download(&format!("{}.pdf", invoice.number), "application/pdf", file.into())
}
