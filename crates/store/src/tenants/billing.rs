//! Usage meters and invoices.

use partywall_model::{
    Result,
    billing::{Amounts, Invoice, Meter},
    ids::InvoiceId,
};

use crate::{Db, Row, args};

/// Moves a meter by `delta` and returns its new reading.
pub async fn meter(db: &Db, meter: Meter, delta: i64) -> Result<i64> {
    let sql = "INSERT INTO meters (tenant_id, meter, amount)
               VALUES (?1, ?2, ?3)
               ON CONFLICT (tenant_id, meter) DO UPDATE SET amount = meters.amount + ?3 RETURNING amount";
    db.number(sql, args![meter, delta]).await
}

pub async fn usage(db: &Db) -> Result<Amounts> {
    let sql = "SELECT meter, amount FROM meters WHERE tenant_id = ?1";
    let readings: Vec<(Meter, i64)> = db.all(sql, &[], |row| Ok((row.take()?, row.take()?))).await?;
    Ok(Amounts::from_fn(|meter| Some(readings.iter().find(|each| each.0 == meter).map_or(0, |each| each.1))))
}

const SELECT: &str = "SELECT id, number, amount, currency, status, issued_at, pdf IS NOT NULL FROM invoices WHERE tenant_id = ?1";

fn read(row: &mut Row<'_>) -> Result<Invoice> {
    Ok(Invoice {
        id: row.take()?,
        number: row.take()?,
        amount: row.take()?,
        currency: row.take()?,
        status: row.take()?,
        issued_at: row.take()?,
        has_pdf: row.take()?,
    })
}

pub async fn invoice(db: &Db, id: &InvoiceId) -> Result<Option<Invoice>> {
    db.one(&format!("{SELECT} AND id = ?2"), args![id], read).await
}

/// Newest first.
pub async fn invoices(db: &Db, before: &str, limit: usize) -> Result<Vec<Invoice>> {
    db.all(&format!("{SELECT} AND id < ?2 ORDER BY id DESC LIMIT ?3"), args![before, limit], read).await
}

/// False if the number is taken.
pub async fn insert_invoice(db: &Db, invoice: &Invoice) -> Result<bool> {
    let sql = "INSERT INTO invoices (tenant_id, id, number, amount, currency, status, issued_at, pdf)
               VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, NULL) ON CONFLICT DO NOTHING";
    let Invoice { id, number, amount, currency, status, issued_at, .. } = invoice;
    db.changes(sql, args![id, number, amount, currency, status, issued_at]).await
}

pub async fn set_status(db: &Db, invoice: &Invoice) -> Result<()> {
    db.run(
        "UPDATE invoices SET status = ?3 WHERE tenant_id = ?1 AND id = ?2",
        args![invoice.id, invoice.status],
    )
    .await
}

pub async fn pdf(db: &Db, id: &InvoiceId) -> Result<Option<Vec<u8>>> {
    let sql = "SELECT pdf FROM invoices WHERE tenant_id = ?1 AND id = ?2 AND pdf IS NOT NULL";
    db.one(sql, args![id], |row| row.take()).await
}

pub async fn set_pdf(db: &Db, id: &InvoiceId, pdf: &[u8]) -> Result<()> {
    db.run("UPDATE invoices SET pdf = ?3 WHERE tenant_id = ?1 AND id = ?2", args![id, pdf]).await
}
