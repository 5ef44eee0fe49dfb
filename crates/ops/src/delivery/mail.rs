//! Mail over SMTP. A message is queued, sealed, in the transaction of its cause, and sent afterwards,
//! so a rollback sends nothing and a mail server that is down loses nothing.

use std::time::Duration;

use lettre::{
    AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor,
    message::{Mailbox, header::ContentType},
};
use partywall_model::{ids::MailId, scope::CrossTenant};
use partywall_store::{Effect, delivery::notifications::QueuedMail};

use crate::prelude::*;

const OUTBOX: CrossTenant = cross_tenant!("the server sends every tenant's queued mail");
/// The wait doubles from 30 seconds, so the last attempt is made after about 17 hours.
const MAX_ATTEMPTS: i64 = 12;

#[derive(Clone)]
pub struct MailConfig {
    /// `smtps://user:password@host`, or `smtp://host:587?tls=required`.
    pub smtp_url: String,
    pub from: String,
}

pub(crate) struct Mailer {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
}

#[derive(Serialize, Deserialize)]
struct Mail {
    to: String,
    subject: String,
    body: String,
}

/// Each with its cause.
enum NotSent {
    Never(String),
    NotNow(String),
}

impl Mailer {
    pub fn new(config: &MailConfig) -> Result<Self> {
        let builder = AsyncSmtpTransport::<Tokio1Executor>::from_url(&config.smtp_url).map_err(|_| {
            Error::invalid("PARTYWALL_SMTP_URL must look like smtps://user:password@host or smtp://host:587?tls=required")
        })?;
        let from = config
            .from
            .parse()
            .map_err(|_| Error::invalid("PARTYWALL_MAIL_FROM must be an email address"))?;
        Ok(Self { transport: builder.timeout(Some(Duration::from_secs(20))).build(), from })
    }

    async fn send(&self, mail: Mail) -> Result<(), NotSent> {
        let to =
            mail.to.parse().map_err(|_| NotSent::Never("the address cannot be used in mail".to_owned()))?;
        let builder = Message::builder()
            .from(self.from.clone())
            .to(to)
            .subject(mail.subject)
            .header(ContentType::TEXT_PLAIN);
        let message =
            builder.message_id(None).body(mail.body).map_err(|error| NotSent::Never(error.to_string()))?;
        self.transport.send(message).await.map(drop).map_err(|error| NotSent::NotNow(error.to_string()))
    }
}

/// Whether mail is configured, and so the message was queued.
pub(crate) async fn queue(pw: &Partywall, db: &Db, to: &str, subject: String, body: String) -> Result<bool> {
    if pw.mailer.is_none() {
        return Ok(false);
    }
    let id: MailId = pw.new_id();
    let plain = serde_json::to_vec(&Mail { to: to.to_owned(), subject, body }).map_err(Error::internal)?;
    store::delivery::notifications::queue_mail(db, &id, &pw.vault.seal(id.as_str(), &plain)?, pw.now())
        .await
        .map(|()| true)
}

pub(crate) async fn send_due(pw: &Partywall) -> Result<()> {
    let Some(mailer) = &pw.mailer else { return Ok(()) };
    for queued in
        store::delivery::notifications::due_mail(&pw.store.read_across(OUTBOX), pw.now(), 200).await?
    {
        attempt(pw, mailer, &queued).await?;
    }
    Ok(())
}

async fn attempt(pw: &Partywall, mailer: &Mailer, queued: &QueuedMail) -> Result<()> {
    let scope = OUTBOX.enter(&queued.tenant);
    let tx = pw.store.write(&scope).await?;
    let retry_at = pw.now() + Duration::from_secs(30 << queued.attempts.clamp(0, MAX_ATTEMPTS));
    if !store::delivery::notifications::claim_mail(&tx, queued, retry_at).await? {
        return Ok(());
    }
    tx.commit(Effect::Data).await?;
    let mail = serde_json::from_slice(&pw.vault.unseal(queued.id.as_str(), &queued.sealed)?)
        .map_err(Error::internal)?;
    if let Err(failure) = mailer.send(mail).await {
        let retrying = matches!(failure, NotSent::NotNow(_)) && queued.attempts + 1 < MAX_ATTEMPTS;
        let (NotSent::Never(cause) | NotSent::NotNow(cause)) = failure;
        tracing::warn!(tenant = %queued.tenant, mail = %queued.id, cause, retrying, "mail was not sent");
        if retrying {
            return Ok(());
        }
    }
    let tx = pw.store.write(&scope).await?;
    store::delivery::notifications::delete_mail(&tx, &queued.id).await?;
    tx.commit(Effect::Data).await
}
