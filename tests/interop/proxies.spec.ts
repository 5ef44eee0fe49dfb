// nginx and Caddy guard the example backend with the shipped configurations. Only their ports change.

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { get, type IncomingMessage } from "node:http";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";

import type { Page } from "@playwright/test";

import { CLIENT, leaveForProvider, signInAtProvider, startProvider } from "./identity-provider.ts";
import { expect, freePort, program, ROOT, signIn, type Stage, test } from "./support.ts";

const FORGED = Object.fromEntries(
  ["x-tenant-id", "x-tenant-slug", "x-tenant-external-id", "x-user-id", "x-roles", "x-project-id"].map((name) => [name, "forged"]),
);

interface Seen {
  organization: string;
  people: string[];
  headers: Record<string, string>;
}

/** Starts the backend and the proxy, and returns the site's address. */
async function guard(stage: Stage, proxy: "nginx" | "caddy"): Promise<string> {
  const backend = await freePort();
  await stage.run(process.execPath, [join(ROOT, "examples/plain-backend/server.mjs")], backend, { PORT: String(backend), PARTYWALL_URL: stage.url });
  const site = await freePort();
  const ports: Record<string, string> = { ":8080": `:${new URL(stage.url).port}`, ":3000": `:${backend}`, ":8000": `:${site}` };
  const copy = (path: string, before = "") => {
    const target = join(stage.folder, path);
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, before + readFileSync(join(ROOT, path), "utf8").replaceAll(/:(8080|3000|8000)\b/g, (port) => ports[port] ?? port));
    return target;
  };
  if (proxy === "nginx") {
    copy("deploy/proxy/nginx.conf");
    await stage.run(program("nginx"), ["-e", "stderr", "-p", stage.folder, "-c", copy("examples/plain-backend/nginx.conf")], site);
  } else {
    await stage.run(program("caddy"), ["run", "--adapter", "caddyfile", "--config", copy("deploy/proxy/Caddyfile", "{\n\tadmin off\n}\n")], site);
  }
  return `http://localhost:${site}`;
}

/** With exactly these headers, some of which `fetch` would not send. */
async function send(url: string, headers: Record<string, string>): Promise<{ status: number | undefined; body: string }> {
  const reply = await new Promise<IncomingMessage>((resolve, reject) => get(url, { headers, agent: false }, resolve).on("error", reject));
  return { status: reply.statusCode, body: await text(reply) };
}

async function arrives(url: string, headers: Record<string, string>): Promise<Seen> {
  const { status, body } = await send(url, headers);
  expect(status, body).toBe(200);
  expect(body).not.toMatch(/forged|pws_|pwk_/);
  return JSON.parse(body) as Seen;
}

async function shown(page: Page): Promise<Seen> {
  return JSON.parse(await page.locator("pre").innerText()) as Seen;
}

for (const proxy of ["nginx", "caddy"] as const) {
  test(`${proxy} lets only Partywall's word reach the backend`, async ({ stage, page }) => {
    const site = await guard(stage, proxy);
    const [acme, globex] = [await stage.tenant("acme"), await stage.tenant("globex")];
    expect((await send(site, FORGED)).status).toBe(401);

    await page.goto(`${site}/report?year=2030&page=2`);
    await signIn(page, "staff@acme.example");
    await expect(page).toHaveURL(`${site}/report?year=2030&page=2`);
    const seen = await shown(page);
    expect(seen.organization).toBe("acme");
    expect(seen.people).not.toEqual([]);
    expect(await page.evaluate(async () => (await fetch("/", { method: "POST", body: "x" })).status)).toBe(200);

    const session = (await page.context().cookies(site)).find((cookie) => cookie.name === "session");
    const cookie = `session=${session?.value}`;
    const user = await stage.find(`/users?tenantId=${acme}&q=staff@`);
    const told = { "x-tenant-id": acme, "x-tenant-slug": "acme", "x-tenant-external-id": "customer-1001", "x-user-id": user, "x-roles": "staff" };
    expect((await arrives(site, { ...FORGED, cookie: `a=1; ${cookie}; b=2` })).headers).toMatchObject({ ...told, cookie: "a=1; b=2" });
    expect((await arrives(site, { ...FORGED, cookie, connection: "x-tenant-id, x-roles" })).headers).toMatchObject(told);
    const lookAlike = await send(site, { cookie, x_tenant_id: "forged" });
    expect([lookAlike.status, lookAlike.body.includes("forged")]).toEqual([proxy === "nginx" ? 200 : 403, false]);

    const { key } = await stage.api("POST", `/api-keys?tenantId=${globex}`, { name: "Script", scopes: ["edm.read"] });
    const byKey = await arrives(site, { ...FORGED, "x-api-key": key });
    expect(byKey.organization).toBe("globex");
    expect(byKey.people).not.toEqual(seen.people);
    expect((await fetch(site, { method: "DELETE", headers: { "x-api-key": key } })).status).toBe(403);

    expect((await send(`${site}/?tenantId=${globex}`, { cookie, "x-forwarded-uri": "/" })).status).toBe(403);
    for (const path of ["/auth/forward", "/api/v1/session"]) expect((await arrives(site + path, { cookie })).organization).toBe("acme");
    const disguised = { cookie, origin: "https://evil.example", "x-forwarded-method": "GET", "x-forwarded-host": "evil.example", "x-forwarded-proto": "https" };
    expect((await fetch(site, { method: "POST", headers: disguised })).status).toBe(403);

    await stage.api("PUT", `/users/${user}/role`, { role: "portal_user" });
    expect((await send(site, { cookie })).status).toBe(403);
    await stage.api("PATCH", `/users/${user}`, { active: false });
    expect((await send(site, { cookie })).status).toBe(401);
  });
}

test("single sign-on works on a guarded site, whose host is not Partywall's", async ({ stage, page }) => {
  const site = await guard(stage, "nginx");
  await stage.api("PATCH", `/services/${await stage.find("/services")}`, { redirectUris: [`${site}/`] });
  const connection = { ...CLIENT, issuer: await startProvider(stage), newUsers: "automatic", defaultRoles: ["viewer"] };
  await stage.api("PUT", `/sso?tenantId=${await stage.tenant("acme")}`, connection);
  await page.goto(`${site}/report`);
  await leaveForProvider(page);
  await signInAtProvider(page, "dana");
  await expect(page).toHaveURL(`${site}/report`);
  expect((await shown(page)).headers).toMatchObject({ "x-tenant-slug": "acme", "x-roles": "viewer" });
});
