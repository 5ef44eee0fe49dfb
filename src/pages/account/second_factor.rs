//! Enrolling and managing a TOTP second factor.

use partywall_ops::sign_in::{
    totp,
    totp::{OneTimeCode, RecoveryCodes},
};
use qrcode::{QrCode, render::svg};

use crate::pages::{prelude::*, sign_in};

pub fn pages() -> [Page; 2] {
    [
        page!(Step "/account/enrol", enrol; confirm),
        page!(Account "/account/second-factor", manage; renew, remove),
    ]
}

fn qr_code(url: &str) -> Option<Html> {
    let image = QrCode::new(url).ok()?.render::<svg::Color>().build();
    let element = Html::trusted(image.get(image.find("<svg")?..)?.to_owned());
    Some(html!(r#"<div class="qr" role="img" aria-label="QR code of the key">{}</div>"#, element))
}

async fn enrol(req: &Request) -> Result<Reply> {
    let enrolment = totp::enrol(req.ctx()?).await?;
    View::new("Set up a second factor")
        .lead("Scan this with an authenticator app, then type the code that it shows.")
        .with(qr_code(&enrolment.otpauth_url))
        .with(copyable("Or type this key", &enrolment.secret))
        .with(req.form("confirm", "Turn on").field(Field::one_time_code("Code")))
        .with(req.next().is_none().then(|| paragraph(link("/account", "Not now"))))
        .reply()
}

fn typed_code(req: &Request) -> OneTimeCode {
    OneTimeCode { code: req.posted.text("code") }
}

fn show_codes(codes: RecoveryCodes, next: &str) -> Result<Reply> {
    View::new("Save your recovery codes")
        .lead("Each signs you in once if you lose your device. They are not shown again.")
        .with(copyable("Recovery codes", &codes.recovery_codes.join("\n")))
        .with(row(parts![primary_link(next, "I have saved them")]))
        .reply()
}

async fn confirm(req: &Request) -> Result<Reply> {
    show_codes(totp::confirm(req.ctx()?, typed_code(req)).await?, req.next().unwrap_or("/account/start"))
}

async fn manage(req: &Request) -> Result<Reply> {
    if !req.viewer()?.me.mfa_enabled {
        return Reply::redirect("/account/enrol");
    }
    let with_code = |action, label| req.form(action, label).field(Field::one_time_code("Code from your app"));
    let renew = Card::new("Recovery codes").note("New ones replace all that you have.");
    let remove = Card::new("Remove the second factor").note("You will be signed out everywhere.");
    View::new("Second factor")
        .crumb("Profile", &req.url("/account"))
        .with(renew.with(row(parts![with_code("renew", "Make new codes").quiet().dialog("Make new codes")])))
        .with(remove.with(row(parts![with_code("remove", "Remove").danger().dialog("Remove second factor")])))
        .reply()
}

async fn renew(req: &Request) -> Result<Reply> {
    show_codes(totp::renew_recovery_codes(req.ctx()?, typed_code(req)).await?, &req.url("/account"))
}

async fn remove(req: &Request) -> Result<Reply> {
    totp::remove(req.ctx()?, typed_code(req)).await?;
    sign_in::signed_out(req, "Your second factor is removed. Sign in again.")
}
