import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";

import { SignJWT, decodeJwt, decodeProtectedHeader, generateKeyPair } from "jose";

import { ConnectionError, InvalidTokenError, Partywall, TokenVerifier, type Tokens } from "../src/index.js";
import { Browser, network, startServer } from "./support.js";

const server = await startServer();
const { url } = server;
const redirectUri = "https://app.example/callback";

async function appToken() {
  const wire = network();
  const app = await server.app(["edm.read"], wire);
  await app.partywall.me();
  return { ...app, token: wire.tokens[0] ?? "" };
}

/** A service that is enabled for a new tenant, and a browser in which that tenant's admin is signed in. */
async function service(wire = network()) {
  const tenant = await server.tenant();
  const scopes = ["edm.read", "storage.read", "storage.write"];
  const made = await server.admin.services.create({
    name: "CRM",
    slug: `crm-${tenant.slug}`,
    scopes,
    redirectUris: [redirectUri],
  });
  await server.admin.services.enable(made.id, tenant.id, "customer-7");
  const partywall = new Partywall({
    url,
    clientId: made.clientId,
    clientSecret: made.clientSecret,
    fetch: wire.fetch,
  });
  const browser = await new Browser().signIn(url, tenant.slug, tenant.admin.email);
  const begin = async () => {
    const { url: address, pending } = await partywall.signIn.start({ redirectUri });
    return { pending, callback: (await browser.step(address)).next ?? "" };
  };
  return { id: made.id, tenant, partywall, begin };
}

test("a tenant's app does not become the service by asking forward-auth", async () => {
  const { id, tenant, partywall } = await service();
  const wire = network();
  const app = await server.admin.forTenant(tenant.id).apps.create({ name: "Own", scopes: [] });
  await new Partywall({
    url,
    clientId: app.clientId,
    clientSecret: app.clientSecret,
    fetch: wire.fetch,
  }).me();
  const passed = await fetch(`${url}/auth/forward?service=${id}`, {
    headers: { authorization: `Bearer ${wire.tokens[0] ?? ""}` },
  });
  const token = passed.headers.get("authorization")?.replace("Bearer ", "") ?? "";
  assert.equal((await new TokenVerifier({ url, audience: id }).verify(token)).appId, app.id);
  await assert.rejects(partywall.verifyToken(token), /another client/);
});

test("a token verifies to its tenant, and a forged, expired or foreign one does not", async (t) => {
  const [{ token, tenant, partywall }, other] = [await appToken(), await appToken()];
  const verifier = new TokenVerifier({ url });
  const { tenantId, scopes, userId } = await verifier.verify(token);
  assert.deepEqual([tenantId, scopes, userId], [tenant.id, ["edm.read"], undefined]);
  assert.equal((await partywall.verifyToken(token)).tenantId, tenant.id);
  await assert.rejects(partywall.verifyToken(other.token), InvalidTokenError);

  const [header, claims, signature] = token.split(".");
  const resigned = new SignJWT(decodeJwt(token)).setProtectedHeader({
    ...decodeProtectedHeader(token),
    alg: "ES256",
  });
  const forgeries = [
    "",
    [header, other.token.split(".")[1], signature].join("."),
    [Buffer.from('{"alg":"none","typ":"at+jwt"}').toString("base64url"), claims, ""].join("."),
    await resigned.sign((await generateKeyPair("ES256")).privateKey),
  ];
  for (const forged of forgeries) await assert.rejects(verifier.verify(forged), InvalidTokenError);
  await assert.rejects(new TokenVerifier({ url, audience: "app-other" }).verify(token), /"aud"/);
  await assert.rejects(
    new TokenVerifier({ url, audience: url, issuer: "https://id.example" }).verify(token),
    /"iss"/,
  );
  const offline = new TokenVerifier({
    url,
    retries: 0,
    fetch: () => Promise.reject(new TypeError("fetch failed")),
  });
  await assert.rejects(offline.verify(token), ConnectionError);
  t.mock.timers.enable({ apis: ["Date"], now: Date.now() + 3_700_000 });
  await assert.rejects(verifier.verify(token), /"exp"/);
});

