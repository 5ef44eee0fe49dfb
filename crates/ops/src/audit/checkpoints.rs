//! Signed statements of where a chain stood. Whoever can write to the database can recompute hashes,
//! but cannot sign. Only a checkpoint kept elsewhere proves that the tail was not cut off.

use std::time::Duration;

use partywall_model::{ids::TenantId, scope::CrossTenant};
use partywall_store::{Effect, audit::CheckpointKind};

use crate::{
    prelude::*,
    runtime::{signing_keys, signing_keys::Purpose},
};

pub(super) const EVERY_CHAIN: CrossTenant =
    cross_tenant!("the server and its operator look after every tenant's chain");

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Checkpoint {
    pub tenant_id: TenantId,
    pub seq: i64,
    pub hash: String,
    pub time: Time,
    /// A JWS (ES256) over the four fields above.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub signature: String,
}

/// The kind is signed too, so that an ordinary checkpoint cannot pass for leave to drop old entries.
fn media_type(kind: CheckpointKind) -> &'static str {
    match kind {
        CheckpointKind::Latest => "checkpoint+jwt",
        CheckpointKind::Anchor => "anchor+jwt",
    }
}

impl Checkpoint {
    pub(crate) async fn sign(
        pw: &Partywall,
        kind: CheckpointKind,
        tenant: &TenantId,
        seq: i64,
        hash: String,
    ) -> Result<Self> {
        let unsigned =
            Self { tenant_id: tenant.clone(), seq, hash, time: pw.now(), signature: String::new() };
        let signature = signing_keys::keyring(pw).await?.sign(Purpose::Audit, media_type(kind), &unsigned)?;
        Ok(Self { signature, ..unsigned })
    }

    /// What `signature` says, if this installation signed it.
    pub(crate) async fn open(pw: &Partywall, kind: CheckpointKind, signature: &str) -> Result<Option<Self>> {
        let signed =
            signing_keys::keyring(pw).await?.verify::<Self>(Purpose::Audit, media_type(kind), signature);
        Ok(signed.map(|(_, checkpoint)| Self { signature: signature.to_owned(), ..checkpoint }))
    }

    async fn of_head(pw: &Partywall, db: &Db) -> Result<Option<Self>> {
        let Some(head) = store::audit::head(db).await? else { return Ok(None) };
        Self::sign(pw, CheckpointKind::Latest, db.tenant(), head.seq, head.hash).await.map(Some)
    }
}

/// A checkpoint of the tenant's chain as it is now, to keep elsewhere.
pub async fn checkpoint(ctx: &Ctx) -> Result<Checkpoint> {
    let access = ctx.authorize(Permission::AuditRead, Action::Read).await?;
    Checkpoint::of_head(&ctx.pw, &access.read()).await?.found()
}

/// For the operator's command line.
pub async fn checkpoint_every_chain(pw: &Partywall) -> Result<Vec<Checkpoint>> {
    let mut checkpoints = Vec::new();
    for tenant in store::audit::chains(&pw.store.read_across(EVERY_CHAIN)).await? {
        checkpoints.extend(Checkpoint::of_head(pw, &pw.store.read(&EVERY_CHAIN.enter(&tenant))).await?);
    }
    Ok(checkpoints)
}

/// Moves the stored checkpoint of each chain that has grown lately up to its head.
pub async fn checkpoint_active_tenants(pw: &Partywall, lately: Duration) -> Result<()> {
    for tenant in store::audit::active_since(&pw.store.read_across(EVERY_CHAIN), pw.now() - lately).await? {
        let scope = EVERY_CHAIN.enter(&tenant);
        // Signing over a rewritten chain would erase the evidence.
        let Some((seq, hash)) =
            super::verify::head_if_sound_since_checkpoint(pw, &pw.store.read(&scope)).await?
        else {
            tracing::error!(%tenant, "the audit chain does not verify; run `partywall audit verify`");
            continue;
        };
        let checkpoint = Checkpoint::sign(pw, CheckpointKind::Latest, &tenant, seq, hash).await?;
        let tx = pw.store.write(&scope).await?;
        store::audit::put_checkpoint(&tx, CheckpointKind::Latest, seq, &checkpoint.signature).await?;
        tx.commit(Effect::Data).await?;
    }
    Ok(())
}
