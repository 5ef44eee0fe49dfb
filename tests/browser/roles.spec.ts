// The day of each role that works within one organization.

import type { Page } from "@playwright/test";

import { PASSWORD, check, complete, expect, fill, follow, heading, open, press, signIn, test } from "./support.ts";

const entries = (page: Page) => page.getByRole("navigation", { name: "Main" }).getByRole("link");
const writeControls = (page: Page) => page.locator("main form[method=post]");

const CORE = ["Users", "Partners", "Projects", "Records", "Storage", "Audit log", "Settings", "Security", "Apps and keys", "Billing"];
const SEEN: Record<string, string[]> = {
  compliance: ["Users", "Projects", "Records", "Storage", "Audit log"],
  engineer: ["Projects", "Records", "Storage", "Audit log", "Settings", "Apps and keys"],
  auditor: ["Users", "Projects", "Audit log", "Settings", "Apps and keys"],
  manager: ["Projects", "Records", "Storage", "Settings"],
  staff: ["Projects", "Records", "Storage"],
  viewer: ["Projects", "Records", "Storage"],
  scanner: ["Projects", "Records", "Storage"],
};

for (const [user, expected] of Object.entries(SEEN)) {
  test(`${user} is offered only pages that open`, async ({ page }) => {
    await signIn(page, `${user}@acme.example`);
    const names = await entries(page).allInnerTexts();
    expect(names.filter((name) => CORE.includes(name))).toEqual(expected);
    for (const href of await entries(page).evaluateAll((links) => links.map((link) => link.getAttribute("href") ?? ""))) {
      expect((await page.goto(href))?.status(), href).toBe(200);
      await expect(page).toHaveTitle(/ · Acme Corp$/);
      await expect(page.getByRole("navigation", { name: "Breadcrumb" })).toContainText("Acme Corp");
      if (user === "auditor" || user === "viewer") await expect(writeControls(page), href).toHaveCount(0);
    }
  });
}

test("read-only roles find no controls on the pages below, and are refused the rest", async ({ page }) => {
  await signIn(page, "auditor@acme.example");
  const below = [["Users", "Lena Fischer"], ["Roles", "accountant"], ["Groups", "hr"], ["Apps and keys", "HR sync"], ["Apps and keys", "API keys"], ["Projects", "Berlin office"]] as const;
  for (const [entry, name] of below) {
    await open(page, entry);
    await follow(page, name);
    await expect(heading(page)).toHaveText(name);
    await expect(writeControls(page)).toHaveCount(0);
  }
  await check(page, "project-read-only");
  expect((await page.goto("/admin/billing"))?.status()).toBe(403);
  await expect(page.getByRole("main")).toContainText("billing.read");
  await check(page, "refused");
});

test("an engineer registers an app, makes a key and declares a collection", async ({ page, server }) => {
  await signIn(page, "engineer@acme.example");
  await open(page, "Apps and keys");
  await check(page, "apps");
  await page.getByRole("button", { name: "Register app" }).click();
  await fill(page, { Name: "Reports", "edm.read": true });
  await check(page, "app-new");
  await press(page, "Register");
  const [id = "", secret = ""] = await page.locator(".secret code").allInnerTexts();
  const form = { grant_type: "client_credentials", client_id: id, client_secret: secret };
  const token = async () => (await fetch(`${server.url}/oauth/token`, { method: "POST", body: new URLSearchParams(form) })).status;
  expect(await token()).toBe(200);
  await check(page, "app-secret");
  await follow(page, "Done");
  expect(await page.content()).not.toContain(secret);
  await check(page, "app");
  await press(page, "Disable");
  expect(await token()).not.toBe(200);

  await page.goto("/admin/apps/keys");
  await complete(page, "New key", { Name: "Backup", "edm.read": true }, "Create");
  const headers = { "x-api-key": await page.locator(".secret code").innerText() };
  expect((await fetch(`${server.url}/api/v1/records/people`, { headers })).status).toBe(200);
  await follow(page, "Done");
  await check(page, "keys");

  await open(page, "Records");
  await check(page, "collections");
  await complete(page, "New collection", { Name: "orders", "JSON Schema": '{"required": ["total"]}' }, "Save");
  await complete(page, "New record", { Data: '{"note": "no total"}' }, "Create");
  await expect(page.getByRole("alert")).toContainText("total");
  await fill(page, { Data: '{"total": 12345678901234567890, "note": "a, {b}: \\"c\\"", "tags": []}' });
  await press(page, "Create");
  expect(await page.locator("pre").innerText()).toBe('{\n  "total": 12345678901234567890,\n  "note": "a, {b}: \\"c\\"",\n  "tags": []\n}');
});

