//! Making and replacing keys. Verifiers cache the key set, so each key that signs tokens has its
//! successor published beside it, and a rotated key goes on verifying until its tokens have expired.

use std::time::Duration;

use aws_lc_rs::{
    encoding::AsDer,
    rsa::KeySize,
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, RsaKeyPair},
};
use partywall_model::{
    ids::SigningKeyId,
    time::{DAY, HOUR},
};
use partywall_store::{
    Across, Effect,
    runtime::{installation as stored, installation::StoredKey},
};

use crate::{
    prelude::*,
    runtime::signing_keys::{KEYS, KeySet, Purpose, jwks},
};

const PUBLISHED_AHEAD: Duration = HOUR;
const KEPT_AFTER_ROTATION: Duration = DAY;
const FOR_TOKENS: [Purpose; 2] = [Purpose::AccessToken, Purpose::IdToken];

async fn generate(pw: &Partywall, purpose: Purpose, created_at: Time) -> Result<StoredKey> {
    let der = tokio::task::spawn_blocking(move || match purpose {
        Purpose::IdToken => Ok(RsaKeyPair::generate(KeySize::Rsa2048)?.as_der()?.as_ref().to_vec()),
        _ => EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING)?
            .to_pkcs8v1()
            .map(|der| der.as_ref().to_vec()),
    });
    let der = der.await.map_err(Error::internal)?.map_err(Error::internal)?;
    let id: SigningKeyId = pw.new_id();
    let sealed_key = pw.vault.seal(&format!("{purpose} {id}"), &der)?;
    Ok(StoredKey { id, purpose: purpose.to_string(), sealed_key, created_at, retired_at: None })
}

/// The keys that no rotation has given an end, oldest first.
async fn in_line(db: &Across, purpose: Purpose) -> Result<Vec<StoredKey>> {
    let keys = stored::signing_keys(db).await?.into_iter().rev();
    Ok(keys.filter(|key| key.purpose == purpose.as_str() && key.retired_at.is_none()).collect())
}

/// Makes whichever keys the installation lacks.
pub(crate) async fn ensure(pw: &Partywall) -> Result<()> {
    let tx = pw.store.write_across(KEYS).await?;
    tx.tenant(&pw.platform).await?;
    let mut missing = Vec::new();
    for &purpose in Purpose::ALL {
        let wanted = if FOR_TOKENS.contains(&purpose) { 2 } else { 1 };
        missing.extend((in_line(&tx, purpose).await?.len()..wanted).map(|_| purpose));
    }
    if missing.is_empty() {
        return Ok(());
    }
    let now = pw.now();
    for purpose in missing {
        stored::add_signing_key(&tx, &generate(pw, purpose, now).await?).await?;
    }
    tx.commit(Effect::Access).await
}

#[derive(Debug, Default, Deserialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Rotation {
    /// For a leak: drops every earlier key at once, and with them every token that they signed.
    #[serde(default)]
    pub revoke_previous: bool,
}

/// Ends the turn of the first key in line, as soon as verifiers can know the second.
async fn hand_over(db: &Across, purpose: Purpose, now: Time) -> Result<()> {
    let [current, next, ..] = &in_line(db, purpose).await?[..] else {
        return Err(Error::internal(format!("the key for {purpose} has no successor")));
    };
    let published_together = next.created_at == current.created_at;
    let at = if published_together { now } else { now.max(next.created_at + PUBLISHED_AHEAD) };
    stored::retire_signing_key(db, &current.id, at).await
}

pub async fn rotate(ctx: &Ctx, rotation: Rotation) -> Result<KeySet> {
    let access = ctx.authorize_platform(Action::Update).await?;
    let pw = &ctx.pw;
    let mut fresh = Vec::new();
    for purpose in FOR_TOKENS.repeat(if rotation.revoke_previous { 2 } else { 1 }) {
        fresh.push(generate(pw, purpose, ctx.now).await?);
    }
    let tx = access.write_across(KEYS).await?;
    let platform = tx.tenant(&pw.platform).await?;
    for purpose in FOR_TOKENS {
        if rotation.revoke_previous {
            stored::delete_signing_keys_of(&tx, purpose.as_str()).await?;
        } else {
            hand_over(&tx, purpose, ctx.now).await?;
        }
    }
    for key in &fresh {
        stored::add_signing_key(&tx, key).await?;
    }
    let event = Event::on(AuditAction::SigningKeyRotate, &fresh[0].id)
        .with("revokePrevious", rotation.revoke_previous);
    access.record(&platform, [event]).await?;
    tx.commit(Effect::Access).await?;
    jwks(pw).await
}

/// Drops keys whose tokens have all expired.
pub(crate) async fn drop_retired(pw: &Partywall) -> Result<()> {
    let tx = pw.store.write_across(KEYS).await?;
    tx.tenant(&pw.platform).await?;
    stored::delete_signing_keys(&tx, pw.now() - KEPT_AFTER_ROTATION).await?;
    tx.commit(Effect::Access).await
}
