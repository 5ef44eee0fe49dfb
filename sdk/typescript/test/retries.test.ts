import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { test } from "node:test";

import { ConnectionError, Partywall, RateLimitedError } from "../src/index.js";
import { network, startServer } from "./support.js";

const [server, limited] = [await startServer(), await startServer({ PARTYWALL_RATE_LIMIT: "5" })];
const TOKEN = "POST /oauth/token";

/** The server does the work, and the first reply to a request that starts with `start` never arrives. */
function losing(start: string) {
  let lost = false;
  return network((line, reply) => {
    if (lost || !line.startsWith(start)) return reply;
    lost = true;
    throw new TypeError("fetch failed");
  });
}

test("requests share one token, until it is about to expire", async (t) => {
  const wire = network();
  const { partywall } = await server.app(undefined, wire);
  const burst = () => Promise.all(Array.from({ length: 10 }, () => partywall.me()));
  await burst();
  assert.equal(wire.count(TOKEN), 1);
  const later = Date.now() + 3_590_000;
  t.mock.method(Date, "now", () => later);
  await burst();
  assert.equal(wire.count(TOKEN), 2);
});

test("a refused token is renewed once, and a replaced secret is an error", async () => {
  const wire = network();
  const { partywall, tenant, credentials } = await server.app(undefined, wire);
  await partywall.me();
  const form = {
    token: wire.tokens[0] ?? "",
    client_id: credentials.clientId,
    client_secret: credentials.clientSecret,
  };
  assert.ok(
    (await fetch(`${server.url}/oauth/revoke`, { method: "POST", body: new URLSearchParams(form) })).ok,
  );
  await partywall.people.create({});
  assert.equal(wire.count(TOKEN), 2);
  await tenant.operator.apps.rotateSecret(credentials.clientId);
  await assert.rejects(partywall.me(), { name: "OAuthError", code: "invalid_client" });
  assert.equal(wire.count(TOKEN), 3);
});

test("a create whose reply is lost is sent again, and makes one record", async () => {
  const wire = losing("POST /api/v1/records");
  const { partywall } = await server.app(undefined, wire);
  const made = await partywall.people.create({ name: "Ada" });
  assert.equal(wire.count("POST /api/v1/records/people"), 2);
  assert.deepEqual(await partywall.people.list().all(), [made]);
});

test("a read is sent again after a lost reply, and a change is not", async () => {
  const { partywall, credentials } = await server.app();
  const { id } = await partywall.people.create({ n: 1 });
  const change = new Partywall({ ...credentials, ...losing("PATCH") }).people.update(id, { n: 2 });
  await assert.rejects(change, ConnectionError);
  assert.equal((await new Partywall({ ...credentials, ...losing("GET") }).people.get(id)).version, 2);
});

test("a rate limit is waited out, even by a change", async () => {
  const { partywall, credentials } = await limited.app(undefined, { retries: 20 });
  const impatient = new Partywall({ ...credentials, retries: 0 });
  let refused: unknown;
  for (let round = 0; round < 50 && !(refused instanceof RateLimitedError); round++) {
    refused = await Promise.all(Array.from({ length: 20 }, () => impatient.organizations.getCurrent())).catch(
      (error: unknown) => error,
    );
  }
  assert.ok(refused instanceof RateLimitedError && refused.retryAfter);
  const write = () => partywall.storage.db.set({ tier: "shared", path: "n", value: 0 });
  const versions = (await Promise.all(Array.from({ length: 15 }, write))).map((item) => item.version);
  assert.equal(Math.max(...versions), 15);
});

test("silence, a redirect and a proxy's page are connection errors, and a signal stops the wait", async (t) => {
  const seen: (string | undefined)[] = [];
  const stop = new AbortController();
  const stranger = createServer((request, response) => {
    seen.push(request.url);
    if (request.url?.endsWith("/moved")) response.writeHead(307, { location: "/elsewhere" }).end();
    if (request.url?.endsWith("/proxy")) response.writeHead(502).end("<h1>Bad gateway</h1>");
    if (request.url?.endsWith("/stopped")) stop.abort(new Error("enough"));
  }).listen(0, "127.0.0.1");
  t.after(() => {
    stranger.close().closeAllConnections();
  });
  await once(stranger, "listening");
  const options = {
    url: `http://127.0.0.1:${(stranger.address() as AddressInfo).port}`,
    apiKey: "key",
    retries: 1,
  };
  const { people } = new Partywall(options);
  await assert.rejects(people.get("moved"), ConnectionError);
  await assert.rejects(people.get("proxy"), /status 502/);
  await assert.rejects(people.get("stopped", { signal: stop.signal }), /enough/);
  assert.deepEqual(
    seen.map((url) => url?.split("/").pop()),
    ["moved", "proxy", "proxy", "stopped"],
  );
  await assert.rejects(new Partywall({ ...options, timeoutMs: 50 }).people.get("silent"), ConnectionError);
});
