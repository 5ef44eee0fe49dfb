//! The fields that apps and services share.

use partywall_model::apps::{AccessTokenAlg, App};

use crate::pages::prelude::*;

pub fn algorithm_field(client: Option<&App>) -> Field {
    let choices = AccessTokenAlg::ALL.iter().map(|each| Choice::new(each.as_str(), each.as_str())).collect();
    Field::select("algorithm", "Access token signature", choices)
        .value(client.map_or(AccessTokenAlg::Es256, |client| client.access_token_alg).as_str())
        .hint("Choose RS256 for a gateway or library that verifies nothing else.")
}

pub fn posted_algorithm(req: &Request) -> Result<Option<AccessTokenAlg>> {
    let parse =
        |name: String| AccessTokenAlg::parse(&name).ok_or_else(|| Error::invalid("Choose ES256 or RS256"));
    req.posted.optional("algorithm").map(parse).transpose()
}

pub fn posted_redirects(req: &Request) -> Option<Vec<String>> {
    Some(req.posted.get("redirects").split_whitespace().map(str::to_owned).collect())
}

/// For the list of details.
pub fn secret_fact(client: &App) -> (&'static str, Html) {
    if client.public {
        ("Secret", muted("None, since it is public"))
    } else {
        ("Secret made", time(client.secret_rotated_at))
    }
}
