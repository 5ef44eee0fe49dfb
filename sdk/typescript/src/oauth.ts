// The endpoints to which an app or a service shows its secret.

import { type AccessToken, type Credential, basic } from "./credentials.js";
import type { Schemas } from "./operations.js";
import type { Transport } from "./transport.js";

/** Plain data, to keep in a session store. It is as secret as a password. */
export interface Tokens extends AccessToken {
  refreshToken?: string | undefined;
  idToken?: string | undefined;
}

type Fields = Record<string, string | undefined>;

export function parameters(fields: Fields): URLSearchParams {
  const given = Object.entries(fields).filter((field): field is [string, string] => field[1] !== undefined);
  return new URLSearchParams(given);
}

export class OAuthClient {
  readonly credential: Credential;

  constructor(
    readonly transport: Transport,
    readonly id: string,
    secret: string,
  ) {
    this.credential = basic(id, secret);
  }

  async post(endpoint: string, fields: Fields, repeatable: boolean): Promise<unknown> {
    const [headers, body] = [await this.credential.headers(), parameters(fields)];
    return this.transport.send({ method: "POST", path: `/oauth/${endpoint}`, headers, body, repeatable });
  }

  async grant(
    type: "client_credentials" | "authorization_code" | "refresh_token",
    fields: Fields,
  ): Promise<Tokens> {
    // A code or a refresh token works once, and showing it again ends the sign-in as stolen.
    const [repeatable, asked] = [type === "client_credentials", Date.now()];
    const reply = (await this.post(
      "token",
      { ...fields, grant_type: type },
      repeatable,
    )) as Schemas["TokenReply"];
    return {
      accessToken: reply.access_token,
      expiresAt: asked + reply.expires_in * 1000,
      refreshToken: reply.refresh_token ?? undefined,
      idToken: reply.id_token ?? undefined,
    };
  }
}
