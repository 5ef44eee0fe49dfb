//! Changing the master key. Running nodes hold the data key, which stays, so they are not disturbed.

use partywall_store::Effect;

use crate::{
    lifecycle::OPERATOR,
    prelude::*,
    runtime::{
        audit_log::Author,
        crypto::{MasterKey, Vault},
    },
};

/// Both keys open the database while `save` stores the new one, so a crash at any point locks nobody out.
pub async fn rotate_master_key(
    pw: &Partywall,
    new: &MasterKey,
    save: impl FnOnce() -> Result<()>,
) -> Result<()> {
    let old = &pw.config.master_key;
    if old.to_base64() == new.to_base64() {
        return Err(Error::invalid("The new master key is the same as the current one"));
    }
    let tx = pw.store.write_across(OPERATOR).await?;
    tx.tenant(&pw.platform).await?;
    Vault::wrap(&tx, old, Some(new)).await?;
    tx.commit(Effect::Data).await?;
    save()?;
    let tx = pw.store.write_across(OPERATOR).await?;
    let platform = tx.tenant(&pw.platform).await?;
    Vault::wrap(&tx, new, None).await?;
    Author::system(pw.now()).record_in(&platform, [Event::new(AuditAction::MasterKeyRotate)]).await?;
    tx.commit(Effect::Data).await?;
    pw.store.scrub().await
}
