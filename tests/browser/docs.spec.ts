import { readFile } from "node:fs/promises";
import { join } from "node:path";

import { check, expect, follow, heading, open, press, signIn, test } from "./support.ts";

test("anyone reads and searches the manual, and finds no admin page", async ({ page }) => {
  await page.goto("/docs/");
  await expect(page.locator('a[href^="/docs/admin"]')).toHaveCount(0);
  await check(page, "docs");
  await page.getByRole("searchbox").fill("last_admin");
  await press(page, "Search");
  await expect(page.locator('a[href^="/docs/admin"]')).toHaveCount(0);
  await check(page, "docs-search");
  await follow(page, "Troubleshooting");
  await expect(page.getByRole("row", { name: /409 LAST_ADMIN/ })).toBeVisible();
  await check(page, "docs-page");
  await open(page, "Users");
  await page.locator("#createUser summary").click();
  await expect(page.locator("#createUser").getByRole("row", { name: /^setupUrl/ })).toBeVisible();
  await check(page, "docs-reference");
  await page.goto("/docs/admin/");
  await expect(heading(page)).toHaveText("Sign in");
});

test("admin pages are marked for an admin, and refused to an engineer", async ({ page }) => {
  await signIn(page, "admin@acme.example", "/docs/admin/");
  await expect(heading(page)).toHaveText("Admin documentation");
  await check(page, "docs-admin");
  await page.getByRole("main").getByRole("link", { name: / Admin$/ }).first().click();
  await expect(page.getByText("Admins only", { exact: true })).toBeVisible();
  const address = page.url();
  await signIn(page, "engineer@acme.example");
  expect((await page.goto(address))?.status()).toBe(403);
  await expect(page.getByRole("main")).toContainText("for organization admins and super admins only");
});

test("the manual starts with the tutorial, and a listing's button copies exactly its text", async ({ page, context }) => {
  await context.grantPermissions(["clipboard-read", "clipboard-write"]);
  await page.goto("/docs/");
  await page.getByRole("main").locator(".entries a").first().click();
  await expect(heading(page)).toHaveText(/^Tutorial/);
  const source = await readFile(join(import.meta.dirname, "../../examples/notes/page.ts"), "utf8");
  const button = page.getByRole("figure", { name: "page.ts" }).getByRole("button");
  await button.click();
  await expect(button).toHaveText("Copied");
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(source);
  await check(page, "docs-tutorial");
});
