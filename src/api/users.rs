//! Users, roles and groups.

use partywall_ops::{Ctx, groups, roles, users};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Users");
    routes.post("/users", "createUser", "Create a user", async |ctx: Ctx, Body(new)| {
        users::create(&ctx, new).await.map(Created)
    });
    routes.get("/users", "listUsers", "List users", async |ctx: Ctx, Query(filter), Query(page)| {
        users::list(&ctx, &filter, &page).await.map(Json)
    });
    routes.post(
        "/users/import",
        "importUsers",
        "Import users from a CSV file",
        async |ctx: Ctx, ExactQuery(options), File::<MAX_CSV_BYTES>(file)| {
            users::import(&ctx, file, options).await.map(Json)
        },
    );
    routes.get("/users/{id}", "getUser", "Read a user", async |ctx: Ctx, Path(id)| {
        users::get(&ctx, &id).await.map(Json)
    });
    routes.patch(
        "/users/{id}",
        "updateUser",
        "Rename, deactivate or limit a user",
        async |ctx: Ctx, Path(id), Body(change)| users::update(&ctx, &id, change).await.map(Json),
    );
    routes.delete("/users/{id}", "deleteUser", "Delete a user", async |ctx: Ctx, Path(id)| {
        users::delete(&ctx, &id).await
    });
    routes.get(
        "/users/{id}/role",
        "getUserRoles",
        "Read a user's roles and permissions",
        async |ctx: Ctx, Path(id)| users::get_roles(&ctx, &id).await.map(Json),
    );
    routes.put(
        "/users/{id}/role",
        "setUserRoles",
        "Replace a user's roles",
        async |ctx: Ctx, Path(id), Body(change)| users::set_roles(&ctx, &id, change).await.map(Json),
    );
    routes.put(
        "/users/{id}/tenant",
        "moveUser",
        "Move a user to another organization",
        async |ctx: Ctx, Path(id), Body(to)| users::move_to_tenant(&ctx, &id, to).await.map(Json),
    );
    routes.post(
        "/users/{id}/approve",
        "approveUser",
        "Approve a user who waits",
        async |ctx: Ctx, Path(id), Body(change)| users::approve(&ctx, &id, change).await.map(Json),
    );
    routes.post(
        "/users/{id}/reject",
        "rejectUser",
        "Reject and remove a user who waits",
        async |ctx: Ctx, Path(id)| users::reject(&ctx, &id).await.map(Json),
    );
    routes.post(
        "/users/{id}/reset-link",
        "issueResetLink",
        "Issue a link for choosing a new password",
        async |ctx: Ctx, Path(id)| users::issue_link(&ctx, &id).await.map(Json),
    );
    routes.delete(
        "/users/{id}/totp",
        "resetUserTotp",
        "Remove a user's second factor",
        async |ctx: Ctx, Path(id)| users::reset_second_factor(&ctx, &id).await,
    );
    routes.delete(
        "/users/{id}/sessions",
        "endUserSessions",
        "End all of a user's sessions",
        async |ctx: Ctx, Path(id)| users::end_sessions(&ctx, &id).await,
    );
    let mut routes = table.api("Roles and groups");
    routes.get("/roles", "listRoles", "List the built-in and custom roles", async |ctx: Ctx, Query(page)| {
        roles::list(&ctx, &page).await.map(Json)
    });
    routes.post("/roles", "createRole", "Define a custom role", async |ctx: Ctx, Body(new)| {
        roles::create(&ctx, new).await.map(Created)
    });
    routes.patch(
        "/roles/{id}",
        "updateRole",
        "Change a custom role's permissions",
        async |ctx: Ctx, Path(id), Body(change)| roles::update(&ctx, &id, change).await.map(Json),
    );
    routes.put(
        "/roles/{id}",
        "putRole",
        "Replace a custom role's permissions",
        async |ctx: Ctx, Path(id), Body(change)| roles::update(&ctx, &id, change).await.map(Json),
    );
    routes.delete(
        "/roles/{id}",
        "deleteRole",
        "Delete a custom role that nobody holds",
        async |ctx: Ctx, Path(id)| roles::delete(&ctx, &id).await,
    );
    routes.get("/groups", "listGroups", "List groups", async |ctx: Ctx, Query(page)| {
        groups::list(&ctx, &page).await.map(Json)
    });
    routes.post("/groups", "createGroup", "Create a group", async |ctx: Ctx, Body(new)| {
        groups::create(&ctx, new).await.map(Created)
    });
    routes.get("/groups/{id}", "getGroup", "Read a group", async |ctx: Ctx, Path(id)| {
        groups::get(&ctx, &id).await.map(Json)
    });
    routes.patch(
        "/groups/{id}",
        "updateGroup",
        "Rename a group, or replace its members",
        async |ctx: Ctx, Path(id), Body(change)| groups::update(&ctx, &id, change).await.map(Json),
    );
    routes.delete("/groups/{id}", "deleteGroup", "Delete a group", async |ctx: Ctx, Path(id)| {
        groups::delete(&ctx, &id).await
    });
}

pub const MAX_CSV_BYTES: usize = 10 << 20;
