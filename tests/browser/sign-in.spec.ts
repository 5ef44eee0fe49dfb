import type { Page } from "@playwright/test";
import { TOTP } from "otpauth";

import { PASSWORD, check, complete, expect, fill, follow, heading, open, press, signIn, startServer, submitSignIn, test } from "./support.ts";

async function signOut(page: Page) {
  await page.getByText("Account menu").locator("..").click();
  await press(page, "Sign out");
  await expect(page.getByRole("status")).toHaveText("You are signed out.");
}

test("a refused sign-in keeps what was typed, and the device remembers the organization", async ({ page }) => {
  await page.goto("/admin/users");
  await check(page, "login");
  await submitSignIn(page, "admin@acme.example", "not the password");
  await expect(page.getByRole("alert")).toContainText("is wrong");
  await expect(page.getByLabel("Email")).toHaveValue("admin@acme.example");
  await expect(page.getByLabel("Password")).toBeEmpty();
  await check(page, "login-refused");
  await submitSignIn(page, "admin@acme.example");
  await expect(page).toHaveTitle("Users · Acme Corp");
  expect(await page.evaluate(() => [document.cookie, localStorage.length, sessionStorage.length])).toEqual(["", 0, 0]);

  await signOut(page);
  await expect(page.getByLabel("Organization")).toHaveValue("acme");
  await page.goto("/login?organization=globex");
  await expect(page.getByLabel("Organization")).toHaveValue("globex");
  await expect(page.getByLabel("Email")).toBeFocused();
});

test("a suspended organization and a missing page say so", async ({ page }) => {
  await signIn(page, "admin@initech.example");
  await expect(heading(page)).toHaveText("This organization is not active");
  await expect(page.getByRole("main")).toContainText("suspended");
  await check(page, "suspended");
  await page.goto("/no/such/page");
  await expect(heading(page)).toHaveText("Page not found");
  await check(page, "not-found");
});

test("an invited user sets a password, must enrol a second factor, and signs in with it", async ({ page, server }) => {
  const admin = { email: "ada@hooli.example", name: "Ada Park" };
  const made = await server.api<{ id: string; admin: { setupUrl: string } }>("POST", "/tenants", { name: "Hooli", slug: "hooli", admin });
  await server.api("PATCH", `/security?tenantId=${made.id}`, { mfaRequired: true });
  await page.goto(made.admin.setupUrl);
  await expect(heading(page)).toHaveText("Welcome to Hooli");
  await check(page, "setup");
  await fill(page, { "New password": PASSWORD, Repeat: "something else" });
  await press(page, "Set password");
  await expect(page.getByRole("alert")).toContainText("differ");
  await fill(page, { "New password": PASSWORD, Repeat: PASSWORD });
  await press(page, "Set password");

  await fill(page, { Password: PASSWORD });
  await press(page, "Sign in");
  await page.goto("/admin/projects");
  await expect(page.getByRole("img", { name: "QR code" })).toBeVisible();
  await check(page, "enrol");
  const totp = new TOTP({ secret: await page.locator(".secret code").innerText() });
  await fill(page, { Code: totp.generate() });
  await press(page, "Turn on");
  const recovery = (await page.locator(".secret code").innerText()).split("\n");
  expect(recovery).toHaveLength(10);
  await check(page, "recovery-codes");
  await follow(page, "I have saved them");
  await expect(heading(page)).toHaveText("Projects");

  await signOut(page);
  await submitSignIn(page, admin.email);
  expect(await page.content()).not.toContain(PASSWORD);
  await fill(page, { Code: "wrong" });
  await press(page, "Verify");
  await expect(page.getByRole("alert")).toContainText("code is wrong");
  await check(page, "second-factor");
  await fill(page, { Code: recovery[0] ?? "" });
  await press(page, "Verify");
  await page.goto("/account/second-factor");
  await check(page, "second-factor-manage");
  await complete(page, "Remove second factor", { Code: recovery[1] ?? "" }, "Remove");
  await expect(heading(page)).toHaveText("Sign in");

  await page.goto(made.admin.setupUrl);
  await expect(page.getByRole("main")).toContainText("This link has been used");
});

test("the first admin of an empty server makes an account", async ({ page }) => {
  const empty = await startServer([]);
  try {
    await page.goto(/\S+setup\?token=\S+/.exec(empty.printed)?.[0] ?? "");
    await fill(page, { Name: "Rae Lund", Email: "rae@platform.example", "New password": PASSWORD, Repeat: PASSWORD });
    await check(page, "first-admin");
    await press(page, "Create account");
    await submitSignIn(page, "rae@platform.example");
    await expect(heading(page)).toHaveText("Choose an organization");
  } finally {
    await empty.stop();
  }
});

test("/admin/login pins the session to the chosen organization and role", async ({ page, server }) => {
  const [acme, globex] = [await server.tenant("acme"), await server.tenant("globex")];
  const session = async () => (await page.request.get("/api/admin/session")).json();
  const user = { email: "two@acme.example", name: "Toni Two", password: PASSWORD, roles: ["engineer", "admin_viewer"] };
  const { id } = await server.api("POST", `/users?tenantId=${acme}`, user);
  await server.api("PUT", `/users/${id}/assignments/${globex}`, { roles: ["viewer"] });

  await signIn(page, user.email, "/admin/login");
  expect(await session()).toEqual({ authenticated: false });
  await check(page, "choose-organization");
  await page.getByRole("searchbox").fill("acm");
  await page.getByRole("searchbox").press("Enter");
  await expect(heading(page)).toHaveText("Work in Acme Corp");
  await fill(page, { "Console viewer": true });
  await check(page, "choose-role");
  await press(page, "Continue");
  expect(await session()).toEqual({ authenticated: true, role: "ADMIN_VIEWER", tenantId: acme, packId: expect.stringMatching(/^pck-/), environment: "PROD" });
  await expect(page.getByText("Switch organization")).toHaveCount(0);

  await page.getByTitle("Change the environment or pack").click();
  await fill(page, { Environment: "STAGING" });
  await check(page, "context");
  await press(page, "Save");
  await expect(page.getByTitle("Change the environment or pack")).toContainText("Acme CorpSTAGING");
  expect((await page.goto(`/admin?tenantId=${globex}`))?.status()).toBe(403);
});

test("a form that outlives its session comes back filled in, and a double click sends it once", async ({ page }) => {
  await signIn(page, "engineer@acme.example");
  await open(page, "Projects");
  await page.context().clearCookies({ name: "partywall_session" });
  await complete(page, "New project", { Name: "Porto" }, "Create");
  await expect(page.getByRole("main")).toContainText("Your session had ended");
  await submitSignIn(page, "engineer@acme.example");
  await expect(page.getByRole("dialog").getByLabel("Name")).toHaveValue("Porto");

  const sends = await page.getByRole("dialog").locator("form").evaluate((form) =>
    [1, 2].map(() => form.dispatchEvent(new SubmitEvent("submit", { bubbles: true, cancelable: true }))),
  );
  expect(sends).toEqual([true, false]);
});
