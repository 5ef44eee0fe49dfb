//! The page behind a one-time link: the first admin, an invitation, or a reset.

use partywall_model::{text::MIN_PASSWORD, users::LinkPurpose};
use partywall_ops::sign_in::{setup, setup::Redemption};

use crate::pages::{frame::with_query, prelude::*};

pub fn page() -> Page {
    page!(Public "/setup", show; redeem)
}

async fn show(req: &Request) -> Result<Reply> {
    let info = setup::inspect(&req.request_info, req.query.get("token")).await?;
    let organization = &info.organization_name;
    let email = info.email.unwrap_or_default();
    let (title, lead) = match info.purpose {
        LinkPurpose::FirstAdmin => {
            ("Set up Partywall".to_owned(), "Create the first admin of the platform.".to_owned())
        }
        LinkPurpose::Setup => {
            (format!("Welcome to {organization}"), format!("Choose a password for {email}."))
        }
        LinkPurpose::Reset => {
            ("Reset your password".to_owned(), format!("Choose a new one for {email} at {organization}."))
        }
    };
    let first = info.purpose == LinkPurpose::FirstAdmin;
    let form = req
        .form("redeem", if first { "Create account" } else { "Set password" })
        .field(first.then(|| Field::text("name", "Name").attribute("autocomplete", "name")))
        .field(first.then(|| Field::text("email", "Email").attribute("autocomplete", "username")))
        .field(
            Field::password("password", "New password", "new-password")
                .hint(&format!("At least {MIN_PASSWORD} characters.")),
        )
        .field(Field::password("repeated", "Repeat it", "new-password"));
    View::new(&title).lead(lead).with(form).reply()
}

async fn redeem(req: &Request) -> Result<Reply> {
    let redemption = Redemption {
        token: req.query.text("token"),
        password: req.posted.new_password()?,
        email: req.posted.optional("email"),
        name: req.posted.optional("name"),
    };
    let info = setup::redeem(&req.request_info, redemption).await?;
    let known =
        [("organization", info.organization.as_str()), ("email", info.email.as_deref().unwrap_or_default())];
    Reply::redirect(&with_query("/login", &known))?.flash(req, "Your password is set. Sign in with it.")
}
