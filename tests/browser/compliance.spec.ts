import type { Locator, Page } from "@playwright/test";

import { check, complete, expect, fill, follow, heading, open, press, signIn, test } from "./support.ts";

const card = (page: Page, title: string) =>
  page.locator("section").filter({ has: page.getByRole("heading", { name: title }) });
const row = (page: Page, text: string) => page.getByRole("row").filter({ hasText: text });
const result = (requirement: Locator) => requirement.locator(".head .badge");

async function become(page: Page, email: string): Promise<void> {
  await page.context().clearCookies();
  await signIn(page, email);
}

async function drop(page: Page, zone: Locator, files: Record<string, string>): Promise<void> {
  const dataTransfer = await page.evaluateHandle((entries) => {
    const transfer = new DataTransfer();
    for (const [name, content] of entries) transfer.items.add(new File([content], name));
    return transfer;
  }, Object.entries(files));
  await zone.dispatchEvent("drop", { dataTransfer });
}

test("the demo shows where Acme stands, in the portal and the console", async ({ page }) => {
  await signIn(page, "portal@acme.example");
  await expect(card(page, "Customer assurance")).toContainText("3 of 6 requirements met, 1 excepted");
  await expect(page.locator(".context")).toContainText("Customer assurance");
  await check(page, "portal");
  await follow(page, "Security baseline");
  await expect(card(page, "Admins use a second factor")).toContainText("Admins without a second factor: 1 of 1.");
  await check(page, "portal-baseline");
  await open(page, "Assessments");
  await expect(page.getByRole("img", { name: "oldest run first: 1 of 6, 2 of 6, 3 of 6, 3 of 6" })).toBeVisible();
  await check(page, "portal-runs");
  await open(page, "Exceptions");
  await check(page, "portal-exceptions");

  await become(page, "compliance@acme.example");
  await open(page, "Evidence");
  await check(page, "evidence");
  await open(page, "Exceptions");
  await check(page, "exceptions");
  await open(page, "Runs");
  await Promise.all([page.waitForEvent("load"), page.getByRole("table").getByRole("link").first().click()]);
  await expect(card(page, "Differences").getByRole("row").last()).toContainText(/penetration.*Not met\s*Excepted/s);
  await check(page, "run");
  const [csv] = await Promise.all([page.waitForEvent("download"), page.getByRole("link", { name: "Export CSV" }).click()]);
  expect(csv.suggestedFilename()).toMatch(/^run-.*\.csv$/);
  await follow(page, "Printable report");
  await expect(row(page, "backup-schedule.txt")).toContainText(/[0-9a-f]{64}.*Rejected\s*No/s);
  await check(page, "report");
  await page.emulateMedia({ media: "print" });
  await expect(page.getByRole("button", { name: "Print" })).toBeHidden();
  await page.emulateMedia({ media: "screen" });

  await become(page, "auditor@acme.example");
  await open(page, "Packs");
  await check(page, "packs");
  await follow(page, "Customer assurance");
  await expect(card(page, "Waits for approval: Move PROD from version 1 to 2")).toContainText("Adds “The incident plan has been rehearsed”");
  await expect(page.getByRole("main").getByRole("button")).toHaveCount(0);
  await follow(page, "Version 2");
  await check(page, "pack-version");
});

