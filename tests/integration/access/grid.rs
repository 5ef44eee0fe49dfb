//! What each role holds at home, in an assigned client and in a foreign tenant, as the running server
//! answers. A change to a role shows as a diff of `grid.txt` and of the tables in `docs/roles.md`.

use partywall_model::{permissions::Permission, roles::Role};

use crate::{contract::assert_generated, support::*};

fn held(user: &Actor, tenant: &Tenant) -> Vec<String> {
    let reply = user.naming(&tenant.id).get("/me");
    if reply.status == 403 {
        reply.refused("CROSS_TENANT_ACCESS_DENIED");
        return Vec::new();
    }
    serde_json::from_value(reply.ok()["permissions"].clone()).unwrap()
}

#[test]
fn the_contract_of_roles_is_as_committed() {
    let server = Server::start();
    let customer = server.tenant("customer");
    let client = server.tenant("client");
    let foreign = server.tenant("foreign");
    let partner = server.partner("partner");
    let platform = server.platform();
    client.admin.put(&format!("/partners/{}", partner.id), json!({})).ok();
    let mut grid = Vec::new();
    for role in Role::built_in() {
        let home = if role.is_platform() {
            &platform
        } else if role.is_partner() {
            &partner
        } else {
            &customer
        };
        let user = home.user(&[role.as_str()]);
        if !role.is_platform() {
            server
                .operator()
                .put(&format!("/users/{}/assignments/{}", user.id, client.id), json!({"roles": [role]}))
                .ok();
        }
        grid.push((role, [held(&user, home), held(&user, &client), held(&user, &foreign)]));
    }

    let mut text = format!("{:<20}{:<20}own  assigned  foreign\n", "role", "permission");
    for (role, places) in &grid {
        for permission in Permission::ALL {
            let [own, assigned, foreign] = places
                .each_ref()
                .map(|held| if held.contains(&permission.to_string()) { "yes" } else { "-" });
            text +=
                &format!("{:<20}{:<20}{own:<5}{assigned:<10}{foreign}\n", role.as_str(), permission.as_str());
        }
    }
    assert_generated("tests/integration/access/grid.txt", &text);

    let mut tables = "| Role | Also accepted | May |\n|---|---|---|\n".to_owned();
    for (role, _) in &grid {
        let alias = role.alias().map(|alias| format!("`{alias}`")).unwrap_or_default();
        tables += &format!("| `{role}` | {alias} | {} |\n", role.summary().unwrap());
    }
    tables += "\n| Permission | Allows | Held by, besides `super_admin` |\n|---|---|---|\n";
    for permission in Permission::ALL {
        let holder = |(role, [own, assigned, _]): &(&Role, [Vec<String>; 3])| {
            let only_at_home = if assigned.contains(&permission.to_string()) { "" } else { " at home" };
            own.contains(&permission.to_string()).then(|| format!("`{role}`{only_at_home}"))
        };
        let holders: Vec<_> = grid[1..].iter().filter_map(holder).collect();
        tables += &format!("| `{permission}` | {} | {} |\n", permission.meaning(), holders.join(", "));
    }
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/roles.md")).unwrap();
    let start = page.find("| Role |").unwrap();
    let end = page.find("\n## Custom roles").unwrap();
    assert_generated("docs/roles.md", &format!("{}{tables}{}", &page[..start], &page[end..]));
}
