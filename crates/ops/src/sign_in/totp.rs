//! TOTP (RFC 6238: SHA-1, six digits, 30 seconds) and recovery codes. Every code works once.

use data_encoding::BASE32_NOPAD;
use partywall_model::{ids::UserId, sessions::Session};
use partywall_store::sign_in::totp::SecondFactor;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};

use super::throttle::Attempt;
use crate::{access::Own, prelude::*, runtime::crypto};

const RECOVERY_CODES: usize = 10;

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct Enrolment {
    /// In base 32, for typing into an authenticator.
    pub secret: String,
    /// For a QR code.
    pub otpauth_url: String,
}

#[derive(Deserialize, ToSchema)]
pub struct OneTimeCode {
    pub code: String,
}

#[derive(Debug, Serialize, ToSchema)]
#[serde(rename_all = "camelCase")]
pub struct RecoveryCodes {
    /// Shown this once.
    pub recovery_codes: Vec<String>,
}

pub(crate) fn label(user: &UserId) -> String {
    format!("totp {user}")
}

fn bare(code: &str) -> String {
    code.chars().filter(char::is_ascii_alphanumeric).collect::<String>().to_lowercase()
}

/// Uses up `code`, if it is a fresh TOTP code or an unused recovery code.
fn accept(request: &RequestInfo, user: &UserId, factor: &mut SecondFactor, code: &str) -> Result<bool> {
    let code = bare(code);
    let secret = request.pw.vault.unseal(&label(user), &factor.sealed_secret)?;
    let totp = totp_rs::Builder::new().with_secret(secret).with_skew(1).build().map_err(Error::internal)?;
    let step =
        totp.check(&code, request.now.seconds().unsigned_abs()).and_then(|step| i64::try_from(step).ok());
    if let Some(step) = step.filter(|step| *step > factor.last_step) {
        factor.last_step = step;
        return Ok(true);
    }
    let hash = crypto::hash(&code);
    Ok(factor.recovery_hashes.extract_if(.., |known| crypto::same(known, &hash)).count() > 0)
}

const WRONG_CODE: &str = "The code is wrong or has been used; wait for the next one";

pub(crate) async fn spend_code(request: &RequestInfo, db: &Db, user: &UserId, code: &str) -> Result<()> {
    let wrong = || Code::Unauthenticated.with_message(WRONG_CODE);
    let mut factor =
        store::sign_in::totp::get(db, user).await?.filter(|factor| factor.confirmed).ok_or_else(wrong)?;
    if !accept(request, user, &mut factor, code)? {
        return Err(wrong());
    }
    store::sign_in::totp::put(db, user, &factor).await
}

/// Makes the secret, which counts once `confirm` has seen a code from it.
pub async fn enrol(ctx: &Ctx) -> Result<Enrolment> {
    let own = ctx.own_while_enrolling().await?;
    let user = own.user;
    let vault = &ctx.pw.vault;
    let tx = own.write().await?;
    if store::sign_in::totp::get(&tx, &user.id).await?.is_some_and(|factor| factor.confirmed) {
        return Err(Code::InvalidState
            .with_message("You already have a second factor; sign in with it, or remove it first"));
    }
    // Made from the session, so that reloading the page shows the same code and no other session learns it.
    let secret = crypto::hash(vault.tag(&["totp", own.session.id.as_str(), &own.session.csrf_token]));
    let secret = data_encoding::HEXLOWER.decode(&secret.as_bytes()[..40]).map_err(Error::internal)?;
    let sealed_secret = vault.seal(&label(&user.id), &secret)?;
    let factor = SecondFactor { sealed_secret, confirmed: false, last_step: 0, recovery_hashes: Vec::new() };
    store::sign_in::totp::put(&tx, &user.id, &factor).await?;
    own.commit(tx, Event::on(AuditAction::TotpBegin, &user.id)).await?;
    let secret = BASE32_NOPAD.encode(&secret);
    let issuer = own.home.tenant.name.replace(':', " ");
    let [issuer, account] = [&issuer, &user.email].map(|part| utf8_percent_encode(part, NON_ALPHANUMERIC));
    Ok(Enrolment {
        otpauth_url: format!("otpauth://totp/{issuer}:{account}?secret={secret}&issuer={issuer}"),
        secret,
    })
}

enum Step {
    Confirm,
    RenewRecoveryCodes,
    Remove,
}

/// Takes a code, throttled like a sign-in, and then makes the change.
async fn with_code(own: Own<'_>, code: &str, step: Step) -> Result<RecoveryCodes> {
    let ctx = own.ctx;
    let user = &own.user.id;
    let attempt = Attempt::begin(ctx, &own.home.tenant.slug, &own.user.email).await?;
    let tx = own.write().await?;
    let expected = !matches!(step, Step::Confirm);
    let Some(mut factor) =
        store::sign_in::totp::get(&tx, user).await?.filter(|factor| factor.confirmed == expected)
    else {
        return Err(Code::InvalidState.with_message(if expected {
            "You have no second factor"
        } else {
            "Start the enrolment first"
        }));
    };
    let action = match step {
        Step::Confirm => AuditAction::TotpEnable,
        Step::RenewRecoveryCodes => AuditAction::TotpRecoveryCodes,
        Step::Remove => AuditAction::TotpDisable,
    };
    if !accept(ctx, user, &mut factor, code)? {
        return Err(Error::invalid(WRONG_CODE).audited_as(Event::on(action, user)));
    }
    let mut recovery_codes = Vec::new();
    let mut session: Session =
        store::sign_in::sessions::get(&tx, &own.session.id).await?.ok_or_else(Error::unauthenticated)?;
    session.mfa = !matches!(step, Step::Remove);
    if session.mfa {
        recovery_codes
            .extend((0..RECOVERY_CODES).map(|_| [(); 2].map(|()| crypto::random_text::<5>()).join("-")));
        let recovery_hashes = recovery_codes.iter().map(|code| crypto::hash(bare(code))).collect();
        store::sign_in::totp::put(&tx, user, &SecondFactor { confirmed: true, recovery_hashes, ..factor })
            .await?;
    } else {
        store::sign_in::totp::delete(&tx, user).await?;
        // The session's secret for enrolling is made from its id, so none may outlive the factor.
        store::sign_in::sessions::delete_all(&tx, user, None).await?;
    }
    store::sign_in::sessions::update(&tx, &session).await?;
    own.commit(tx, Event::on(action, user)).await?;
    attempt.succeeded(&ctx.pw).await?;
    Ok(RecoveryCodes { recovery_codes })
}

/// The first right code turns the factor on, and counts for this session.
pub async fn confirm(ctx: &Ctx, input: OneTimeCode) -> Result<RecoveryCodes> {
    with_code(ctx.own_while_enrolling().await?, &input.code, Step::Confirm).await
}

pub async fn renew_recovery_codes(ctx: &Ctx, input: OneTimeCode) -> Result<RecoveryCodes> {
    with_code(ctx.own().await?, &input.code, Step::RenewRecoveryCodes).await
}

/// Removes the factor and ends every session of the user.
pub async fn remove(ctx: &Ctx, input: OneTimeCode) -> Result<()> {
    with_code(ctx.own().await?, &input.code, Step::Remove).await.map(drop)
}
