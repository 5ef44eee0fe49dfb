//! Billing as a guarded surface: the platform supplies everything, and the tenant reads it.

use partywall_model::{
    billing::{Amounts, Entitlements, Invoice, InvoiceStatus},
    ids::{InvoiceId, TenantId},
    scope::Selector,
};

use crate::prelude::*;

pub const MAX_PDF_BYTES: usize = 10 << 20;

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Billing {
    pub tenant_id: TenantId,
    pub plan: String,
    pub entitlements: Entitlements,
    pub usage: Amounts,
    pub portal_url: Option<String>,
}

async fn reader(ctx: &Ctx) -> Result<Access> {
    if ctx.tenant == Selector::All {
        ctx.principal().caller.span(ctx.now)?;
        return Err(Error::invalid("Billing is for one organization at a time; name it with tenantId"));
    }
    ctx.authorize(Permission::BillingRead, Action::Read).await
}

pub async fn get(ctx: &Ctx) -> Result<Billing> {
    let access = reader(ctx).await?;
    let tenant = access.tenant();
    let config = &access.state.config;
    Ok(Billing {
        tenant_id: tenant.id.clone(),
        plan: tenant.plan.clone(),
        entitlements: config.entitlements.clone(),
        usage: store::tenants::billing::usage(&access.read()).await?,
        portal_url: config.billing_portal_url.clone(),
    })
}

/// Newest first.
pub async fn invoices(ctx: &Ctx, page: &PageQuery) -> Result<Page<Invoice>> {
    let access = reader(ctx).await?;
    let pager = access.pager("invoices", page)?;
    Ok(pager.page(
        store::tenants::billing::invoices(&access.read(), pager.before(), pager.fetch()).await?,
        |invoice| invoice.id.clone(),
    ))
}

pub async fn pdf(ctx: &Ctx, id: &InvoiceId) -> Result<(Invoice, Vec<u8>)> {
    let db = reader(ctx).await?.read();
    Ok((
        store::tenants::billing::invoice(&db, id).await?.found()?,
        store::tenants::billing::pdf(&db, id).await?.found()?,
    ))
}

#[derive(Debug, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewInvoice {
    pub number: String,
    /// In the currency's smallest unit, such as cents.
    pub amount: i64,
    /// An ISO 4217 code, such as `EUR`.
    pub currency: String,
    /// `open` unless given.
    pub status: Option<InvoiceStatus>,
    pub issued_at: Option<Time>,
}

pub async fn add_invoice(ctx: &Ctx, new: NewInvoice) -> Result<Invoice> {
    let access = ctx.authorize(Permission::TenantManage, Action::Create).await?;
    if new.currency.len() != 3 || !new.currency.bytes().all(|byte| byte.is_ascii_alphabetic()) {
        return Err(Error::invalid("currency must be a three-letter code, like EUR"));
    }
    let invoice = Invoice {
        id: ctx.pw.new_id(),
        number: text::line("number", &new.number, 63)?,
        amount: new.amount,
        currency: new.currency.to_uppercase(),
        status: new.status.unwrap_or(InvoiceStatus::Open),
        issued_at: new.issued_at.unwrap_or(ctx.now),
        has_pdf: false,
    };
    let tx = access.write().await?;
    if !store::tenants::billing::insert_invoice(&tx, &invoice).await? {
        return Err(
            Code::AlreadyExists.with_message("The organization already has an invoice with this number")
        );
    }
    // Without the amount, since more roles read the audit log than read billing.
    access.commit_data(tx, Event::on(AuditAction::InvoiceCreate, &invoice.id)).await?;
    Ok(invoice)
}

#[derive(Debug, Deserialize, ToSchema)]
pub struct InvoiceChange {
    pub status: InvoiceStatus,
}

pub async fn update_invoice(ctx: &Ctx, id: &InvoiceId, change: InvoiceChange) -> Result<Invoice> {
    let access = ctx.authorize_on(Permission::TenantManage, Action::Update, id.as_str()).await?;
    let tx = access.write().await?;
    let invoice =
        Invoice { status: change.status, ..store::tenants::billing::invoice(&tx, id).await?.found()? };
    store::tenants::billing::set_status(&tx, &invoice).await?;
    access.commit_data(tx, Event::on(AuditAction::InvoiceUpdate, id)).await?;
    Ok(invoice)
}

pub async fn attach_pdf(ctx: &Ctx, id: &InvoiceId, pdf: &[u8]) -> Result<Invoice> {
    let access = ctx.authorize_on(Permission::TenantManage, Action::Update, id.as_str()).await?;
    if !pdf.starts_with(b"%PDF-") {
        return Err(Error::invalid("The body must be a PDF file"));
    }
    let tx = access.write().await?;
    let invoice = Invoice { has_pdf: true, ..store::tenants::billing::invoice(&tx, id).await?.found()? };
    store::tenants::billing::set_pdf(&tx, id, pdf).await?;
    access.commit_data(tx, Event::on(AuditAction::InvoiceAttachPdf, id)).await?;
    Ok(invoice)
}
