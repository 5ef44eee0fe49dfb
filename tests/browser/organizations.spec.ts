// People who reach several organizations: platform staff and partners.

import type { Page } from "@playwright/test";

import { PASSWORD, check, complete, expect, fill, follow, heading, open, press, signIn, test } from "./support.ts";

async function switchTo(page: Page, typed: string) {
  await page.locator("summary.brand").click();
  await page.getByRole("banner").getByRole("searchbox").fill(typed);
  await Promise.all([page.waitForEvent("load"), page.keyboard.press("Enter")]);
}

test("two tabs hold two organizations", async ({ page, context, server }) => {
  const [acme, globex] = [await server.tenant("acme"), await server.tenant("globex")];
  await signIn(page, "root@platform.example", "/admin/groups");
  await expect(heading(page)).toHaveText("Choose an organization");
  await expect(page.getByRole("table")).toHaveCount(0);
  await check(page, "choose");
  await page.getByRole("link", { name: new RegExp(`Acme Corp ${acme} Active \\d+ users`) }).click();
  await expect(page).toHaveURL(`/admin/groups?tenantId=${acme}`);

  const other = await context.newPage();
  await other.goto("/admin/groups");
  await expect(other).toHaveTitle("Groups · Acme Corp");
  await switchTo(other, "glob");
  await expect(other).toHaveTitle("Groups · Globex");

  await complete(page, "New group", { Name: "made-in-acme" }, "Create");
  await complete(other, "New group", { Name: "made-in-globex" }, "Create");
  const groups = async (id: string) => (await server.api<{ items: { name: string }[] }>("GET", `/groups?tenantId=${id}`)).items.map(({ name }) => name);
  expect([await groups(acme), await groups(globex)]).toEqual([["hr", "made-in-acme"], ["made-in-globex"]]);
});

test("a super admin provisions, suspends and moves", async ({ page }) => {
  await signIn(page, "root@platform.example", "/admin/organizations");
  await check(page, "organizations");
  const fields = { Name: "Umbrella", "Short name": "acme", "First admin's name": "Uma Bell", "First admin's email": "uma@umbrella.example" };
  await complete(page, "New organization", fields, "Create");
  await expect(page.getByRole("alert")).toContainText("is taken");
  await check(page, "organization-new");
  await fill(page, { "Short name": "umbrella" });
  await press(page, "Create");
  await follow(page, "Done");
  await follow(page, "Umbrella");
  await check(page, "organization");
  await complete(page, "Suspend", {}, "Suspend");
  await open(page, "Organizations");
  await fill(page, { Status: "suspended" });
  await press(page, "Apply");
  await expect(page.locator("tbody a")).toHaveText(["Initech", "Umbrella"]);

  await open(page, "Users");
  await page.locator("summary.brand").click();
  await expect(page.getByRole("link", { name: /^All organizations/ })).toBeVisible();
  await check(page, "switcher");
  await page.getByRole("link", { name: /^All organizations/ }).click();
  await expect(page.getByRole("row", { name: /Grace Kim.*Globex/ })).toBeVisible();
  await expect(page.getByRole("button", { name: "Invite user" })).toHaveCount(0);
  await check(page, "all-users");
  await follow(page, "Vera Jansen");
  await page.getByRole("button", { name: "Move user" }).click();
  await page.getByRole("dialog").getByRole("searchbox").fill("globex");
  await expect(page.getByRole("dialog").getByRole("radio")).toHaveCount(1);
  await fill(page, { Globex: true, Staff: true });
  await check(page, "move");
  await press(page, "Move");
  await expect(heading(page)).toHaveText("Vera Jansen is moved");
  await page.goto("/admin?tenantId=all");
  await check(page, "all-overview");
  await open(page, "Billing");
  await expect(heading(page)).toHaveText("Choose an organization");
});

test("support reads users everywhere, and loses All organizations with the role", async ({ page, server }) => {
  const user = { email: "temp@platform.example", name: "Tess Temp", password: PASSWORD, roles: ["platform_support"] };
  const { id } = await server.api("POST", `/users?tenantId=${await server.tenant("platform")}`, user);
  await signIn(page, user.email, "/admin/users?tenantId=all");
  await follow(page, "Grace Kim");
  await expect(page.locator("main form[method=post]")).toHaveCount(0);
  await expect(page.getByRole("link", { name: "Records" })).toHaveCount(0);

  await server.api("PUT", `/users/${id}/role`, { roles: ["admin_viewer"] });
  await page.goto("/admin/users?tenantId=all");
  await expect(page).toHaveTitle("Users · Platform");
  await expect(page.getByText("Grace Kim")).toHaveCount(0);
});

test("a partner's admin assigns staff, who see only what the client allows", async ({ page }) => {
  await signIn(page, "admin@northwind.example");
  await expect(page.getByRole("main").locator(".picker strong")).toHaveText(["Acme Corp", "Globex", "Northwind Advisory"]);
  await page.getByRole("link", { name: /^Northwind Advisory tnt/ }).click();
  await expect(heading(page)).toHaveText("Overview");
  await open(page, "Partners");
  await check(page, "clients");
  await open(page, "Users");
  await follow(page, "Noah Weber");
  await page.getByRole("row", { name: /Globex/ }).getByRole("button", { name: "End" }).click();
  await press(page, "End", page.getByRole("dialog"));
  await complete(page, "Add assignment", { Client: "Globex", "Partner user": true, "Last day": "2099-06-30" }, "Assign");
  await expect(page.getByRole("row", { name: /Globex.*30 Jun 2099/ })).toBeVisible();
  await check(page, "partner-user");

  await signIn(page, "consultant@northwind.example", "/login?next=/admin/projects");
  await switchTo(page, "acme");
  await expect(page.locator("tbody a")).toHaveText(["Berlin office"]);
  for (const name of ["Billing", "Storage", "Users"]) await expect(page.getByRole("link", { name })).toHaveCount(0);
  await open(page, "Records");
  await expect(page.locator("tbody a")).toHaveText(["tickets"]);
});
