// nginx, Caddy and Traefik guard a backend with the shipped configurations. Only their addresses change,
// and Traefik's runs without TLS.

import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { get, type IncomingHttpHeaders, type IncomingMessage } from "node:http";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";

import type { Page } from "@playwright/test";

import { CLIENT, leaveForProvider, signInAtProvider, startProvider } from "./identity-provider.ts";
import { expect, freePort, picture, program, ROOT, signIn, type Stage, test } from "./support.ts";

const FORGED = Object.fromEntries(
  ["x-tenant-id", "x-tenant-slug", "x-tenant-external-id", "x-user-id", "x-roles", "x-project-id"].map((name) => [name, "forged"]),
);

interface Seen {
  organization: string;
  people: string[];
  headers: Record<string, string>;
}

const PROXIES = ["nginx", "caddy", "traefik"] as const;

async function exampleBackend(stage: Stage): Promise<number> {
  const port = await freePort();
  await stage.run(process.execPath, [join(ROOT, "examples/plain-backend/server.mjs")], port, { PORT: String(port), PARTYWALL_URL: stage.url });
  return port;
}

/** A backend with a form, CORS and a WebSocket, which adds the headers of each request to `seen`. */
async function webBackend(stage: Stage, seen: IncomingHttpHeaders[]): Promise<number> {
  const url = await stage.serve((_, server) => {
    server.on("upgrade", ({ headers }, socket) => {
      const accept = createHash("sha1").update(`${headers["sec-websocket-key"]}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest("base64");
      const message = Buffer.from(String(headers["x-tenant-slug"]));
      socket.on("error", () => socket.destroy());
      socket.write(`HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`);
      socket.end(Buffer.concat([Buffer.of(0x81, message.length), message]));
    });
    return ({ method, headers }, response) => {
      seen.push({ ...headers, method });
      const cors = { "access-control-allow-origin": "*", "access-control-allow-headers": "authorization" };
      response.writeHead(200, { ...cors, "content-type": "text/html", "referrer-policy": "no-referrer" });
      response.end(`<h1>${method} for ${String(headers["x-tenant-slug"])}</h1><form method="post"><button>Order</button></form>`);
    };
  });
  return Number(new URL(url).port);
}

/** Starts the proxy before the backend on this port, and returns the site's address. */
async function guard(stage: Stage, proxy: (typeof PROXIES)[number], backend: number): Promise<string> {
  const port = await freePort();
  const ports: Record<string, string> = { ":8080": `:${new URL(stage.url).port}`, ":3000": `:${backend}`, ":8000": `:${port}` };
  const copy = (path: string, adapt = (shipped: string) => shipped) => {
    const target = join(stage.folder, path);
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, adapt(readFileSync(join(ROOT, path), "utf8").replaceAll(/:(8080|3000|8000)\b/g, (each) => ports[each] ?? each)));
    return target;
  };
  if (proxy === "nginx") {
    copy("deploy/proxy/nginx.conf");
    await stage.run(program("nginx"), ["-e", "stderr", "-p", stage.folder, "-c", copy("examples/plain-backend/nginx.conf")], port);
  } else if (proxy === "caddy") {
    const file = copy("deploy/proxy/Caddyfile", (shipped) => `{\n\tadmin off\n}\n${shipped}`);
    await stage.run(program("caddy"), ["run", "--adapter", "caddyfile", "--config", file], port);
  } else {
    const file = copy("deploy/proxy/traefik.yml", (shipped) => shipped.replaceAll("app.example.com", "localhost").replaceAll("tls: {}", ""));
    const offline = ["--global.checkNewVersion=false", "--global.sendAnonymousUsage=false"];
    await stage.run(program("traefik"), [...offline, `--entryPoints.web.address=127.0.0.1:${port}`, `--providers.file.filename=${file}`], port);
  }
  const site = `http://localhost:${port}`;
  // Traefik listens before it has read its file.
  await expect.poll(async () => (await send(site, {})).status).toBe(401);
  return site;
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

for (const proxy of PROXIES) {
  const details = { tag: proxy === "traefik" ? ["@peer"] : [] };

  test(`${proxy} passes WebSockets, preflights and forms, and leads a browser through each step`, details, async ({ stage, page }) => {
    const seen: IncomingHttpHeaders[] = [];
    const site = await guard(stage, proxy, await webBackend(stage, seen));
    await page.goto(`${site}/orders`);
    await signIn(page, "consultant@northwind.example");
    await expect(page.getByRole("heading", { name: "Choose an organization" })).toBeVisible();
    await picture(page, "choose");
    await page.getByRole("link", { name: /Acme/ }).click();
    await picture(page, "pin");
    await page.getByRole("button", { name: "Continue" }).click();
    await expect(page).toHaveURL(`${site}/orders`);
    await page.goto(`${site}/logout`);
    await page.getByRole("main").getByRole("button", { name: "Sign out" }).click();
    await expect(page.getByText("You are signed out.")).toBeVisible();

    const acme = await stage.tenant("acme");
    await stage.api("PATCH", `/security?tenantId=${acme}`, { pinnedSessionsOnly: true });
    await page.goto(`${site}/orders`);
    await signIn(page, "staff@acme.example");
    await page.getByRole("button", { name: "Order" }).click();
    await expect(page.getByRole("heading")).toHaveText("POST for acme");
    expect(seen.find(({ method }) => method === "POST")?.origin).toBe("null");
    const greeting = (url: string) =>
      new Promise((resolve) => {
        const socket = new WebSocket(url);
        socket.addEventListener("message", ({ data }) => resolve(data));
        socket.addEventListener("close", () => resolve("refused"));
      });
    expect(await page.evaluate(greeting, site.replace("http", "ws"))).toBe("acme");

    const app = await stage.api("POST", `/oauth/apps?tenantId=${acme}`, { name: "Dashboard", scopes: ["edm.read"] });
    const form = { grant_type: "client_credentials", client_id: app.id, client_secret: app.clientSecret };
    const { access_token: token } = (await (await page.request.post(`${stage.url}/oauth/token`, { form })).json()) as { access_token: string };
    await page.goto(await stage.serve(() => (_, response) => response.end("Another origin")));
    expect(await page.evaluate(greeting, site.replace("http", "ws"))).toBe("refused");
    const read = (from: { site: string; token: string }) => fetch(from.site, { headers: { authorization: `Bearer ${from.token}` } }).then((reply) => reply.text());
    expect(await page.evaluate(read, { site, token })).toContain("GET for acme");
    await fetch(site, { method: "OPTIONS", headers: { ...FORGED, origin: site, "access-control-request-method": "GET" } });
    const preflights = seen.filter(({ method }) => method === "OPTIONS");
    expect(preflights).toHaveLength(2);
    expect(preflights.flatMap((headers) => [...Object.keys(FORGED), "authorization"].map((name) => headers[name] ?? "")).join("")).toBe("");

    await stage.api("PATCH", `/security?tenantId=${acme}`, { mfaRoles: ["staff"] });
    await page.goto(`${site}/orders`);
    await expect(page.getByRole("heading", { name: "Set up a second factor" })).toBeVisible();
  });

  test(`${proxy} lets only Partywall's word reach the backend`, details, async ({ stage, page }) => {
    const site = await guard(stage, proxy, await exampleBackend(stage));
    const [acme, globex] = [await stage.tenant("acme"), await stage.tenant("globex")];
    expect((await send(site, FORGED)).status).toBe(401);

    await page.goto(`${site}/report?year=2030&page=2`);
    await signIn(page, "staff@acme.example");
    await expect(page).toHaveURL(`${site}/report?year=2030&page=2`);
    const seen = await shown(page);
    expect(seen.organization).toBe("acme");
    expect(seen.people).not.toEqual([]);
    expect(await page.evaluate(async () => (await fetch("/", { method: "POST", body: "x" })).status)).toBe(200);

    const session = (await page.context().cookies(site)).find((cookie) => cookie.name === "partywall_session");
    const cookie = `partywall_session=${session?.value}`;
    const user = await stage.find(`/users?tenantId=${acme}&q=staff@`);
    const told = { "x-tenant-id": acme, "x-tenant-slug": "acme", "x-tenant-external-id": "customer-1001", "x-user-id": user, "x-roles": "staff" };
    expect((await arrives(site, { ...FORGED, cookie: `a=1; ${cookie}; session=2` })).headers).toMatchObject({ ...told, cookie: "a=1; session=2" });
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
  const site = await guard(stage, "nginx", await exampleBackend(stage));
  await stage.api("PATCH", `/services/${await stage.find("/services")}`, { redirectUris: [`${site}/`] });
  const connection = { ...CLIENT, issuer: await startProvider(stage), newUsers: "automatic", defaultRoles: ["viewer"] };
  await stage.api("PUT", `/sso?tenantId=${await stage.tenant("acme")}`, connection);
  await page.goto(`${site}/report`);
  await leaveForProvider(page);
  await signInAtProvider(page, "dana");
  await expect(page).toHaveURL(`${site}/report`);
  expect((await shown(page)).headers).toMatchObject({ "x-tenant-slug": "acme", "x-roles": "viewer" });
});
