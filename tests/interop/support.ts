// Real programs on free ports of loopback, each stopped when its test ends.

import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer, type RequestListener, type Server } from "node:http";
import { type AddressInfo, connect } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";

import { test as base, expect, type Page } from "@playwright/test";

export { expect };
export const ROOT = join(import.meta.dirname, "../..");
export const PASSWORD = "partywall-demo";
const ADMIN_TOKEN = "an-admin-token-for-tests-and-nothing-else";

export function program(...names: string[]): string {
  const folders = [...(process.env.PATH ?? "").split(delimiter), "/usr/sbin"];
  const found = folders.flatMap((folder) => names.map((name) => join(folder, name))).find((path) => existsSync(path));
  if (!found) throw new Error(`These tests need ${names[0]} on PATH`);
  return found;
}

async function listen(server: Server): Promise<number> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return (server.address() as AddressInfo).port;
}

export async function freePort(): Promise<number> {
  const server = createServer();
  const port = await listen(server);
  await once(server.close(), "close");
  return port;
}

function isOpen(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(Boolean(socket.end())));
    socket.on("error", () => resolve(false));
  });
}

/** The fields of a reply that these tests read. */
export interface Made {
  id: string;
  key: string;
  clientSecret: string;
  redirectUri: string;
  items: Made[];
}

/** A Partywall with the demo's organizations, and whatever a test starts beside it. */
export class Stage {
  readonly folder = mkdtempSync(join(tmpdir(), "partywall-interop-"));
  readonly #processes: ChildProcess[] = [];
  readonly #servers: Server[] = [];
  url = "";

  async open(): Promise<void> {
    // As root, nginx's workers run as nobody.
    chmodSync(this.folder, 0o755);
    const port = await freePort();
    this.url = `http://127.0.0.1:${port}`;
    await this.run(process.env.PARTYWALL_BIN ?? join(ROOT, "target/debug/partywall"), ["serve", "--demo"], port, {
      PARTYWALL_LISTEN: `127.0.0.1:${port}`,
      PARTYWALL_DATA_DIR: join(this.folder, "data"),
      PARTYWALL_ADMIN_TOKEN: ADMIN_TOKEN,
      PARTYWALL_ALLOW_PRIVATE_ISSUERS: "true",
      PARTYWALL_TRUSTED_PROXIES: "127.0.0.1",
    });
    await this.api("GET", "/me");
  }

  /** Starts a program, and waits until it listens on `port`. */
  async run(command: string, args: string[], port: number, env: Record<string, string> = {}): Promise<void> {
    const child = spawn(command, args, { env: { PATH: process.env.PATH, HOME: this.folder, ...env }, stdio: ["ignore", "ignore", "pipe"] });
    this.#processes.push(child);
    let log = "";
    child.stderr.on("data", (chunk: Buffer) => (log += chunk.toString()));
    await expect.poll(async () => child.exitCode !== null || (await isOpen(port)), { timeout: 300_000 }).toBe(true);
    expect(child.exitCode, log).toBeNull();
  }

  /** Serves on `localhost`, which to a browser is another site than Partywall's `127.0.0.1`. */
  async serve(make: (url: string, server: Server) => RequestListener): Promise<string> {
    const server = createServer();
    this.#servers.push(server);
    const url = `http://localhost:${await listen(server)}`;
    server.on("request", make(url, server));
    return url;
  }

  /** Writes the block of docs/recipes.md that is in this language to a file, and returns its path. */
  recipe(language: string, name: string, adapt: (code: string) => string = (code) => code): string {
    const [, code] = readFileSync(join(ROOT, "docs/recipes.md"), "utf8").split(`\`\`\`${language}\n`);
    if (!code) throw new Error(`There is no recipe in ${language}`);
    const path = join(this.folder, name);
    writeFileSync(path, adapt(code.slice(0, code.indexOf("```"))));
    return path;
  }

  /** A service that is enabled for Acme, as the variables that the recipes read. */
  async service(redirectUris: string[]) {
    const made = await this.api("POST", "/services", { name: "CRM", slug: "crm", scopes: ["edm.read"], redirectUris });
    await this.api("PUT", `/services/${made.id}/tenants/${await this.tenant("acme")}`, {});
    return { PARTYWALL_URL: this.url, PARTYWALL_CLIENT_ID: made.id, PARTYWALL_CLIENT_SECRET: made.clientSecret };
  }

  /** How many entries with this action Acme's audit log has. */
  async logged(action: string): Promise<number> {
    return (await this.api("GET", `/audit?tenantId=${await this.tenant("acme")}&action=${action}`)).items.length;
  }

  /** As the operator. */
  async api(method: string, path: string, body?: object): Promise<Made> {
    const headers = { authorization: `Bearer ${ADMIN_TOKEN}`, "content-type": "application/json" };
    const reply = await fetch(`${this.url}/api/v1${path}`, { method, headers, ...(body && { body: JSON.stringify(body) }) });
    const text = await reply.text();
    expect(reply.ok, `${method} ${path}: ${text}`).toBe(true);
    return JSON.parse(text || "{}") as Made;
  }

  /** The id of the first item of a list. */
  async find(path: string): Promise<string> {
    const [first] = (await this.api("GET", path)).items;
    if (!first) throw new Error(`${path} lists nothing`);
    return first.id;
  }

  tenant(slug: string): Promise<string> {
    return this.find(`/tenants?q=${slug}`);
  }

  async close(): Promise<void> {
    for (const server of this.#servers) server.close().closeAllConnections();
    for (const child of this.#processes.toReversed()) {
      if (child.exitCode === null && child.kill()) await once(child, "exit");
    }
    rmSync(this.folder, { recursive: true, force: true });
  }
}

export const test = base.extend<{ stage: Stage }>({
  // oxlint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern.
  stage: async ({}, use) => {
    const stage = new Stage();
    try {
      await stage.open();
      await use(stage);
    } finally {
      await stage.close();
    }
  },
});

/** Fills in the sign-in page that is open, as one of the demo's users. */
export async function signIn(page: Page, email: string): Promise<void> {
  await page.getByLabel("Organization").fill(email.split(/[@.]/).at(-2) ?? "");
  await page.getByLabel("Email").fill(email);
  await page.getByLabel("Password").fill(PASSWORD);
  await page.getByRole("button", { name: "Sign in" }).click();
}

/** Keeps a picture of the page among the test's results, for a person to look at. */
export async function picture(page: Page, name: string): Promise<void> {
  await page.screenshot({ path: base.info().outputPath(`${name}.png`), fullPage: true });
}
