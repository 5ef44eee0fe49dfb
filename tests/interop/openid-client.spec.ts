// npm's openid-client, a certified relying party, against Partywall.

import { text } from "node:stream/consumers";

import type { Page } from "@playwright/test";
import { createRemoteJWKSet, decodeProtectedHeader, jwtVerify } from "jose";
import * as client from "openid-client";

import { expect, picture, signIn, type Stage, test } from "./support.ts";

async function register(stage: Stage, path: string, more: object) {
  const site = await stage.serve(() => (_, response) => response.writeHead(200, { "content-type": "text/html" }).end("<h1>Client</h1>"));
  const made = await stage.api("POST", path, {
    name: "Field notes",
    scopes: ["edm.read", "storage.read"],
    redirectUris: [`${site}/callback`],
    postLogoutRedirectUris: [`${site}/bye`],
    ...more,
  });
  const authentication = made.clientSecret ? client.ClientSecretBasic(made.clientSecret) : client.None();
  const execute = [client.allowInsecureRequests, client.enableNonRepudiationChecks];
  return { site, id: made.id, config: await client.discovery(new URL(stage.url), made.id, undefined, authentication, { execute, timeout: 120 }) };
}

/** Sends the browser off, lets `user` act, and redeems the code that comes back. */
async function authorize(page: Page, { site, config }: { site: string; config: client.Configuration }, user: () => Promise<void>) {
  const checks = { pkceCodeVerifier: client.randomPKCECodeVerifier(), expectedState: client.randomState(), expectedNonce: client.randomNonce(), maxAge: 3600 };
  const address = client.buildAuthorizationUrl(config, {
    redirect_uri: `${site}/callback`,
    scope: "openid profile email",
    code_challenge: await client.calculatePKCECodeChallenge(checks.pkceCodeVerifier),
    code_challenge_method: "S256",
    state: checks.expectedState,
    nonce: checks.expectedNonce,
    max_age: "3600",
  });
  await page.goto(address.href);
  await user();
  await page.waitForURL(`${site}/callback?**`);
  return client.authorizationCodeGrant(config, new URL(page.url()), checks);
}

test("discovery, sign-in, userinfo, refresh, introspection, revocation and logout", async ({ stage, page }) => {
  const acme = await stage.tenant("acme");
  const app = await register(stage, `/oauth/apps?tenantId=${acme}`, {});
  const { config } = app;
  const first = await authorize(page, app, () => signIn(page, "staff@acme.example"));
  expect(first.claims()).toMatchObject({ email: "staff@acme.example", tenant_id: acme, roles: ["staff"] });
  expect(decodeProtectedHeader(first.id_token ?? "").alg).toBe("RS256");
  const keys = createRemoteJWKSet(new URL(config.serverMetadata().jwks_uri ?? ""), { timeoutDuration: 120_000 });
  const { payload } = await jwtVerify(first.access_token, keys, { issuer: stage.url, audience: stage.url, typ: "at+jwt", algorithms: ["ES256"] });
  expect(await client.fetchUserInfo(config, first.access_token, payload.sub ?? "")).toMatchObject({ name: "Stefan Novak", tenant_id: acme });

  const second = await client.refreshTokenGrant(config, first.refresh_token ?? "");
  expect(second.refresh_token).not.toBe(first.refresh_token);
  expect(await client.tokenIntrospection(config, second.access_token)).toMatchObject({ active: true, sub: payload.sub, tenant_id: acme });
  await client.tokenRevocation(config, second.refresh_token ?? "");
  expect(await client.tokenIntrospection(config, second.access_token)).toEqual({ active: false });
  await expect(client.refreshTokenGrant(config, second.refresh_token ?? "")).rejects.toMatchObject({ error: "invalid_grant" });
  expect((await client.clientCredentialsGrant(config, { scope: "edm.read" })).scope).toBe("edm.read");

  const third = await authorize(page, app, async () => {});
  await page.goto(client.buildEndSessionUrl(config, { id_token_hint: third.id_token ?? "", post_logout_redirect_uri: `${app.site}/bye` }).href);
  await expect(page).toHaveURL(`${app.site}/bye`);
  expect(await client.tokenIntrospection(config, third.access_token)).toEqual({ active: false });
});

