// Signing users in: OpenID Connect's authorization code, with PKCE.

import { base64url } from "jose";

import { Api } from "./api.js";
import { RenewedToken } from "./credentials.js";
import { InvalidTokenError, OAuthError } from "./errors.js";
import { type OAuthClient, type Tokens, parameters } from "./oauth.js";
import { TenantClient } from "./tenant-client.js";
import type { Keys } from "./verify.js";

export interface SignInOptions {
  /** Exactly one of the client's registered addresses. */
  redirectUri: string;
  /** Permissions, all of the client's unless given, and `offline_access` to outlive the user's session. */
  scopes?: string[];
  /** An id or a slug. Otherwise a user with several organizations chooses one. */
  tenant?: string;
  prompt?: "login" | "select_account" | "consent" | "none";
}

/** Hears of new tokens, to store them. The refresh token that they replace is spent. */
export type OnRenewal = (tokens: Tokens) => void | Promise<void>;

function random(): string {
  return base64url.encode(crypto.getRandomValues(new Uint8Array(32)));
}

/** Derives the state, the nonce and the challenge from the verifier, so that one secret is kept. */
async function digest(text: string): Promise<string> {
  return base64url.encode(
    new Uint8Array(await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text))),
  );
}

/** A signed-in user, in the tenant that they signed in to. It may do what both they and the client may. */
export class UserClient extends TenantClient {
  readonly #client: OAuthClient;
  readonly #issuer: string;
  readonly #held: { tokens: Tokens };

  constructor(client: OAuthClient, issuer: string, tokens: Tokens, onRenewal?: OnRenewal) {
    const held = { tokens };
    const renew = async () => {
      const { refreshToken, idToken } = held.tokens;
      if (!refreshToken) throw new OAuthError("invalid_grant", "The token has ended; sign in again");
      const renewed = await client.grant("refresh_token", { refresh_token: refreshToken });
      held.tokens = { ...renewed, idToken: renewed.idToken ?? idToken };
      await onRenewal?.(held.tokens);
      return held.tokens;
    };
    super(new Api(client.transport, new RenewedToken(renew, tokens)));
    this.#client = client;
    this.#issuer = issuer;
    this.#held = held;
  }

  get tokens(): Tokens {
    return this.#held.tokens;
  }

  /** Revokes the tokens. Send the browser to the address that it returns, to end Partywall's session too. */
  async signOut(options: { returnTo?: string } = {}): Promise<string> {
    const { accessToken, refreshToken, idToken } = this.tokens;
    await this.#client.post("revoke", { token: refreshToken ?? accessToken }, true);
    const query = {
      client_id: this.#client.id,
      id_token_hint: idToken,
      post_logout_redirect_uri: options.returnTo,
    };
    return `${this.#issuer}/oauth/logout?${parameters(query).toString()}`;
  }
}

export class SignIn {
  readonly #client: OAuthClient;
  readonly #keys: Keys;

  constructor(client: OAuthClient, keys: Keys) {
    this.#client = client;
    this.#keys = keys;
  }

  /** Send the browser to `url`, and keep `pending` for that browser alone, as in an HttpOnly cookie. */
  async start(options: SignInOptions): Promise<{ url: string; pending: string }> {
    const verifier = random();
    const query = parameters({
      response_type: "code",
      client_id: this.#client.id,
      redirect_uri: options.redirectUri,
      scope: ["openid", "profile", "email", ...(options.scopes ?? [])].join(" "),
      state: await digest(`state ${verifier}`),
      nonce: await digest(`nonce ${verifier}`),
      code_challenge: await digest(verifier),
      code_challenge_method: "S256",
      tenant: options.tenant,
      prompt: options.prompt,
    });
    const pending = `${verifier}.${base64url.encode(options.redirectUri)}`;
    return { url: `${this.#keys.issuer}/oauth/authorize?${query.toString()}`, pending };
  }

  /** `callback` is the address that the browser came back to, whole or from its path on. */
  async finish(
    callback: string | URL,
    pending: string | undefined,
    onRenewal?: OnRenewal,
  ): Promise<UserClient> {
    const [, verifier, redirectUri] =
      /^([\w-]{43})\.((?:[\w-]{4})*(?:[\w-]{2,3})?)$/.exec(pending ?? "") ?? [];
    const answer = new URL(callback, this.#keys.issuer).searchParams;
    if (!verifier || !redirectUri || answer.get("state") !== (await digest(`state ${verifier}`))) {
      throw new OAuthError("invalid_request", "This browser did not start this sign-in; start again");
    }
    if (answer.get("iss") !== this.#keys.issuer) {
      throw new OAuthError("invalid_request", "The answer comes from another issuer");
    }
    const error = answer.get("error");
    if (error)
      throw new OAuthError(error, answer.get("error_description") ?? `The sign-in ended with ${error}`);

    const tokens = await this.#client.grant("authorization_code", {
      code: answer.get("code") ?? "",
      code_verifier: verifier,
      redirect_uri: new TextDecoder().decode(base64url.decode(redirectUri)),
    });
    const expected = { audience: this.#client.id, algorithms: ["RS256", "ES256"] };
    const { nonce } = await this.#keys.verify(tokens.idToken ?? "", expected);
    if (nonce !== (await digest(`nonce ${verifier}`))) {
      throw new InvalidTokenError("The ID token was made for another sign-in");
    }
    return this.resume(tokens, onRenewal);
  }

  /** Goes on with stored tokens. Read them afresh: a refresh token is spent ten seconds after its first use. */
  resume(tokens: Tokens, onRenewal?: OnRenewal): UserClient {
    return new UserClient(this.#client, this.#keys.issuer, tokens, onRenewal);
  }
}
