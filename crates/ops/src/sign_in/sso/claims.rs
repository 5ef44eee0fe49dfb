//! Whom a provider vouches for, from its ID token and its userinfo. A claim of a type that the
//! standard does not give it counts as missing.

use partywall_model::oauth::{SsoProfile, SsoSettings};
use serde_json::Value;

use super::provider::failed;
use crate::prelude::*;

pub const GOOGLE: &str = "https://accounts.google.com";

#[derive(Clone, Serialize, Deserialize)]
pub struct ExternalIdentity {
    pub subject: String,
    pub profile: SsoProfile,
    /// When the provider authenticated the user, if it says.
    pub auth_time: Option<Time>,
    email_verified: bool,
    /// Google's `hd`: the organization that manages the account.
    hosted_domain: Option<String>,
    /// If it looks like an address. Entra gives no other, unless it is asked for more.
    login_name: Option<String>,
}

fn address(claim: &Value) -> Option<String> {
    text::email(claim.as_str()?).ok()
}

fn name(claims: &Value) -> Option<String> {
    let parts: Vec<&str> =
        ["given_name", "family_name"].iter().filter_map(|part| claims[part].as_str()).collect();
    claims["name"]
        .as_str()
        .and_then(|name| text::name(name).ok())
        .or_else(|| text::name(&parts.join(" ")).ok())
}

/// Cognito and Apple write it as text.
fn is_true(claim: &Value) -> bool {
    claim == true || claim.as_str().is_some_and(|text| text.eq_ignore_ascii_case("true"))
}

/// Seconds since 1970, as a number or as text, or a time in RFC 3339.
pub fn time(claim: &Value) -> Option<Time> {
    let seconds = claim.as_f64().or_else(|| claim.as_str()?.parse().ok());
    let by_seconds = seconds.map(|seconds| Time::from_millis((seconds.clamp(0.0, 1e11) * 1000.0) as i64));
    by_seconds.or_else(|| claim.as_str()?.parse().ok())
}

/// Whether userinfo has nothing to add.
pub fn is_complete(in_token: &Value) -> bool {
    address(&in_token["email"]).is_some() && !in_token["email_verified"].is_null() && name(in_token).is_some()
}

pub fn has_an_address(in_token: &Value) -> bool {
    address(&in_token["email"]).or_else(|| address(&in_token["preferred_username"])).is_some()
}

impl ExternalIdentity {
    /// The ID token's word comes first.
    pub fn of(issuer: &str, in_token: &Value, in_userinfo: Option<&Value>) -> Result<Self> {
        let subject =
            in_token["sub"].as_str().filter(|sub| text::line("sub", sub, 255).is_ok_and(|line| line == *sub));
        let subject = subject.ok_or_else(|| failed("its ID token has no usable subject"))?;
        let is_about_another = in_userinfo.is_some_and(|profile| profile["sub"] != subject);
        if is_about_another && address(&in_token["email"]).is_none() {
            return Err(failed("its userinfo is about another subject than its ID token"));
        }
        let in_userinfo = in_userinfo.filter(|_| !is_about_another);
        let sources = || [in_token].into_iter().chain(in_userinfo);
        let email = sources().find_map(|claims| address(&claims["email"]));
        let folded = email.as_deref().map(text::fold);
        // A flag speaks only for the address beside it.
        let about_it =
            sources().filter(|claims| address(&claims["email"]).as_deref().map(text::fold) == folded);
        let flag = about_it.map(|claims| &claims["email_verified"]).find(|flag| !flag.is_null());
        let hosted_domain = sources().find_map(|claims| text::line("hd", claims["hd"].as_str()?, 254).ok());
        // Anyone can make a private Google account under a work address, and keep it after leaving.
        let is_private = issuer == GOOGLE && hosted_domain.is_none();
        let is_proof = folded.is_some_and(|email| !is_private || email.ends_with("@gmail.com"));
        Ok(Self {
            subject: subject.to_owned(),
            auth_time: time(&in_token["auth_time"]),
            email_verified: is_proof && flag.is_some_and(is_true),
            hosted_domain,
            login_name: sources()
                .find_map(|claims| address(&claims["preferred_username"]))
                .filter(|_| email.is_none()),
            profile: SsoProfile { email, name: sources().find_map(name) },
        })
    }

    /// For an account that has no address yet.
    pub fn email_or_login_name(&self) -> Option<&str> {
        self.profile.email.as_deref().or(self.login_name.as_deref())
    }

    pub fn is_in_allowed_domains(&self, settings: &SsoSettings) -> bool {
        settings.admits_email(self.email_or_login_name().unwrap_or_default(), self.email_verified)
            && self.hosted_domain.as_ref().is_none_or(|domain| settings.admits_domain(domain))
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    /// No mock can have Google's issuer.
    #[test]
    fn for_google_only_the_hosted_domain_proves_a_domain() {
        let settings = json!({
            "issuer": GOOGLE, "clientId": "c", "newUsers": "automatic", "defaultRoles": [], "defaultProjectIds": null,
            "allowedDomains": ["corp.example", "gmail.com"], "trustMfa": false,
        });
        let settings = serde_json::from_value(settings).unwrap();
        for (email, hosted_domain, admitted) in [
            ("a@corp.example", json!("Corp.example"), true),
            ("a@corp.example", json!("other.example"), false),
            ("a@corp.example", json!(null), false),
            ("a@corp.example", json!(["corp.example"]), false),
            ("a@gmail.com", json!(null), true),
        ] {
            let claims = json!({"sub": "1", "email": email, "email_verified": true, "hd": hosted_domain});
            let identity = ExternalIdentity::of(GOOGLE, &claims, None).unwrap();
            assert_eq!(identity.is_in_allowed_domains(&settings), admitted, "{claims}");
        }
    }
}
