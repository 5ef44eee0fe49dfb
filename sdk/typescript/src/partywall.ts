import { Api } from "./api.js";
import { RenewedToken, apiKey, bearer } from "./credentials.js";
import { InvalidTokenError, UsageError } from "./errors.js";
import { OAuthClient } from "./oauth.js";
import type { Filter } from "./operations.js";
import { SignIn } from "./sign-in.js";
import { TenantClient } from "./tenant-client.js";
import { type ConnectionOptions, Transport, fromEnvironment } from "./transport.js";
import { Keys, type VerifiedToken } from "./verify.js";

export interface PartywallOptions extends ConnectionOptions {
  /** `PARTYWALL_CLIENT_ID` unless given. */
  clientId?: string | undefined;
  /** `PARTYWALL_CLIENT_SECRET` unless given. */
  clientSecret?: string | undefined;
  /** In place of a client id and secret. A key signs nobody in. */
  apiKey?: string | undefined;
  /** Narrows the client's own tokens to these permissions. */
  scopes?: string[] | undefined;
  /** The server's public URL, if `url` reaches it by another address. */
  issuer?: string | undefined;
}

const TENANTS_KEPT = 1000;

function identify(transport: Transport, options: PartywallOptions): OAuthClient {
  const id = options.clientId ?? fromEnvironment("PARTYWALL_CLIENT_ID");
  const secret = options.clientSecret ?? fromEnvironment("PARTYWALL_CLIENT_SECRET");
  if (id === undefined || secret === undefined) {
    throw new UsageError(
      "Set PARTYWALL_CLIENT_ID and PARTYWALL_CLIENT_SECRET, or pass `clientId` and `clientSecret`",
    );
  }
  return new OAuthClient(transport, id, secret);
}

/**
 * An app, a service or an API key. An app acts in its own tenant. A service has none, and acts for a
 * user (`signIn`, `forToken`) or in one tenant that it is enabled for (`forTenant`).
 */
export class Partywall extends TenantClient {
  readonly #transport: Transport;
  readonly #oauth: OAuthClient | undefined;
  readonly #keys: Keys;
  readonly #scope: string | undefined;
  readonly #tenants = new Map<string, TenantClient>();

  constructor(options: PartywallOptions = {}) {
    // The server reads no scopes as all of them.
    if (options.scopes?.length === 0) throw new UsageError("`scopes` must name a permission, or be left out");
    const [transport, scope] = [new Transport(options), options.scopes?.join(" ")];
    const oauth = options.apiKey === undefined ? identify(transport, options) : undefined;
    const own = oauth
      ? new RenewedToken(() => oauth.grant("client_credentials", { scope }))
      : apiKey(options.apiKey ?? "");
    super(new Api(transport, own));
    this.#transport = transport;
    this.#oauth = oauth;
    this.#keys = new Keys(transport, options.issuer);
    this.#scope = scope;
  }

  get #client(): OAuthClient {
    if (!this.#oauth) throw new UsageError("This needs a client id and secret, not an API key");
    return this.#oauth;
  }

  get signIn(): SignIn {
    return new SignIn(this.#client, this.#keys);
  }

  /** Acts as whoever holds this access token, until it expires. */
  forToken(accessToken: string): TenantClient {
    return new TenantClient(new Api(this.#transport, bearer(accessToken)));
  }

  /** For a service's background work: acts in one tenant, named by id, slug or the service's own id for it. */
  forTenant(tenant: string | { externalId: string }): TenantClient {
    const client = this.#client;
    const named = typeof tenant === "string" ? { tenant } : { tenant_external_id: tenant.externalId };
    const key = JSON.stringify(named);
    const renew = () => client.grant("client_credentials", { ...named, scope: this.#scope });
    const found =
      this.#tenants.get(key) ?? new TenantClient(new Api(this.#transport, new RenewedToken(renew)));
    // A map keeps the order of insertion, so its first key is the one that was used longest ago.
    this.#tenants.delete(key);
    this.#tenants.set(key, found);
    if (this.#tenants.size > TENANTS_KEPT) this.#tenants.delete(this.#tenants.keys().next().value ?? key);
    return found;
  }

  /** The tenants that this service is enabled for, or the one that the filter names. */
  tenants(query?: Filter<"listOwnTenants">) {
    return new Api(this.#transport, this.#client.credential).list("listOwnTenants", { query });
  }

  /**
   * Verifies an access token that was made for this app or service, without asking the server.
   * **It sees a revocation only at expiry**; `isActive` and any call with `forToken` see it at once.
   */
  async verifyToken(token: string): Promise<VerifiedToken> {
    const verified = await this.#keys.accessToken(token, [this.#client.id, this.#keys.issuer]);
    // Any app or key of an enabled tenant can have forward-auth make it a token with this client id.
    if (verified.clientId !== this.#client.id || verified.appId !== this.#client.id)
      throw new InvalidTokenError("The token was made for another client");
    return verified;
  }

  /** Asks the server whether a request with this token would be admitted now. */
  async isActive(token: string): Promise<boolean> {
    return ((await this.#client.post("introspect", { token }, true)) as { active: boolean }).active;
  }
}
