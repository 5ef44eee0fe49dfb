//! Users, roles and groups.

use partywall_ops::{
    Ctx,
    directory::{groups, roles, users},
};

use crate::http::*;

pub fn routes(table: &mut Table) {
    let mut routes = table.api("Users");
    routes.post("/users", "createUser", "Create a user", async |ctx: Ctx, Body(new)| {
        users::create(&ctx, new).await.and_then(created_with_etag)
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
        users::get(&ctx, &id).await.and_then(with_etag)
    });
    routes.patch(
        "/users/{id}",
        "updateUser",
        "Rename, deactivate or limit a user",
        async |ctx: Ctx, Path(id), Body(change), if_match| {
            users::update(&ctx, &id, change, &if_match).await.and_then(with_etag)
        },
    );
    routes.delete("/users/{id}", "deleteUser", "Delete a user", async |ctx: Ctx, Path(id), if_match| {
        users::delete(&ctx, &id, &if_match).await
    });
    routes.get(
        "/users/{id}/role",
        "getUserRoles",
        "Read a user's roles and permissions",
        async |ctx: Ctx, Path(id)| users::get_roles(&ctx, &id).await.and_then(with_given_etag),
    );
    routes.put(
        "/users/{id}/role",
        "setUserRoles",
        "Replace a user's roles",
        async |ctx: Ctx, Path(id), Body(change), if_match| {
            users::set_roles(&ctx, &id, change, &if_match).await.and_then(with_given_etag)
        },
    );
    routes.put(
        "/users/{id}/tenant",
        "moveUser",
        "Move a user to another organization",
        async |ctx: Ctx, Path(id), Body(to), if_match| {
            users::move_to_tenant(&ctx, &id, to, &if_match).await.and_then(with_etag)
        },
    );
    routes.post(
        "/users/{id}/approve",
        "approveUser",
        "Approve a user who waits",
        async |ctx: Ctx, Path(id), Body(change), if_match| {
            users::approve(&ctx, &id, change, &if_match).await.and_then(with_etag)
        },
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
        roles::create(&ctx, new).await.and_then(created_with_etag)
    });
    routes.get("/roles/{id}", "getRole", "Read a role by its id or name", async |ctx: Ctx, Path(id)| {
        roles::get(&ctx, &id).await.and_then(with_etag)
    });
    routes.patch(
        "/roles/{id}",
        "updateRole",
        "Change a custom role's permissions",
        async |ctx: Ctx, Path(id), Body(change), if_match| {
            roles::update(&ctx, &id, change, &if_match).await.and_then(with_etag)
        },
    );
    routes.put(
        "/roles/{id}",
        "putRole",
        "Replace a custom role's permissions",
        async |ctx: Ctx, Path(id), Body(change), if_match| {
            roles::update(&ctx, &id, change, &if_match).await.and_then(with_etag)
        },
    );
    routes.delete(
        "/roles/{id}",
        "deleteRole",
        "Delete a custom role that nobody holds",
        async |ctx: Ctx, Path(id), if_match| roles::delete(&ctx, &id, &if_match).await,
    );
    routes.get("/groups", "listGroups", "List groups", async |ctx: Ctx, Query(page)| {
        groups::list(&ctx, &page).await.map(Json)
    });
    routes.post("/groups", "createGroup", "Create a group", async |ctx: Ctx, Body(new)| {
        groups::create(&ctx, new).await.and_then(created_with_etag)
    });
    routes.get("/groups/{id}", "getGroup", "Read a group", async |ctx: Ctx, Path(id)| {
        groups::get(&ctx, &id).await.and_then(with_etag)
    });
    routes.patch(
        "/groups/{id}",
        "updateGroup",
        "Rename a group, or replace its members",
        async |ctx: Ctx, Path(id), Body(change), if_match| {
            groups::update(&ctx, &id, change, &if_match).await.and_then(with_etag)
        },
    );
    routes.delete("/groups/{id}", "deleteGroup", "Delete a group", async |ctx: Ctx, Path(id), if_match| {
        groups::delete(&ctx, &id, &if_match).await
    });
    routes.put(
        "/groups/{id}/members/{userId}",
        "addGroupMember",
        "Add one member, and leave the others as they are",
        async |ctx: Ctx, Path(id), Path(user)| groups::add_member(&ctx, &id, &user).await.and_then(with_etag),
    );
    routes.delete(
        "/groups/{id}/members/{userId}",
        "removeGroupMember",
        "Remove one member, and leave the others as they are",
        async |ctx: Ctx, Path(id), Path(user)| groups::remove_member(&ctx, &id, &user).await.map(drop),
    );
}

pub const MAX_CSV_BYTES: usize = 10 << 20;