test("a verifier takes RS256, and no ID token for an access token", async () => {
  const { id, tenant, partywall, begin } = await service();
  await server.admin.api.call("updateService", { path: { id }, body: { accessTokenAlg: "RS256" } });
  const { callback, pending } = await begin();
  const { accessToken, idToken } = (await partywall.signIn.finish(callback, pending)).tokens;
  const verifier = new TokenVerifier({ url, audience: id });
  assert.equal(decodeProtectedHeader(accessToken).alg, "RS256");
  assert.equal((await verifier.verify(accessToken)).tenantId, tenant.id);
  await assert.rejects(verifier.verify(idToken ?? ""), InvalidTokenError);
});

test("a verifier follows the server to new keys", async () => {
  const verifier = new TokenVerifier({ url });
  await verifier.verify((await appToken()).token);
  await server.admin.api.call("rotateSigningKeys", { body: {} });
  await setTimeout(1100);
  const { token, tenant } = await appToken();
  assert.equal((await verifier.verify(token)).tenantId, tenant.id);
});

test("a user signs in to a service, and only the server sees a suspension", async () => {
  const { partywall, tenant, begin } = await service();
  const { callback, pending } = await begin();
  const user = await partywall.signIn.finish(callback, pending);
  await user.storage.db.set({ tier: "user", path: "theme", value: "dark" });
  const { accessToken, idToken = "" } = user.tokens;
  assert.equal(
    (await partywall.forToken(accessToken).storage.db.get({ tier: "user", path: "theme" }))?.value,
    "dark",
  );
  await assert.rejects(partywall.verifyToken(idToken), InvalidTokenError);
  assert.equal(await partywall.isActive(accessToken), true);

  await server.admin.tenants.suspend(tenant.id);
  const { userId, tenantExternalId, roles } = await partywall.verifyToken(accessToken);
  assert.deepEqual([userId, tenantExternalId, roles], [tenant.admin.id, "customer-7", ["tenant_admin"]]);
  assert.equal(await partywall.isActive(accessToken), false);
  await assert.rejects(user.people.list().all(), { code: "TENANT_INACTIVE" });
});

test("a sign-in is finished only by the browser that started it", async () => {
  const { partywall, begin } = await service();
  const [mine, theirs] = [await begin(), await begin()];
  for (const pending of [undefined, "nonsense", theirs.pending]) {
    await assert.rejects(partywall.signIn.finish(mine.callback, pending), /did not start/);
  }
  await assert.rejects(
    partywall.signIn.finish(mine.callback.replace("iss=http", "iss=ftp"), mine.pending),
    /another issuer/,
  );
  await assert.rejects(partywall.signIn.finish(`${mine.callback}&error=access_denied`, mine.pending), {
    code: "access_denied",
  });
  await partywall.signIn.finish(mine.callback, mine.pending);
});

test("a user's tokens are renewed once for many requests, and signing out ends them", async () => {
  const { partywall, begin } = await service();
  const { callback, pending } = await begin();
  const { tokens } = await partywall.signIn.finish(callback, pending);
  const stored: Tokens[] = [];
  const user = partywall.signIn.resume({ ...tokens, expiresAt: 0 }, (renewed) => void stored.push(renewed));
  await Promise.all([user.me(), user.me(), user.me()]);
  assert.deepEqual(stored, [user.tokens]);
  assert.notEqual(user.tokens.refreshToken, tokens.refreshToken);
  assert.ok((await user.signOut()).startsWith(`${url}/oauth/logout?`));
  await assert.rejects(user.me(), { code: "invalid_grant" });
});

test("a service works in the tenants that it is enabled for, under either name", async () => {
  const wire = network();
  const [{ id, partywall, tenant }, other] = [await service(wire), await server.tenant()];
  assert.deepEqual(
    (await partywall.tenants().all()).map((each) => [each.tenantId, each.externalId]),
    [[tenant.id, "customer-7"]],
  );
  for (const name of [tenant.slug, tenant.slug, { externalId: "customer-7" }]) {
    assert.equal((await partywall.forTenant(name).organizations.getCurrent()).id, tenant.id);
  }
  assert.equal(wire.count("POST /oauth/token"), 2);
  await assert.rejects(partywall.forTenant(other.id).me(), { name: "OAuthError" });
  await server.admin.services.disable(id, tenant.id);
  await assert.rejects(partywall.forTenant(tenant.slug).me(), { name: "OAuthError" });
});
