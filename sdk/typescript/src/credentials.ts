// What a request carries to say who sends it.

import { UsageError } from "./errors.js";

export interface Credential {
  headers(): Promise<Record<string, string>>;
  /** Hears that the server refused these headers, and says whether others can be had. */
  refused(headers: Record<string, string>): boolean;
}

/** `fetch` would put an unusable value in its error message, and this one is a secret. */
function checked(what: string, secret: string): string {
  if (!/^[!-~]+$/.test(secret))
    throw new UsageError(`${what} is empty, or has spaces or other stray characters`);
  return secret;
}

function fixed(headers: Record<string, string>): Credential {
  return { headers: () => Promise.resolve(headers), refused: () => false };
}

export function bearer(token: string): Credential {
  return fixed({ authorization: `Bearer ${checked("The token", token)}` });
}

export function apiKey(key: string): Credential {
  return fixed({ "x-api-key": checked("The API key", key) });
}

export function basic(clientId: string, clientSecret: string): Credential {
  const pair = [checked("The client id", clientId), checked("The client secret", clientSecret)];
  return fixed({ authorization: `Basic ${btoa(pair.map(encodeURIComponent).join(":"))}` });
}

export interface AccessToken {
  accessToken: string;
  /** In milliseconds since 1970, by this machine's clock. */
  expiresAt: number;
}

const RENEW_EARLY_MS = 30_000;

/** A token that is replaced shortly before it expires. Requests that need one at once share one renewal. */
export class RenewedToken implements Credential {
  readonly #renew: () => Promise<AccessToken>;
  #current: AccessToken | undefined;
  #renewal: Promise<AccessToken> | undefined;

  constructor(renew: () => Promise<AccessToken>, current?: AccessToken) {
    this.#renew = renew;
    this.#current = current;
  }

  async token(): Promise<string> {
    if (this.#current && Date.now() < this.#current.expiresAt - RENEW_EARLY_MS) {
      return this.#current.accessToken;
    }
    this.#renewal ??= this.#renew()
      .then((token) => (this.#current = token))
      .finally(() => (this.#renewal = undefined));
    return (await this.#renewal).accessToken;
  }

  async headers(): Promise<Record<string, string>> {
    return { authorization: `Bearer ${await this.token()}` };
  }

  refused(headers: Record<string, string>): boolean {
    // A slower request may report a token that has been replaced already.
    if (headers.authorization === `Bearer ${this.#current?.accessToken ?? ""}`) this.#current = undefined;
    return true;
  }
}
