// Follows docs/tutorial.md in a new folder outside the repository. Its commands run in one shell as they
// are written, but for the two ports, and its files are written from its own listings.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, readdirSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

import { Browser, PASSWORD, binary, unescapeHtml } from "./support.js";

const repository = fileURLToPath(new URL("../../..", import.meta.url));
const tutorial = readFileSync(join(repository, "docs/tutorial.md"), "utf8");

function blocks(text: string) {
  const found = text.matchAll(/^```(sh|ts)(?: (\S+))?\n(.*?)^```$/gms);
  return [...found].map(([, , file, body = ""]) => ({ file, body }));
}

async function freePorts(): Promise<number[]> {
  const servers = [0, 1].map(() => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

/** A reader's shell: with the binary, and without what `npm test` adds for this package. */
function environment(): NodeJS.ProcessEnv {
  const added = /^(npm_(package|lifecycle|config_local_prefix)|NODE_TEST_CONTEXT|NODE_OPTIONS)/;
  const path = (process.env.PATH ?? "")
    .split(delimiter)
    .filter((each) => !each.endsWith("node_modules/.bin"));
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !added.test(name))),
    PATH: [dirname(binary), ...path].join(delimiter),
    PARTYWALL_SOURCE: repository,
    PARTYWALL_BIN: binary,
    npm_config_prefer_offline: "true",
  };
}

/** Fills in the page's form as a person would, keeping its hidden fields. */
function submit(browser: Browser, page: { address: string; text: string }, typed: Record<string, string>) {
  const attribute = (tag: string, name: string) =>
    unescapeHtml(new RegExp(` ${name}="([^"]*)"`).exec(tag)?.[1] ?? "");
  const form = page.text.match(/<form.*?<\/form>/gs)?.find((each) => each.includes('name="password"')) ?? "";
  assert.ok(form, `no sign-in form at ${page.address}`);
  const hidden = form.match(/<input[^>]*type="hidden"[^>]*>/g) ?? [];
  const kept = Object.fromEntries(hidden.map((tag) => [attribute(tag, "name"), attribute(tag, "value")]));
  return browser.visit(new URL(attribute(form, "action"), page.address).href, { ...kept, ...typed });
}

test("the tutorial's listings are the example's files", () => {
  const folder = join(repository, "examples/notes");
  const files = readdirSync(folder).filter((name) => name.endsWith(".ts"));
  assert.deepEqual(
    Object.fromEntries(blocks(tutorial).flatMap(({ file, body }) => (file ? [[file, body]] : []))),
    Object.fromEntries(files.map((name) => [name, readFileSync(join(folder, name), "utf8")])),
  );
});

test(
  "the packed SDK installs outside the repository and runs the tutorial",
  { timeout: 900_000 },
  async (t) => {
    const [serverPort, appPort] = await freePorts();
    const app = `http://localhost:${appPort ?? 0}`;
    const text = tutorial.replace(
      /:(8080|3000)\b/g,
      (port) => `:${(port === ":8080" ? serverPort : appPort) ?? 0}`,
    );
    const steps = blocks(text).map(({ file, body }) =>
      file ? `cat > ${file} <<'LISTING'\n${body}LISTING\n` : body,
    );
    const [suspend = "", stop = ""] = steps.splice(-2);
    // The script waits at each `read` for the browsers below.
    const script = ["set -e", ...steps, "read -r", suspend, "echo SUSPENDED; read -r", stop, "wait"].join(
      "\n",
    );

    const folder = mkdtempSync(join(tmpdir(), "partywall-tutorial-"));
    const shell = spawn("bash", ["-c", script], { cwd: folder, env: environment(), detached: true });
    const closed = once(shell, "close");
    let printed = "";
    for (const stream of [shell.stdout, shell.stderr])
      stream.on("data", (chunk: Buffer) => (printed += chunk.toString()));
    t.after(async () => {
      try {
        if (shell.pid) process.kill(-shell.pid);
      } catch {
        // The tutorial's last step has left nothing to stop.
      }
      await closed;
      rmSync(folder, { recursive: true });
    });
    const until = async (line: string) => {
      while (!printed.includes(line)) {
        assert.equal(shell.exitCode, null, printed);
        await setTimeout(100, null, { signal: t.signal });
      }
    };
    await until("Notes is listening");

    const [ada, gus] = [new Browser(), new Browser()];
    assert.equal((await ada.visit(app)).status, 401);
    const signIn = async (browser: Browser, organization: string, email: string) =>
      (
        await submit(browser, await browser.visit(`${app}/login`), {
          organization,
          email,
          password: PASSWORD,
        })
      ).text;
    assert.match(await signIn(ada, "acme", "ada@acme.example"), /Notes of Acme/);
    assert.match(await signIn(gus, "globex", "gus@globex.example"), /Notes of Globex/);

    const written = await ada.visit(`${app}/notes`, { text: "Buy <b>anvils</b>" });
    assert.match(written.text, /Buy &lt;b&gt;anvils.*by Ada/);
    assert.equal((await ada.visit(`${app}/notes`, { text: "" })).status, 400);
    assert.doesNotMatch((await gus.visit(`${app}/notes`, { text: "Call Hank" })).text, /anvils/);
    const removal = app + (/\/notes\/[\w-]+\/delete/.exec(written.text)?.[0] ?? "");
    assert.equal((await gus.visit(removal, {})).status, 404);
    assert.match((await ada.visit(app)).text, /anvils/);
    assert.doesNotMatch((await ada.visit(removal, {})).text, /anvils|Hank/);

    shell.stdin.write("\n");
    await until("SUSPENDED");
    assert.match(printed, /record\.create +success +ada@acme\.example/);
    assert.deepEqual([(await gus.visit(app)).status, (await ada.visit(app)).status], [403, 200]);
    assert.match((await ada.visit(`${app}/logout`, {})).text, /Sign in to see your notes/);
    assert.match((await ada.visit(`${app}/login`)).text, /name="password"/);

    // The package's declarations must stand without this repository's node_modules.
    const tsc = fileURLToPath(import.meta.resolve("typescript/bin/tsc"));
    const flags = ["--noEmit", "--strict", "--module", "nodenext", "--target", "es2023", "--skipLibCheck"];
    execFileSync(process.execPath, [tsc, ...flags, "server.ts", "setup.ts"], {
      cwd: join(folder, "notes"),
      stdio: "inherit",
    });

    shell.stdin.end("\n");
    assert.deepEqual(await closed, [0, null], printed);
  },
);
