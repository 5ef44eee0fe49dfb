// An organization admin's day.

import { readFile } from "node:fs/promises";

import { PASSWORD, check, complete, expect, fill, follow, heading, open, press, signIn, test } from "./support.ts";

test.beforeEach(({ page }) => signIn(page, "admin@acme.example"));

test("approves, invites and manages users", async ({ page }) => {
  await expect(page.getByRole("img", { name: /allowed and \d+ refused/ })).toBeVisible();
  await check(page, "overview");
  await page.getByRole("link", { name: /Notifications, [1-9]/ }).click();
  await expect(heading(page)).toHaveText("Notifications");
  await check(page, "notifications");
  await press(page, "Mark all as read");
  await expect(page.getByRole("link", { name: "Notifications, 0 unread" })).toBeVisible();
  await follow(page, "A user waits for approval");
  await follow(page, "Lena Fischer");
  await complete(page, "Approve user", { Staff: true }, "Approve");
  await expect(page.getByRole("status")).toHaveText("Lena Fischer is approved.");
  await check(page, "user");
  await complete(page, "Deactivate", {}, "Deactivate");
  await expect(page.getByText("Deactivated", { exact: true })).toBeVisible();

  await open(page, "Users");
  await check(page, "users");
  const name = `<img src=x> "Kim" O'Neil`;
  await page.getByRole("button", { name: "Invite user" }).click();
  await fill(page, { Name: name, Email: "kim@acme.example", "Organization admin": true, "Compliance manager": true });
  await expect(page.getByRole("alert")).toContainText("Organization admin and Compliance manager cannot go together");
  await check(page, "invite");
  await press(page, "Invite");
  await expect(page.getByRole("dialog").getByLabel("Name", { exact: true })).toHaveValue(name);
  await expect(page.getByRole("dialog").locator(".notice.bad")).toContainText("compliance_manager");
  await fill(page, { "Organization admin": false });
  await press(page, "Invite");
  await expect(heading(page)).toHaveText(`${name} is invited`);
  await expect(page.locator(".secret code")).toContainText("/setup?token=");
  await check(page, "invited");
  await follow(page, "Done");
  await follow(page, "Compliance managers");
  await expect(page.locator("tbody a")).toHaveText(["Carmen Ruiz", name]);

  await page.goto("/admin/users?q=admin@acme");
  await follow(page, "Alice Moreau");
  await complete(page, "Edit roles", { "Organization admin": false, Viewer: true }, "Save");
  await expect(page.getByRole("dialog").getByRole("alert")).toContainText("tenant_admin");
});

test("a form that was left open keeps what was typed, and shows what is saved", async ({ page, context }) => {
  await page.goto("/admin/users?q=scanner@acme");
  await follow(page, "Sanjay Patel");
  await page.getByRole("button", { name: "Edit roles" }).click();
  await fill(page, { Engineer: true });

  const other = await context.newPage();
  await other.goto(page.url());
  await complete(other, "Edit roles", { Scanner: false, "Portal user": true }, "Save");
  await expect(other.getByRole("status")).toHaveText("The roles are saved.");

  const dialog = page.getByRole("dialog");
  await press(page, "Save", dialog);
  await expect(dialog.locator(".notice.bad")).toContainText("changed while the form was open");
  await expect(dialog.locator("dd")).toHaveText("Portal user");
  await expect(dialog.locator("input[value=engineer]")).toBeChecked();
  await check(page, "stale-form");
  await press(page, "Save", dialog);
  await expect(page.getByRole("status")).toHaveText("The roles are saved.");
});

test("imports users after a preview", async ({ page }) => {
  const preview = async (text: string) => {
    await page.getByLabel("CSV file").setInputFiles({ name: "users.csv", mimeType: "text/csv", buffer: Buffer.from(text, "latin1") });
    await fill(page, { Encoding: "windows-1252" });
    await press(page, "Preview");
  };
  await page.goto("/admin/users/import");
  await preview("email,name,role\nzoe@acme.example,Zoë,wizard\n");
  await expect(page.getByRole("alert")).toContainText("row 2");
  await check(page, "import");
  await preview("email;name;role\r\nzoe@acme.example;Zoë Müller;viewer\r\nsum@acme.example;=1+1;staff\r\nviewer@acme.example;Vera Jansen;viewer\r\n");
  await expect(page.getByRole("row", { name: /Zoë Müller.*New/ })).toBeVisible();
  await check(page, "import-preview");
  expect((await (await page.request.get("/api/v1/users?q=zoe")).json()).items).toEqual([]);
  await press(page, "Import 2 users");
  await check(page, "imported");
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Download the links").click()]);
  expect(await readFile(await download.path(), "utf8")).toContain("sum@acme.example,'=1+1,http");
});