test("unmet becomes met by an upload and excepted by an approval, and the first run replays", async ({ page }) => {
  await signIn(page, "engineer@acme.example");
  await open(page, "Packs");
  await page.getByRole("button", { name: "Import a file" }).click();
  const definition = `name: Supplier <b>checks</b>
requirements:
  - {key: contract, title: A contract is signed, criteria: {evidence: {min: 2, accepted: true}}}
  - {key: insurance, title: Insurance is in place, criteria: {evidence: {min: 1}}}
`;
  await page.getByLabel("File", { exact: true }).setInputFiles({ name: "pack.yaml", mimeType: "text/yaml", buffer: Buffer.from(definition) });
  await press(page, "Import");
  await expect(heading(page)).toHaveText("Supplier <b>checks</b>");
  await check(page, "pack-unbound");
  await complete(page, "Edit overrides", { Overrides: "criteria:\n  contract:\n    evidence: {mni: 1}" }, "Save");
  await expect(page.getByRole("alert")).toContainText("mni");
  await fill(page, { Overrides: "criteria:\n  contract:\n    evidence: {min: 1, accepted: true}" });
  await press(page, "Save");
  await row(page, "DEV").getByRole("button", { name: "Choose version" }).click();
  await press(page, "Activate");
  await press(page, "Promote from DEV");
  await press(page, "Promote from STAGING");

  await become(page, "portal@acme.example");
  await follow(page, "Supplier <b>checks</b>");
  const [contract, insurance] = [card(page, "A contract is signed"), card(page, "Insurance is in place")];
  await check(page, "portal-unassessed");
  await press(page, "Start a run");
  await expect(result(contract)).toHaveText("Not met");
  await expect(result(insurance)).toHaveText("Not met");
  const portal = page.url();
  const firstRun = await page.locator(".tally a").getAttribute("href");

  // Held back, so that the bar can be seen.
  let release = () => {};
  const released = new Promise<void>((resolve) => (release = resolve));
  await page.route("**/api/v1/evidence?*", (route) => released.then(() => route.continue()), { times: 1 });
  await drop(page, contract.locator(".drop"), { "contract & annex.pdf": "%PDF-1.7 signed", "blank.pdf": "" });
  await expect(contract.getByRole("progressbar")).toBeVisible();
  release();
  await expect(row(page, "contract & annex.pdf")).toContainText("No: waiting for review");
  await expect(contract.getByRole("status")).toContainText("blank.pdf was not uploaded. It is empty.");
  await expect(contract.getByRole("status")).toBeInViewport();

  await insurance.getByLabel("Drop files here").setInputFiles({ name: "wrong.bin", mimeType: "text/plain", buffer: Buffer.alloc(3 << 20) });
  await row(page, "wrong.bin").getByRole("button", { name: "Remove" }).click();
  await press(page, "Remove");
  await insurance.getByRole("button", { name: "Ask for an exception" }).click();
  await fill(page, { Reason: "The broker is slow.", Until: `${new Date().getFullYear() + 1}-06-30` });
  await check(page, "portal-ask");
  await press(page, "Send the request");
  await press(page, "Start a run");
  await expect(result(insurance)).toHaveText("Not met");

  await become(page, "compliance@acme.example");
  await open(page, "Evidence");
  const [file] = await Promise.all([page.waitForEvent("download"), page.getByRole("link", { name: "contract & annex.pdf" }).click()]);
  expect(file.suggestedFilename()).toBe("contract & annex.pdf");
  await press(page, "Accept", row(page, "contract & annex.pdf"));
  await open(page, "Approvals");
  await row(page, "The broker is slow.").getByRole("button", { name: "Approve" }).click();
  await press(page, "Approve");

  await become(page, "portal@acme.example");
  await page.goto(portal);
  await expect(page.getByText("Something has changed since the last run")).toBeVisible();
  await press(page, "Start a run");
  await expect(result(contract)).toHaveText("Met");
  await expect(result(insurance)).toHaveText("Excepted");
  await expect(page.getByText("Something has changed since the last run")).toHaveCount(0);

  await become(page, "compliance@acme.example");
  await open(page, "Exceptions");
  await row(page, "The broker is slow.").getByRole("button", { name: "End now" }).click();
  await press(page, "End now");
  await page.goto(portal);
  await expect(page.getByText("Something has changed since the last run")).toBeVisible();

  await page.goto(firstRun ?? "");
  await press(page, "Replay");
  await expect(page.getByRole("status")).toContainText("the same result for every requirement");
  await expect(card(page, "Assessments").locator(".badge")).toHaveText(["Not met", "Not met"]);
});

test("a change to PROD waits, and then rolls back the same way", async ({ page }) => {
  const pack = async (email: string) => {
    await become(page, email);
    await open(page, "Packs");
    await follow(page, "Customer assurance");
  };
  const prod = card(page, "Environments").getByRole("row").last();
  await pack("compliance@acme.example");
  await press(page, "Approve");
  await expect(prod.getByRole("link")).toHaveText("Version 2");

  await pack("engineer@acme.example");
  await press(page, "Roll back", prod);
  await expect(page.getByRole("status")).toHaveText("The change waits for a compliance manager.");
  await complete(page, "Edit overrides", { Overrides: "engine: {requireReview: true}" }, "Save");
  await expect(prod.getByRole("link")).toHaveText("Version 2");
  await check(page, "pack");

  await pack("compliance@acme.example");
  await open(page, "Approvals");
  await row(page, "the engine settings").getByRole("button", { name: "Approve" }).click();
  await expect(page.getByRole("dialog")).toContainText("requireReview: true");
  await check(page, "approve-overrides");
  await page.keyboard.press("Escape");
  await Promise.all([page.waitForEvent("load"), row(page, "the engine settings").getByRole("link").click()]);
  await press(page, "Approve", card(page, "Roll PROD back from version 2 to 1"));
  await expect(prod.getByRole("link")).toHaveText("Version 1");
  await complete(page, "Reject", { Comment: "Too strict for now." }, "Reject");
  await expect(card(page, "History")).toContainText("Too strict for now.");
});

test("an organization without packs has calm, empty pages", async ({ page, server }) => {
  const admin = { email: "admin@fresh.example", name: "Fay Resh", password: "partywall-demo" };
  await server.api("POST", "/tenants", { name: "Fresh", slug: "fresh", admin });
  await signIn(page, admin.email);
  for (const path of ["admin/runs", "admin/evidence", "admin/exceptions", "cm"]) {
    await page.goto(`/${path}`);
    await expect(page.locator(".empty")).toBeVisible();
    await check(page, `empty-${path.replace("/", "-")}`);
  }
  await expect(page.locator(".context")).toContainText("No pack");
});
