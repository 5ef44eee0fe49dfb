// Each spec file gets a demo server of its own, on a free port. A test fails if the browser's console
// shows an error, which includes every violation of the Content-Security-Policy. Call `check` on each
// page that a test reaches: it runs axe and, with SCREENSHOTS=1, saves the page wide and narrow.

import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { mkdtemp, readFile, rm } from "node:fs/promises";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";

import { type Page, test as base, expect } from "@playwright/test";
import type Axe from "axe-core";

export { expect };
export const PASSWORD = "partywall-demo";

export interface Server {
  url: string;
  /** What it printed before it listened. */
  printed: string;
  /** Calls a path under /api/v1 with the admin token. */
  api<Reply = { id: string }>(method: string, path: string, body?: unknown): Promise<Reply>;
  /** An organization's id. */
  tenant(slug: string): Promise<string>;
  stop(): Promise<void>;
}

export async function startServer(options = ["--demo"]): Promise<Server> {
  const binary = process.env.PARTYWALL_BIN ?? join(import.meta.dirname, "../../target/debug/partywall");
  const [folder, token] = [await mkdtemp(join(tmpdir(), "partywall-browser-")), randomBytes(24).toString("hex")];
  const child = spawn(binary, ["serve", ...options], {
    env: { PARTYWALL_LISTEN: "127.0.0.1:0", PARTYWALL_DATA_DIR: folder, PARTYWALL_ADMIN_TOKEN: token },
  });
  const closed = once(child, "close");
  let [url, printed, log] = ["", "", ""];
  child.stderr.on("data", (chunk: Buffer) => (log += chunk.toString()));
  for await (const line of createInterface(child.stdout)) {
    printed += `${line}\n`;
    url = /listening on (\S+)/.exec(line)?.[1] ?? "";
    if (url) break;
  }
  if (!url) throw new Error(`The server did not start:\n${log}`);
  child.stdout.resume();
  const api = async <Reply>(method: string, path: string, body?: unknown): Promise<Reply> => {
    const headers = { authorization: `Bearer ${token}`, "content-type": "application/json" };
    const reply = await fetch(`${url}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
    const text = await reply.text();
    expect(reply.ok, `${method} ${path}: ${text}`).toBe(true);
    return JSON.parse(text || "null") as Reply;
  };
  return {
    url,
    printed,
    api,
    async tenant(slug) {
      const { items } = await api<{ items: { id: string; slug: string }[] }>("GET", `/tenants?q=${slug}`);
      const found = items.find((tenant) => tenant.slug === slug);
      if (!found) throw new Error(`There is no organization ${slug}`);
      return found.id;
    },
    async stop() {
      child.kill();
      await closed;
      await rm(folder, { recursive: true });
    },
  };
}

export const test = base.extend<{ server: Server }, { servers: Map<string, Server> }>({
  servers: [
    // oxlint-disable-next-line no-empty-pattern -- Playwright reads the pattern
    async ({}, use) => {
      const servers = new Map<string, Server>();
      await use(servers);
      await Promise.all([...servers.values()].map((server) => server.stop()));
    },
    { scope: "worker" },
  ],
  server: async ({ servers }, use, { file }) => {
    const server = servers.get(file) ?? (await startServer());
    servers.set(file, server);
    await use(server);
  },
  baseURL: ({ server }, use) => use(server.url),
  context: async ({ context }, use) => {
    const errors: string[] = [];
    const refusedPages = new Set<string>();
    context.on("response", (reply) => {
      if (reply.request().isNavigationRequest() && reply.status() < 500) refusedPages.add(reply.url());
    });
    context.on("weberror", (error) => errors.push(String(error.error())));
    const logged: { text: string; url: string }[] = [];
    context.on("console", (message) => {
      if (message.type() === "error") logged.push({ text: message.text(), url: message.location().url });
    });
    await use(context);
    // Chromium also reports the status of a page that is itself a refusal, which is as it should be.
    const real = logged.filter(({ text, url }) => !(text.startsWith("Failed to load resource") && refusedPages.has(url)));
    expect([...errors, ...real]).toEqual([]);
  },
});

/** Fills in the sign-in form that is showing. The demo's emails name their organization. */
export async function submitSignIn(page: Page, email: string, password = PASSWORD): Promise<void> {
  await page.getByLabel("Organization", { exact: true }).fill(/@(.+)\.example$/.exec(email)?.[1] ?? "");
  await page.getByLabel("Email").fill(email);
  await page.getByLabel("Password").fill(password);
  await press(page, "Sign in");
}

export async function signIn(page: Page, email: string, path = "/login"): Promise<void> {
  await page.goto(path);
  await submitSignIn(page, email);
}

/** Sends a form by its button, in the open dialog if there is one, and waits for the next page. */
export async function press(page: Page, name: string, within = page.locator("body")): Promise<void> {
  const dialog = page.locator("dialog[open]");
  const scope = (await dialog.count()) > 0 ? dialog : within;
  await Promise.all([page.waitForEvent("load"), scope.getByRole("button", { name, exact: true }).click()]);
}

/** Opens a dialog by its button, fills its fields by their labels, and sends it. */
export async function complete(page: Page, opener: string, fields: Record<string, string | boolean>, submit: string): Promise<void> {
  await page.getByRole("button", { name: opener, exact: true }).click();
  await fill(page, fields);
  await press(page, submit);
}

/** Fills the visible fields whose labels start so. */
export async function fill(page: Page, fields: Record<string, string | boolean>): Promise<void> {
  const dialog = page.locator("dialog[open]");
  const scope = (await dialog.count()) > 0 ? dialog : page.getByRole("main");
  for (const [label, value] of Object.entries(fields)) {
    const field = scope.getByLabel(new RegExp(`^${label}`)).filter({ visible: true }).first();
    if (typeof value === "boolean") await field.setChecked(value);
    else if (await field.evaluate((element) => element instanceof HTMLSelectElement)) await field.selectOption(value);
    else await field.fill(value);
  }
}

/** Follows an entry of the navigation. */
export async function open(page: Page, name: string): Promise<void> {
  await follow(page, name, page.getByRole("navigation", { name: "Main" }));
}

export async function follow(page: Page, name: string, within = page.getByRole("main")): Promise<void> {
  await Promise.all([page.waitForEvent("load"), within.getByRole("link", { name, exact: true }).first().click()]);
}

export const heading = (page: Page) => page.getByRole("heading", { level: 1 });

const axeSource = await readFile(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** No serious or critical accessibility finding, and nothing wider than a phone. */
export async function check(page: Page, name: string): Promise<void> {
  await page.evaluate(axeSource);
  const { violations } = await page.evaluate(() =>
    (window as unknown as { axe: typeof Axe }).axe.run({ resultTypes: ["violations"] }),
  );
  const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
  expect.soft(serious.map(({ id, nodes }) => `${name}: ${id}: ${nodes[0]?.html} ${nodes[0]?.failureSummary}`)).toEqual([]);

  const save = async (variant: string) => {
    const fullPage = (await page.locator("dialog[open]").count()) === 0;
    if (process.env.SCREENSHOTS) await page.screenshot({ path: `screenshots/${name}-${variant}.png`, fullPage, caret: "initial" });
  };
  const wide = page.viewportSize() ?? { width: 1360, height: 860 };
  await save("wide");
  await page.setViewportSize({ width: 390, height: 800 });
  expect.soft(await page.evaluate(() => document.documentElement.scrollWidth), `${name} on a phone`).toBeLessThanOrEqual(390);
  await save("narrow");
  await page.setViewportSize(wide);
}