test("keeps roles, groups and partners", async ({ page, server }) => {
  await open(page, "Roles");
  await complete(page, "New role", { Name: "clerk", "edm.read": true, "Your application": "invoice.read" }, "Create");
  await check(page, "roles");
  await follow(page, "clerk");
  await expect(page.getByRole("main").locator(".list li")).toHaveText(["Read records", "invoice.read"]);
  await check(page, "role");

  await open(page, "Groups");
  await check(page, "groups");
  await complete(page, "New group", { Name: "finance" }, "Create");
  await complete(page, "Add member", { Email: "STAFF@acme.example" }, "Add");
  await expect(page.getByRole("row", { name: /Stefan Novak/ })).toBeVisible();
  await check(page, "group");

  await open(page, "Partners");
  await check(page, "partners");
  await complete(page, "End", {}, "End");
  await expect(page.getByText("Nobody from outside")).toBeVisible();
  await complete(page, "Engage a partner", { "The partner": await server.tenant("northwind"), "Read only": true, "Lisbon office": true, "Last day": "2099-01-31" }, "Engage");
  await expect(page.getByRole("row", { name: /Northwind Advisory Read only Lisbon office 31 Jan 2099/ })).toBeVisible();
});

test("looks after the organization", async ({ page }) => {
  await open(page, "General");
  await page.getByRole("button", { name: "Upload logo" }).click();
  const buffer = await page.locator(".top .mark").first().screenshot();
  await page.getByLabel("Picture").setInputFiles({ name: "logo.png", mimeType: "image/png", buffer });
  await press(page, "Upload");
  await expect(page.locator(".top img")).toHaveJSProperty("naturalWidth", 28);
  await expect(page.getByText("Platform controls")).toHaveCount(0);
  await check(page, "general");

  await open(page, "Security");
  await fill(page, { "IP allowlist": "203.0.113.0/24" });
  await press(page, "Save", page.locator("section", { hasText: "Network" }));
  await expect(page.getByRole("alert")).toContainText("lock you out");
  await expect(page.getByLabel("IP allowlist")).toHaveValue("203.0.113.0/24");
  await check(page, "security");

  await open(page, "Billing");
  await expect(page.getByRole("row", { name: /INV-1172.*1,490.00 EUR/ })).toBeVisible();
  await check(page, "billing");
  const [invoice] = await Promise.all([page.waitForEvent("download"), page.getByRole("link", { name: "PDF" }).first().click()]);
  expect(invoice.suggestedFilename()).toMatch(/^INV-\d+\.pdf$/);

  await page.goto("/account");
  await expect(page.getByRole("heading", { name: "Organization: Acme Corp" })).toBeVisible();
  await expect(page.getByText("Approve users who wait for access")).toBeVisible();
  await check(page, "profile");
  await complete(page, "Change password", { Current: PASSWORD, "New password": PASSWORD, Repeat: PASSWORD }, "Change password");
  await expect(page.getByRole("status")).toContainText("Your password is changed");
});

test("reads and exports the audit log", async ({ page }) => {
  await open(page, "Audit log");
  await check(page, "audit");
  await fill(page, { Action: "project.create" });
  await press(page, "Apply");
  await expect(page.locator("tbody tr")).toHaveCount(2);
  await page.getByRole("button", { name: "Details" }).first().click();
  await expect(page.getByRole("dialog")).toContainText("Lisbon office");
  await check(page, "audit-entry");
  await page.keyboard.press("Escape");
  const [download] = await Promise.all([page.waitForEvent("download"), page.getByText("Export JSON Lines").click()]);
  const lines = (await readFile(await download.path(), "utf8")).trim().split("\n");
  expect(lines.map((line) => JSON.parse(line).action)).toEqual(["project.create", "project.create"]);
  await follow(page, "Chain");
  await expect(page.getByRole("status")).toContainText("The chain is intact");
  await check(page, "audit-chain");
});

test("works in the dark, on a phone and by keyboard", async ({ page }) => {
  await page.emulateMedia({ colorScheme: "dark" });
  await check(page, "dark-overview");
  await page.keyboard.press("Tab");
  await expect(page.getByRole("link", { name: "Skip to the content" })).toBeFocused();
  await open(page, "Users");
  await check(page, "dark-users");
  await page.setViewportSize({ width: 390, height: 800 });
  await expect(page.getByRole("navigation", { name: "Main" })).toBeHidden();
  await page.getByRole("button", { name: "Menu" }).press("Enter");
  await open(page, "Groups");
  await page.getByRole("button", { name: "New group" }).press("Enter");
  await page.keyboard.type("night-shift");
  await page.keyboard.press("Enter");
  await expect(heading(page)).toHaveText("night-shift");
});
