import assert from "node:assert/strict";
import { test } from "node:test";

import {
  ForbiddenError,
  InvalidRequestError,
  NotFoundError,
  Partywall,
  PartywallAdmin,
  UsageError,
  VersionMismatchError,
} from "../src/index.js";
import { ADMIN_TOKEN, network, startServer } from "./support.js";

const server = await startServer();

test("the environment's credentials decide the tenant", async (t) => {
  const { tenant, credentials } = await server.app();
  const before = process.env;
  t.after(() => (process.env = before));
  process.env = { PARTYWALL_URL: `${server.url}/`, PARTYWALL_ADMIN_TOKEN: ADMIN_TOKEN };
  assert.throws(() => new Partywall(), /PARTYWALL_CLIENT_ID/, "the admin token never stands in for an app");
  assert.equal((await new PartywallAdmin().tenants.get(tenant.id)).slug, tenant.slug);

  process.env.PARTYWALL_CLIENT_ID = credentials.clientId;
  process.env.PARTYWALL_CLIENT_SECRET = credentials.clientSecret;
  assert.equal((await new Partywall().organizations.getCurrent()).id, tenant.id);
  process.env = {};
  assert.throws(() => new Partywall(), /PARTYWALL_URL/);
});

test("a record is made, changed, deleted and restored", async () => {
  const people = (await server.app()).partywall.collection<{ name: string; desk?: number }>("people");
  const made = await people.create({ name: "Ada", desk: 7 });
  assert.deepEqual((await people.update(made.id, { desk: null }, { ifVersion: 1 })).data, { name: "Ada" });
  await assert.rejects(people.replace(made.id, { name: "Eve" }, { ifVersion: 1 }), VersionMismatchError);
  assert.equal((await people.replace(made.id, { name: "Eve" })).version, 3);
  await people.delete(made.id);
  await assert.rejects(people.get(made.id), NotFoundError);
  assert.equal((await people.list({ deleted: true })).items[0]?.id, made.id);
  assert.equal((await people.restore(made.id)).data.name, "Eve");
  // @ts-expect-error The collection's type has no such field.
  assert.deepEqual(await people.list({ filter: { age: 1 } }).all(), []);
});

test("a list gives one page when awaited, and fetches the others as it is iterated", async () => {
  const wire = network();
  const { partywall } = await server.app(undefined, wire);
  for (let n = 0; n < 5; n++) await partywall.assets.create({ n, "a&b": n % 2 ? "odd =" : "even" });

  const first = await partywall.assets.list({ limit: 2 });
  assert.equal(first.items.length, 2);
  const second = await partywall.assets.list({ limit: 2 }).page(first.nextCursor ?? undefined);
  assert.equal(second.items[0]?.data.n, 2);
  for await (const asset of partywall.assets.list({ limit: 2 })) if (asset.data.n === 2) break;
  assert.equal(wire.count("GET /api/v1/records/assets"), 4);
  const numbers = async (filter = {}) =>
    (await partywall.assets.list({ limit: 2, filter }).all()).map(({ data }) => data.n);
  assert.deepEqual(await numbers(), [0, 1, 2, 3, 4]);
  assert.deepEqual(await numbers({ "a&b": "odd =" }), [1, 3]);
  await assert.rejects(numbers({ n: undefined }), UsageError);
});

test("another tenant's data is not found, and naming that tenant is refused", async () => {
  const [ours, theirs] = [await server.app(), await server.app()];
  const secret = await theirs.partywall.risks.create({ title: "theirs" });
  await theirs.partywall.storage.db.set({ tier: "shared", path: "plan", value: 1 });
  await assert.rejects(ours.partywall.risks.get(secret.id), {
    name: "NotFoundError",
    status: 404,
    requestId: /^req-/,
  });
  assert.deepEqual(await ours.partywall.risks.list().all(), []);
  assert.equal(await ours.partywall.storage.db.get({ tier: "shared", path: "plan" }), null);
  const named = ours.partywall.api.call("getCurrentOrganization", { query: { tenantId: theirs.tenant.id } });
  await assert.rejects(named, { name: "ForbiddenError", code: "CROSS_TENANT_ACCESS_DENIED" });
  await assert.rejects(ours.partywall.forTenant(theirs.tenant.id).risks.get(secret.id), {
    name: "OAuthError",
  });
});

