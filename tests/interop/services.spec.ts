// The operator's pages for services.

import { expect, picture, signIn, test } from "./support.ts";

test("the operator registers a service and enables it for an organization", async ({ stage, page }) => {
  await page.goto(`${stage.url}/admin/services`);
  await signIn(page, "root@platform.example");
  await expect(page.getByRole("link", { name: "Example backend" })).toBeVisible();
  await picture(page, "list");
  const dialog = page.getByRole("dialog");
  await page.getByRole("button", { name: "Register service" }).click();
  await dialog.getByLabel("Name", { exact: true }).fill("CRM <beta>");
  await dialog.getByLabel("Short name").fill("crm");
  await dialog.getByLabel("Server addresses").fill("198.51.100.0/24");
  await dialog.getByLabel("Access token signature").selectOption("RS256");
  await picture(page, "register");
  await dialog.locator("[value='edm.read']").check();
  await dialog.getByRole("button", { name: "Register" }).click();
  await expect(page.getByRole("heading", { name: "Credentials of CRM <beta>" })).toBeVisible();
  const shown = await page.content();
  const [id = "", secret = ""] = [/app-\w{32}/, /pwc_\w+/].map((pattern) => pattern.exec(shown)?.[0]);
  const token = async () => {
    const form = { grant_type: "client_credentials", client_id: id, client_secret: secret, tenant_external_id: "g-7" };
    return (await fetch(`${stage.url}/oauth/token`, { method: "POST", body: new URLSearchParams(form) })).status;
  };
  expect(await token()).toBe(400);

  await page.getByRole("link", { name: "Done" }).click();
  await page.getByRole("button", { name: "Enable for an organization" }).click();
  await dialog.getByRole("radio", { name: /Globex/ }).check();
  await dialog.getByLabel("External id").fill("g-7");
  await dialog.getByRole("button", { name: "Enable" }).click();
  await expect(page.getByText("Globex is saved.")).toBeVisible();
  await expect(page.getByRole("definition").filter({ hasText: /198.51.100.0\/24|RS256/ })).toHaveCount(2);
  await picture(page, "service");
  expect(await token()).toBe(200);

  await page.getByRole("row", { name: /Globex/ }).getByRole("button", { name: "Edit" }).click();
  await dialog.getByLabel("Disabled").check();
  await dialog.getByRole("button", { name: "Save" }).click();
  await expect(page.getByRole("cell", { name: "Disabled", exact: true })).toBeVisible();
  expect(await token()).toBe(400);
});

test("the allowlist form names the services that a list would block", async ({ stage, page }) => {
  await page.goto(`${stage.url}/admin/security`);
  await signIn(page, "admin@acme.example");
  await expect(page.getByText("the server addresses of: Example backend")).toBeVisible();
  await picture(page, "allowlist");
});
