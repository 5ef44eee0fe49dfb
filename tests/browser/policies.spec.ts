import { execFileSync } from "node:child_process";
import { join } from "node:path";

import type { Page } from "@playwright/test";

import { check, complete, expect, fill, follow, heading, open, press, signIn, test } from "./support.ts";

const main = (page: Page) => page.getByRole("main");
const rego = (rules: string) => `package partywall.authz\n${rules}\n`;

async function become(page: Page, email: string): Promise<void> {
  await page.context().clearCookies();
  await signIn(page, email);
}

async function askAboutStaff(page: Page): Promise<void> {
  await fill(page, { Who: "staff@acme.example", Action: "update", "Resource type": "people" });
  await press(page, "Explain");
}

test("a waiting policy is reviewed, approved and rolled back", async ({ page }) => {
  await signIn(page, "admin@acme.example");
  await open(page, "Why?");
  await check(page, "why");
  await askAboutStaff(page);
  await expect(main(page)).toContainText("Allowed, with the permission edm.write");
  await open(page, "Approvals");
  await expect(main(page)).toContainText("Only HR changes people");
  await expect(page.getByRole("button", { name: "Approve" })).toHaveCount(0);

  await become(page, "compliance@acme.example");
  await open(page, "Approvals");
  await check(page, "approvals");
  await follow(page, "Policy version 3: Only HR changes people");
  await expect(page.locator(".diff .added", { hasText: "input.claims.groups" })).toBeVisible();
  await check(page, "policy-changes");
  await follow(page, "Dry run");
  await expect(page.getByRole("row", { name: /engineer@acme.example/ })).toContainText("people");
  await check(page, "policy-dry-run");
  await complete(page, "Approve", { Comment: "Agreed with HR" }, "Approve");
  await expect(main(page)).toContainText("Version 3 is in force.");

  await become(page, "admin@acme.example");
  await open(page, "Why?");
  await askAboutStaff(page);
  await expect(page.getByRole("row", { name: /Tenant policy/ })).toContainText("Refused");
  await expect(main(page)).toContainText("only the group hr writes people");
  await check(page, "why-denied");
  await open(page, "Policies");
  await check(page, "policies");
  await follow(page, "Version 1");
  await complete(page, "Roll back to this", {}, "Propose rollback");
  await expect(main(page)).toContainText("Version 4 waits for a compliance manager");

  await become(page, "compliance@acme.example");
  await open(page, "Approvals");
  await page.getByRole("row", { name: /restores version 1/ }).getByRole("button", { name: "Reject" }).click();
  await press(page, "Reject");
  await open(page, "Policies");
  await expect(page.getByRole("row", { name: /Version 4/ })).toContainText("Rejected");
});

test("the editor keeps a draft through faults, and a policy that denies everything is mended", async ({ page }) => {
  await signIn(page, "compliance@globex.example");
  await open(page, "Policies");
  await follow(page, "Write a policy");
  await press(page, "Run tests");
  await expect(page.getByRole("row", { name: /test_hr_writes_people/ })).toContainText("Passed");
  await check(page, "policy-editor");

  await fill(page, { "Module 1": rego("allow if 1 == == 2") });
  await press(page, "Propose");
  await expect(page.getByRole("alert")).toContainText("hr.rego:2");
  await expect(page.getByLabel(/^Module 1/)).toHaveValue(rego("allow if 1 == == 2"));
  await fill(page, { "Module 1": rego("allow := data.open # <b>\u202e") });
  await press(page, "Add a module");
  await fill(page, { "Module 2": "", "Module 3": rego("test_closed if not allow"), Data: '{"open": false}' });
  await press(page, "Propose");
  await expect(main(page)).toContainText("Version 1 is in force.");
  await follow(page, "Source");
  await expect(main(page)).toContainText("# <b>\\u{202e}");
  await follow(page, "Tests");
  await expect(main(page).getByRole("row")).toHaveCount(2);

  await become(page, "compliance@globex.example");
  await open(page, "Policies");
  await follow(page, "Upload bundle");
  const buffer = execFileSync("tar", ["-czf", "-", "-C", join(import.meta.dirname, "../../examples/policies/confidential"), "."]);
  await page.getByLabel(/^Bundle/).setInputFiles({ name: "bundle.tar.gz", mimeType: "application/gzip", buffer });
  await check(page, "policy-upload");
  await press(page, "Propose");
  await expect(heading(page)).toHaveText("Version 2");
  await expect(page.locator(".diff")).toContainText("cleared_roles");
  await open(page, "Policies");
  await complete(page, "Remove policy", {}, "Propose removal");
  await open(page, "Policies");
  await expect(main(page)).toContainText("No policy is in force");
});
