//! Signing in, and the caller's own account.

use std::sync::Arc;

use axum::http::HeaderMap;
use partywall_model::Result;
use partywall_ops::{
    Ctx, RequestInfo,
    directory::profile,
    sign_in::{change_password, password, password::SignIn, sessions, sessions::SessionInfo, setup, totp},
};

use crate::http::{cookies::SessionCookie, credentials::SigningOut, *};

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Sessions");
    routes.post("/sessions", "signIn", "Sign in, and get the session cookie", sign_in);
    routes.get("/session", "getSession", "Read the current session", async |ctx: Ctx| {
        sessions::current(&ctx).await.map(Json)
    });
    routes.patch(
        "/session",
        "updateSession",
        "Choose the session's environment and pack",
        async |ctx: Ctx, Body(change)| sessions::choose(&ctx, change).await.map(Json),
    );
    routes.delete("/session", "signOut", "Sign out", sign_out);
    routes.post(
        "/setup",
        "redeemLink",
        "Set a password with a one-time link",
        async |request: Arc<RequestInfo>, Body(redemption)| {
            setup::redeem(&request, redemption).await.map(Json)
        },
    );
    let mut routes = table.api("Own account");
    routes.get("/me", "getMe", "Read the caller's profile, roles and permissions", async |ctx: Ctx| {
        profile::me(&ctx).await.map(Json)
    });
    routes.put(
        "/me/password",
        "changePassword",
        "Change your password, and end your other sessions",
        async |ctx: Ctx, Body(change)| {
            change_password::change_password(&ctx, change).await?;
            profile::me(&ctx).await.map(Json)
        },
    );
    routes.get("/me/sessions", "listSessions", "List your sessions", async |ctx: Ctx, Query(page)| {
        sessions::list(&ctx, &page).await.map(Json)
    });
    routes.delete(
        "/me/sessions/{id}",
        "endSession",
        "End one of your sessions",
        async |ctx: Ctx, Path(id)| sessions::end(&ctx, &id).await,
    );
    routes.post("/me/totp", "enrolTotp", "Start enrolling a second factor", async |ctx: Ctx| {
        totp::enrol(&ctx).await.map(Json)
    });
    routes.post(
        "/me/totp/confirm",
        "confirmTotp",
        "Turn the second factor on with its first code",
        async |ctx: Ctx, Body(code)| totp::confirm(&ctx, code).await.map(Json),
    );
    routes.post(
        "/me/totp/recovery-codes",
        "renewRecoveryCodes",
        "Replace your recovery codes",
        async |ctx: Ctx, Body(code)| totp::renew_recovery_codes(&ctx, code).await.map(Json),
    );
    routes.delete(
        "/me/totp",
        "removeTotp",
        "Remove your second factor, and end your sessions",
        async |ctx: Ctx, Body(code)| totp::remove(&ctx, code).await,
    );
}

async fn sign_in(
    request: Arc<RequestInfo>,
    headers: HeaderMap,
    Body(input): Body<SignIn>,
) -> Result<WithCookies<Json<SessionInfo>>> {
    let session = password::sign_in(&request, input, &cookies::browser(&request, &headers)).await?;
    let cookies = SessionCookie::Api.open(&request, &headers, &session.secret, session.info.expires_at)?;
    Ok(WithCookies(Json(session.info), cookies))
}

async fn sign_out(SigningOut(ctx): SigningOut<Ctx>, headers: HeaderMap) -> Result<WithCookies<()>> {
    sessions::sign_out(&ctx, &cookies::browser(&ctx, &headers)).await?;
    Ok(WithCookies((), cookies::close_session(&ctx, &headers)?))
}