test("storage keeps any path and value, and no path or id leads to another route", async () => {
  const wire = network();
  const { storage, people } = (await server.app(undefined, wire)).partywall;
  for (const path of ["", "..", "../../users", "a//b", "a/./b", "\ud800"]) {
    await assert.rejects(storage.db.get({ tier: "private", path }), UsageError);
  }
  await assert.rejects(people.delete(".."), UsageError);
  assert.deepEqual(wire.sent, []);
  await assert.rejects(people.get("../../organizations/current"), NotFoundError);

  const paths = ["a/%2e%2e/b", "a/x\\y", "a/ü ?#&+.json"];
  for (const path of paths) await storage.db.set({ tier: "private", path, value: { path } });
  const items = await storage.db.list<{ path: string }>({ tier: "private", prefix: "a/" }).all();
  assert.deepEqual(
    items.map((item) => [item.path, item.value.path]),
    paths.map((path) => [path, path]),
  );
  await storage.db.set({ tier: "private", path: "nothing", value: null });
  assert.equal((await storage.db.get({ tier: "private", path: "nothing" }))?.value, null);
  await storage.db.delete({ tier: "private", path: "nothing", ifVersion: 1 });
  assert.equal(await storage.db.get({ tier: "private", path: "nothing" }), null);
  await assert.rejects(storage.db.get({ tier: "user", path: "a" }), ForbiddenError);
});

test("scopes narrow a client, and an API key is one too", async () => {
  const { tenant, credentials } = await server.app();
  const reader = new Partywall({ ...credentials, scopes: ["edm.read"] });
  await assert.rejects(reader.people.create({}), { code: "PERMISSION_DENIED" });
  assert.throws(() => new Partywall({ ...credentials, scopes: [] }), UsageError);
  const { key } = await tenant.operator.api.call("createApiKey", {
    body: { name: "Key", scopes: ["edm.read"] },
  });
  assert.equal((await new Partywall({ url: server.url, apiKey: key }).me()).tenantId, tenant.id);
  const leaks = (error: Error) => error instanceof UsageError && !error.message.includes(key);
  assert.throws(() => new Partywall({ url: server.url, apiKey: `${key}\nx` }), leaks);
});

test("check answers from the user's current roles", async () => {
  const { tenant, partywall } = await server.app(["access.check"]);
  await tenant.operator.api.call("createRole", { body: { name: "clerk", permissions: ["invoice.send"] } });
  const user = await tenant.operator.users.create({ email: "bo@x.example", name: "Bo", roles: ["clerk"] });
  const send = { user: user.email, action: "send", resource: { type: "invoice", id: "17" } };
  assert.equal(await partywall.check(send), true);
  assert.deepEqual(await partywall.checkEach([{ ...send, action: "void" }, send]), [false, true]);
  const allowed = [];
  for await (const id of partywall.usersWhoMay(send)) allowed.push(id);
  assert.ok(allowed.includes(user.id));
  for await (const id of partywall.resourcesFor({ ...send, type: "people" })) assert.fail(id);
  await tenant.operator.users.setRoles(user.id, ["viewer"]);
  assert.equal(await partywall.check(send), false);
});

test("files go up as bytes, and a refusal carries its details", async () => {
  const { operator } = await server.tenant();
  const upload = (row: string) =>
    operator.api.call("importUsers", { body: Buffer.from(`email,name,role\n${row}\n`) });
  assert.equal((await upload("cy@x.example,Cy,staff")).created, 1);
  await assert.rejects(
    upload("nonsense,Cy,staff"),
    (error) => error instanceof InvalidRequestError && !!error.details,
  );
  assert.equal((await operator.audit.list({ action: "user.create" }).all()).length, 2);
});

test("a user is changed only in the version that was read", async () => {
  const client = (await server.tenant()).operator;
  const { id } = await client.users.create({ email: "bo@example.com", name: "Bo", roles: ["staff"] });
  const { value, version } = await client.api.versioned("getUser", { path: { id } });
  await client.users.setRoles(id, ["viewer"], { ifVersion: version });
  await assert.rejects(client.users.setRoles(id, value.roles, { ifVersion: version }), VersionMismatchError);
  await assert.rejects(client.api.versioned("getMe"), UsageError);
});
