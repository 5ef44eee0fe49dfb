// Partywall signs users in through npm's oidc-provider, in a browser.

import type { Page } from "@playwright/test";

import { authenticateAtProvider, CLIENT, leaveForProvider, signInAtProvider, startProvider } from "./identity-provider.ts";
import { expect, PASSWORD, picture, signIn, type Stage, test } from "./support.ts";

async function me(stage: Stage, page: Page): Promise<unknown> {
  return (await page.request.get(`${stage.url}/api/v1/me`)).json();
}

async function startAfresh(stage: Stage, page: Page): Promise<void> {
  await page.context().clearCookies();
  await page.goto(`${stage.url}/login?next=/account`);
}

test("an admin connects a provider, links their account and requires it", async ({ stage, page }) => {
  const issuer = await startProvider(stage);
  await page.goto(`${stage.url}/admin/sso`);
  await signIn(page, "admin@acme.example");
  await page.getByLabel("Issuer").fill(`${issuer}/wrong`);
  await page.getByLabel("Client id").fill(CLIENT.clientId);
  await page.getByLabel("Client secret").fill(CLIENT.clientSecret);
  await page.getByRole("button", { name: "Connect" }).click();
  await expect(page.getByText("it answered discovery with 404")).toBeVisible();
  await page.getByLabel("Issuer").fill(issuer);
  await page.getByLabel("Client secret").fill(CLIENT.clientSecret);
  await page.getByRole("button", { name: "Connect" }).click();
  await expect(page.getByText("The provider answered, and is saved.")).toBeVisible();
  await picture(page, "console");

  await startAfresh(stage, page);
  await picture(page, "login");
  await leaveForProvider(page);
  await signInAtProvider(page, "admin");
  await expect(page.getByRole("heading", { name: "Link your account" })).toBeVisible();
  await picture(page, "link");
  expect(await me(stage, page)).toMatchObject({ error: "UNAUTHENTICATED" });
  await page.getByLabel("Password").fill(PASSWORD);
  await page.getByRole("button", { name: "Link and sign in" }).click();
  await expect(page).toHaveURL(`${stage.url}/account`);

  await page.goto(`${stage.url}/admin/sso`);
  await page.getByLabel("Require single sign-on").check();
  await page.getByRole("button", { name: "Save rule" }).click();
  await expect(page.getByText("The rule is saved.")).toBeVisible();
  await startAfresh(stage, page);
  await signIn(page, "staff@acme.example");
  await expect(page.getByText("The organization requires single sign-on")).toBeVisible();
});

test("a new user waits for approval, and then signs in", async ({ stage, page }) => {
  const acme = await stage.tenant("acme");
  await stage.api("PUT", `/sso?tenantId=${acme}`, { ...CLIENT, issuer: await startProvider(stage), defaultRoles: ["viewer"] });
  await startAfresh(stage, page);
  await leaveForProvider(page);
  await page.getByRole("link", { name: "Cancel" }).click();
  await expect(page.getByText("it answered access_denied")).toBeVisible();
  await picture(page, "declined");

  await startAfresh(stage, page);
  await leaveForProvider(page);
  await signInAtProvider(page, "dana");
  await expect(page.getByRole("heading", { name: "Your account waits for approval" })).toBeVisible();
  await stage.api("POST", `/users/${await stage.find(`/users?tenantId=${acme}&q=dana`)}/approve`, {});

  await page.goto(`${stage.url}/login?next=/account`);
  await leaveForProvider(page);
  await expect(page).toHaveURL(`${stage.url}/account`);
  expect(await me(stage, page)).toMatchObject({ email: "dana@acme.example", name: "User dana", roles: ["viewer"], tenantId: acme });
});

test("two tabs both finish, and a client's prompt=login has the provider ask again", async ({ stage, page }) => {
  const connection = { ...CLIENT, issuer: await startProvider(stage), newUsers: "automatic", defaultRoles: ["viewer"] };
  await stage.api("PUT", `/sso?tenantId=${await stage.tenant("acme")}`, connection);
  const second = await page.context().newPage();
  for (const tab of [page, second]) await tab.goto(`${stage.url}/sso/start?organization=acme&next=/account`);
  await signInAtProvider(page, "dana");
  await expect(page).toHaveURL(`${stage.url}/account`);
  await authenticateAtProvider(second, "dana");
  await second.waitForURL(`${stage.url}/account`);

  const site = await stage.serve(() => (_, response) => response.end("Client"));
  const query = new URLSearchParams({
    client_id: (await stage.service([`${site}/callback`])).PARTYWALL_CLIENT_ID,
    redirect_uri: `${site}/callback`,
    response_type: "code",
    code_challenge: "A".repeat(43),
    code_challenge_method: "S256",
    prompt: "login",
  });
  await page.goto(`${stage.url}/oauth/authorize?${query}`);
  await leaveForProvider(page);
  await authenticateAtProvider(page, "dana");
  await page.waitForURL(`${site}/callback?code=**`);
});
