// A real server on a free port, and short ways to fill it.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { after } from "node:test";

import { Partywall, PartywallAdmin, type PartywallOptions } from "../src/index.js";

export const binary = process.env.PARTYWALL_BIN ?? assert.fail("Set PARTYWALL_BIN to the partywall binary");
export const PASSWORD = "correct horse battery";
export const ADMIN_TOKEN = "an-admin-token-for-tests-and-nothing-else";

// Neither the server nor the SDK may pick up the settings of whoever runs the tests.
for (const name of Object.keys(process.env)) {
  if (name.startsWith("PARTYWALL_")) Reflect.deleteProperty(process.env, name);
}

export async function startServer(settings: Record<string, string> = {}) {
  const folder = await mkdtemp(join(tmpdir(), "partywall-sdk-"));
  const child = spawn(
    binary,
    ["serve", "--listen", "127.0.0.1:0", "--data-dir", folder, "--log-level", "warn"],
    {
      env: { ...process.env, ...settings, PARTYWALL_ADMIN_TOKEN: ADMIN_TOKEN },
      stdio: ["ignore", "pipe", "inherit"],
    },
  );
  const exited = once(child, "exit");
  after(async () => {
    child.kill();
    await exited;
    await rm(folder, { recursive: true });
  });
  for await (const line of createInterface(child.stdout)) {
    const url = /listening on (\S+)/.exec(line)?.[1];
    if (url) return new Server(url);
  }
  return assert.fail("the server did not start");
}

export class Server {
  readonly admin: PartywallAdmin;
  #tenants = 0;

  constructor(readonly url: string) {
    this.admin = new PartywallAdmin({ url, adminToken: ADMIN_TOKEN });
  }

  async tenant() {
    const slug = `tenant${++this.#tenants}`;
    const admin = { email: `admin@${slug}.example`, name: "Admin", password: PASSWORD };
    const tenant = await this.admin.tenants.create({ name: `${slug} Inc`, slug, admin });
    return { ...tenant, operator: this.admin.forTenant(tenant.id) };
  }

  /** A new tenant with an app. */
  async app(
    scopes = ["edm.read", "edm.write", "storage.read", "storage.write"],
    options: PartywallOptions = {},
  ) {
    const tenant = await this.tenant();
    const { clientId, clientSecret } = await tenant.operator.apps.create({ name: "App", scopes });
    const credentials = { url: this.url, clientId, clientSecret };
    return { tenant, credentials, partywall: new Partywall({ ...credentials, ...options }) };
  }
}

/** A `fetch` that notes each request, and lets `fault` spoil the real reply. */
export function network(fault: (line: string, reply: Response) => Response = (_, reply) => reply) {
  const sent: string[] = [];
  const tokens: string[] = [];
  const send: typeof fetch = async (...given) => {
    const request = new Request(...given);
    const line = `${request.method} ${new URL(request.url).pathname}`;
    sent.push(line);
    tokens.push(...(/^Bearer (.*)/.exec(request.headers.get("authorization") ?? "")?.slice(1) ?? []));
    return fault(line, await fetch(request));
  };
  return { fetch: send, sent, tokens, count: (line: string) => sent.filter((each) => each === line).length };
}

export function unescapeHtml(text: string): string {
  return text
    .replace(/&#(\d+);/g, (_, code: string) => String.fromCharCode(Number(code)))
    .replaceAll("&amp;", "&");
}

/** Keeps cookies by host and follows redirects, as a browser does. */
export class Browser {
  readonly #cookies = new Map<string, Map<string, string>>();

  async step(
    address: string,
    init: { body?: string | URLSearchParams; headers?: Record<string, string> } = {},
  ) {
    const { host, origin } = new URL(address);
    const jar = this.#cookies.get(host) ?? new Map<string, string>();
    this.#cookies.set(host, jar);
    const headers = {
      cookie: [...jar.values()].join("; "),
      ...(init.body === undefined ? {} : { origin }),
      ...init.headers,
    };
    const method = init.body === undefined ? "GET" : "POST";
    const reply = await fetch(address, { method, body: init.body, headers, redirect: "manual" });
    for (const [pair = ""] of reply.headers.getSetCookie().map((line) => line.split(";"))) {
      jar.set(pair.split("=")[0] ?? "", pair);
    }
    const text = await reply.text();
    const refresh = /http-equiv="refresh" content="0;url=([^"]*)"/.exec(text)?.[1];
    const location = reply.headers.get("location") ?? (refresh && unescapeHtml(refresh));
    return { address, status: reply.status, text, next: location && new URL(location, address).href };
  }

  async visit(address: string, form?: Record<string, string>) {
    let page = await this.step(address, { body: form && new URLSearchParams(form) });
    for (let hops = 0; page.next; hops++) {
      assert.ok(hops < 10, "too many redirects");
      page = await this.step(page.next);
    }
    return page;
  }

  async signIn(url: string, organization: string, email: string) {
    const [body, headers] = [
      JSON.stringify({ organization, email, password: PASSWORD }),
      { "content-type": "application/json" },
    ];
    const reply = await this.step(`${url}/api/v1/sessions`, { body, headers });
    assert.equal(reply.status, 200, reply.text);
    return this;
  }
}
