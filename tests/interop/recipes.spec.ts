// The code of docs/recipes.md, run with the libraries and programs that it is for.

import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout } from "node:timers/promises";

import { Auth, type AuthConfig } from "@auth/core";
import type { Page } from "@playwright/test";

import { expect, freePort, program, ROOT, signIn, type Stage, test } from "./support.ts";

const STAFF = "staff@acme.example";

async function expectSignedOutOfPartywall(stage: Stage, page: Page): Promise<void> {
  expect((await page.request.get(`${stage.url}/api/v1/me`)).status()).toBe(401);
}

/** Stands in for a quarter of an hour. */
const EXPIRE = `

@app.get("/expire")
def expire():
    tokens[session["id"]]["expires_at"] = 1
    return redirect("/")
`;

test("Authlib on Flask signs in, refreshes and signs out, on Partywall's own host", async ({ stage, page }) => {
  const port = await freePort();
  const site = `http://127.0.0.1:${port}`;
  const app = stage.recipe("python", "app.py", (code) => code + EXPIRE);
  await stage.run(program("python3"), ["-m", "flask", "--app", app, "run", "--host", "127.0.0.1", "--port", String(port)], port, {
    ...(await stage.service([`${site}/callback`, `${site}/bye`])),
    FLASK_SECRET_KEY: "for tests",
    PYTHONPATH: process.env.PYTHON_CLIENTS ?? join(ROOT, "target/python-clients"),
  });
  await page.goto(site);
  await signIn(page, STAFF);
  await expect(page.locator("pre")).toContainText(`"items":[{`);

  await page.goto(`${site}/expire`);
  await expect(page.locator("pre")).toContainText(`"items":[{`);
  expect(await stage.logged("token.refresh")).toBe(1);

  await page.goto(`${site}/logout`);
  await expect(page).toHaveURL(`${site}/bye`);
  await expectSignedOutOfPartywall(stage, page);
});

test("oauth2-proxy signs in, refreshes in parallel and signs out", { tag: "@peer" }, async ({ stage, page }) => {
  const backend = await stage.serve(() => (request, response) => response.end(request.headers["x-forwarded-access-token"]));
  const port = await freePort();
  const site = `http://localhost:${port}`;
  const service = await stage.service([`${site}/oauth2/callback`]);
  const config = stage.recipe("toml", "proxy.cfg", (code) =>
    code.replaceAll("https://id.example.com", stage.url).replace("https://app.example.com", site).replace("http://127.0.0.1:3000", backend),
  );
  const flags = ["--config", config, `--http-address=127.0.0.1:${port}`, "--cookie-secure=false", "--cookie-refresh=2s"];
  await stage.run(program("oauth2-proxy"), flags, port, {
    OAUTH2_PROXY_CLIENT_ID: service.PARTYWALL_CLIENT_ID,
    OAUTH2_PROXY_CLIENT_SECRET: service.PARTYWALL_CLIENT_SECRET,
    OAUTH2_PROXY_COOKIE_SECRET: "a-cookie-secret-of-32-characters",
  });
  const reads = async (token: string) => (await fetch(`${stage.url}/api/v1/records/people`, { headers: { authorization: `Bearer ${token}` } })).status;
  await page.goto(`${site}/report`);
  await signIn(page, STAFF);
  await expect(page).toHaveURL(`${site}/report`);
  let token = await page.locator("pre").innerText();
  expect(await reads(token)).toBe(200);

  // Twice, so that the second round uses whichever cookie the first left.
  for (let round = 0; round < 2; round++) {
    await setTimeout(3000);
    const renewed = await Promise.all([1, 2, 3, 4].map(async () => (await page.request.get(site, { maxRedirects: 0 })).text()));
    expect(renewed).not.toContain(token);
    expect(await Promise.all(renewed.map(reads))).toEqual([200, 200, 200, 200]);
    token = renewed[0] ?? "";
  }

  await page.goto(`${site}/oauth2/sign_out`);
  await expect(page.getByRole("heading", { name: "Sign in" })).toBeVisible();
  expect(await reads(token)).toBe(401);
  await expectSignedOutOfPartywall(stage, page);
});

test("Auth.js signs in, refreshes and signs out", async ({ stage, page }) => {
  let config: AuthConfig = { providers: [] };
  const site = await stage.serve((url) => async (request, response) => {
    const { method = "GET", headers } = request;
    const asked = new Request(`${url}${request.url}`, { method, headers: headers as HeadersInit, body: method === "POST" ? await text(request) : null });
    const reply = request.url?.startsWith("/auth/") ? await Auth(asked, config) : new Response("Home");
    response.writeHead(reply.status, [...reply.headers].flat()).end(await reply.text());
  });
  Object.assign(process.env, await stage.service([`${site}/auth/callback/partywall`]));
  // Every token is due for renewal at once.
  const path = stage.recipe("js", "auth.mjs", (code) => code.replace("expires_in - 60", "expires_in - 3600"));
  const recipe = (await import(path)) as { config: AuthConfig };
  config = { ...recipe.config, secret: "for tests", trustHost: true, basePath: "/auth" };
  const session = async (): Promise<unknown> => (await page.request.get(`${site}/auth/session`)).json();
  // Its own sign-in page would fetch a logo from the internet.
  const post = async (action: string) => {
    const form = (await (await page.request.get(`${site}/auth/csrf`)).json()) as { csrfToken: string };
    return (await page.request.post(`${site}/auth/${action}`, { form, maxRedirects: 0 })).headers().location ?? "";
  };

  await page.goto(await post("signin/partywall"));
  await signIn(page, STAFF);
  await expect(page).toHaveURL(`${site}/`);
  const expected = { user: { email: STAFF }, userId: expect.stringMatching(/^usr-/), tenantId: await stage.tenant("acme") };
  expect([await session(), await session()]).toMatchObject([expected, expected]);
  expect(await stage.logged("token.refresh")).toBe(2);

  await post("signout");
  expect(await session()).toBeNull();
  await expectSignedOutOfPartywall(stage, page);
});
