//! Billing.

use partywall_ops::{
    Ctx,
    tenants::{billing, billing::MAX_PDF_BYTES},
};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Billing");
    routes.get(
        "/billing",
        "getBilling",
        "Read the plan, entitlements, usage and portal link",
        async |ctx: Ctx| billing::get(&ctx).await.map(Json),
    );
    routes.get(
        "/billing/invoices",
        "listInvoices",
        "List invoices, newest first",
        async |ctx: Ctx, Query(page)| billing::invoices(&ctx, &page).await.map(Json),
    );
    routes.post("/billing/invoices", "createInvoice", "Supply an invoice", async |ctx: Ctx, Body(new)| {
        billing::add_invoice(&ctx, new).await.map(Created)
    });
    routes.patch(
        "/billing/invoices/{id}",
        "updateInvoice",
        "Change an invoice's status",
        async |ctx: Ctx, Path(id), Body(change)| billing::update_invoice(&ctx, &id, change).await.map(Json),
    );
    routes.put(
        "/billing/invoices/{id}/pdf",
        "putInvoicePdf",
        "Supply an invoice's PDF",
        async |ctx: Ctx, Path(id), File::<MAX_PDF_BYTES>(pdf)| {
            billing::attach_pdf(&ctx, &id, &pdf).await.map(Json)
        },
    );
    routes.get(
        "/billing/invoices/{id}/pdf",
        "getInvoicePdf",
        "Download an invoice's PDF",
        async |ctx: Ctx, Path(id)| {
            let (invoice, pdf) = billing::pdf(&ctx, &id).await?;
            Ok(Download {
                media_type: "application/pdf".to_owned(),
                name: Some(format!("{}.pdf", invoice.number)),
                body: pdf.into(),
            })
        },
    );
}
