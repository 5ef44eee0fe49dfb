//! The signing keys.

use partywall_ops::{Ctx, operator::key_rotation};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Apps");
    routes.post(
        "/signing-keys/rotate",
        "rotateSigningKeys",
        "Sign tokens with the next keys, and publish their successors",
        async |ctx: Ctx, Body(rotation)| key_rotation::rotate(&ctx, rotation).await.map(Json),
    );
}