test("a user of several organizations chooses one for a service", async ({ stage, page }) => {
  const service = await register(stage, "/services", { slug: "field-notes" });
  const [acme, northwind] = [await stage.tenant("acme"), await stage.tenant("northwind")];
  for (const tenant of [acme, northwind]) await stage.api("PUT", `/services/${service.id}/tenants/${tenant}`, {});
  const tokens = await authorize(page, service, async () => {
    await signIn(page, "consultant@northwind.example");
    await page.getByLabel("Northwind Advisory").check();
    await picture(page, "choose");
    await page.getByRole("button", { name: "Continue" }).click();
  });
  expect(tokens.claims()).toMatchObject({ tenant_id: northwind, tenant_ids: [northwind, acme], tenant_external_id: "northwind" });

  await page.goto(client.buildEndSessionUrl(service.config, { post_logout_redirect_uri: `${service.site}/bye` }).href);
  await page.getByRole("main").getByRole("button", { name: "Sign out" }).click();
  await expect(page).toHaveURL(`${service.site}/bye`);
});

test("a public app calls the API from its own site, and from no other", async ({ stage, page }) => {
  const app = await register(stage, `/oauth/apps?tenantId=${await stage.tenant("acme")}`, { public: true });
  const tokens = await authorize(page, app, async () => {
    await signIn(page, "admin@globex.example");
    await expect(page.getByRole("heading", { name: "You cannot use Field notes" })).toBeVisible();
    await picture(page, "refused");
    await page.getByRole("link", { name: "Use another account" }).click();
    await signIn(page, "viewer@acme.example");
  });
  const call = () =>
    page.evaluate(
      ({ url, token }) => fetch(url, { headers: { authorization: `Bearer ${token}` } }).then((reply) => reply.status, () => "blocked"),
      { url: `${stage.url}/api/v1/records/people`, token: tokens.access_token },
    );
  expect(await call()).toBe(200);
  await page.goto(await stage.serve(() => (_, response) => response.end("Another site")));
  expect(await call()).toBe("blocked");
});

test("form_post brings a code, and a refusal, without a click", async ({ stage, page }) => {
  const answers: URLSearchParams[] = [];
  const site = await stage.serve(() => async (request, response) => {
    if (request.method === "POST") answers.push(new URLSearchParams(await text(request)));
    response.end("Client");
  });
  const service = await stage.service([`${site}/callback`]);
  const execute = [client.allowInsecureRequests];
  const config = await client.discovery(new URL(stage.url), service.PARTYWALL_CLIENT_ID, service.PARTYWALL_CLIENT_SECRET, undefined, { execute });
  const pkceCodeVerifier = client.randomPKCECodeVerifier();
  const address = client.buildAuthorizationUrl(config, {
    redirect_uri: `${site}/callback`,
    scope: "openid email",
    response_mode: "form_post",
    code_challenge: await client.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: "S256",
  });
  await page.goto(address.href);
  await signIn(page, "staff@acme.example");
  await expect(page).toHaveURL(`${site}/callback`);
  const posted = new Request(`${site}/callback`, { method: "POST", body: answers[0] ?? "" });
  expect((await client.authorizationCodeGrant(config, posted, { pkceCodeVerifier })).claims()?.email).toBe("staff@acme.example");

  await page.goto(`${address.href}&prompt=consent`);
  await page.getByRole("link", { name: "Cancel" }).click();
  await expect(page).toHaveURL(`${site}/callback`);
  expect(answers[1]?.get("error")).toBe("access_denied");
});
