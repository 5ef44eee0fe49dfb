// npm's oidc-provider, a certified provider, as a customer's own.

import type { Page } from "@playwright/test";
import { exportJWK, generateKeyPair } from "jose";
import Provider from "oidc-provider";

import type { Stage } from "./support.ts";

export const CLIENT = { clientId: "partywall", clientSecret: "a secret & with + signs" };

/** Its sign-in page takes any name, whose email is then NAME@acme.example. Returns its issuer. */
export async function startProvider(stage: Stage): Promise<string> {
  const { privateKey } = await generateKeyPair("RS256", { extractable: true });
  const key = await exportJWK(privateKey);
  return stage.serve((issuer) => {
    const provider = new Provider(issuer, {
      clients: [{ client_id: CLIENT.clientId, client_secret: CLIENT.clientSecret, redirect_uris: [`${stage.url}/sso/callback/acme`] }],
      claims: { email: ["email", "email_verified"], profile: ["name"] },
      cookies: { keys: ["for tests"] },
      jwks: { keys: [key] },
      pkce: { required: () => true },
      findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, email: `${sub}@acme.example`, email_verified: true, name: `User ${sub}` }) }),
    });
    const handle = provider.callback();
    return (request, response) => {
      // Its pages would fetch a font from the internet.
      response.setHeader("content-security-policy", "default-src 'self' 'unsafe-inline'");
      void handle(request, response);
    };
  });
}

/** From Partywall's sign-in page, to the provider's. */
export async function leaveForProvider(page: Page): Promise<void> {
  await page.getByRole("link", { name: "Use single sign-on" }).click();
  await page.getByRole("heading", { name: "Single sign-on" }).waitFor();
  await page.getByRole("textbox", { name: "Organization" }).fill("acme");
  await page.getByRole("button", { name: "Continue" }).click();
}

export async function authenticateAtProvider(page: Page, name: string): Promise<void> {
  await page.locator("[name=login]").fill(name);
  await page.locator("[name=password]").fill("any");
  await page.getByRole("button", { name: "Sign-in" }).click();
}

/** The first time, it also asks for consent. */
export async function signInAtProvider(page: Page, name: string): Promise<void> {
  await authenticateAtProvider(page, name);
  await page.getByRole("button", { name: "Continue" }).click();
}