test("a manager changes settings, and does not overwrite a colleague unawares", async ({ page, context }) => {
  await signIn(page, "manager@acme.example");
  await check(page, "overview-manager");
  await follow(page, "Berlin office");
  await check(page, "project");
  const other = await context.newPage();
  await other.goto(page.url());
  const save = async (tab: Page, fields: Record<string, string | boolean>) => {
    await fill(tab, fields);
    await press(tab, "Save", tab.locator("section", { hasText: "Opening hours" }));
  };
  await save(page, { "Opens at": "25:00", "Open at weekends": true });
  await expect(page.getByRole("alert")).toContainText("does not fit");
  await save(page, { "Opens at": "07:30", "Time zone": "Europe/Lisbon" });
  const stored = await page.request.get(`/api/v1/settings/opening-hours?projectId=${page.url().split("/").pop()}`);
  expect((await stored.json()).value).toEqual({ from: "07:30", through: "18:00", timeZone: "Europe/Lisbon", weekends: true });
  await save(other, { "Closes at": "20:00" });
  await expect(other.getByRole("alert")).toContainText("changed while the form was open");
  await open(page, "Settings");
  await check(page, "settings");
});

test("staff edit records and storage, in their own projects", async ({ page }) => {
  await signIn(page, "staff@acme.example");
  await open(page, "Projects");
  await expect(page.locator("tbody a")).toHaveText(["Berlin office"]);
  await check(page, "projects");
  await page.goto("/admin/records/tickets");
  await expect(page.locator("tbody tr")).toHaveText([/Headset/, /Holiday/]);
  await check(page, "records");
  await follow(page, "Open");
  await complete(page, "Edit record", { Data: '{"subject": "Headset replaced", "status": "closed"}' }, "Save");
  await expect(heading(page)).toHaveText("Headset replaced");
  await check(page, "record");
  await complete(page, "Delete", {}, "Delete");
  await follow(page, "Deleted");
  await press(page, "Restore");
  await follow(page, "Current");
  await fill(page, { Field: "status", Equals: "closed" });
  await press(page, "Apply");
  await expect(page.locator("tbody tr")).toHaveText([/Headset replaced/]);

  await open(page, "Storage");
  await check(page, "storage");
  await complete(page, "Store a value", { Path: "notes/a&b", Value: "[1]" }, "Save");
  await expect(heading(page)).toHaveText("notes/a&b");
  await check(page, "storage-item");
});

test("a portal user has the portal, and is refused the console", async ({ page }) => {
  await signIn(page, "portal@acme.example");
  await expect(page).toHaveURL(/\/cm$/);
  await check(page, "portal");
  for (const path of ["/admin/projects", "/admin"]) expect((await page.goto(path))?.status()).toBe(403);
  await check(page, "portal-refused");
  await follow(page, "Go to the portal");
  await expect(page).toHaveURL(/\/cm$/);
});

test("a new organization's pages say what would fill them, until it is suspended", async ({ page, server }) => {
  const admin = { email: "admin@blank.example", name: "Bo Lang", password: PASSWORD };
  const { id } = await server.api("POST", "/tenants", { name: "A Company With a Remarkably Long Name GmbH & Co. KG", slug: "blank", admin });
  await signIn(page, admin.email);
  for (const path of ["", "/users?role=compliance_manager", "/groups", "/partners", "/projects", "/records/people", "/storage", "/apps", "/apps/keys", "/billing"]) {
    await page.goto(`/admin${path}`);
    await expect(page.locator(".empty").first()).toBeVisible();
    await check(page, `empty${path.replace(/\W+/g, "-")}`);
  }
  await server.api("PATCH", `/tenants/${id}`, { status: "suspended" });
  await page.reload();
  await expect(heading(page)).toHaveText("This organization is not active");
  await check(page, "suspended");
});
