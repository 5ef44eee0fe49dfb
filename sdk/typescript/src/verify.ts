// Offline verification of access tokens (RFC 9068), against the server's published keys.

import {
  type JWTPayload,
  type JWTVerifyOptions,
  createRemoteJWKSet,
  customFetch,
  errors,
  jwtVerify,
} from "jose";

import { InvalidTokenError } from "./errors.js";
import { type ConnectionOptions, Transport } from "./transport.js";

export interface VerifiedToken {
  /** The one tenant that the token is for. */
  tenantId: string;
  /** For a service: its own id for the tenant. */
  tenantExternalId: string | undefined;
  /** Undefined if a client or a key acts for itself. */
  userId: string | undefined;
  /** Undefined only where forward-auth names no service. */
  clientId: string | undefined;
  /** The app or service that acts. Behind forward-auth that may be a tenant's own app, or for a key none. */
  appId: string | undefined;
  /** What the token may do. Authorize by these: its roles are the user's, whatever the app was granted. */
  scopes: string[];
  roles: string[];
  groups: string[];
  /** Null means every project. */
  projectIds: string[] | null;
  entitlements: string[];
  expiresAt: Date;
}

export interface VerifierOptions extends ConnectionOptions {
  /** The server's public URL, if `url` reaches it by another address. */
  issuer?: string | undefined;
  /** A service's client id. Unless given it is the issuer, which accepts the tokens of every tenant's apps. */
  audience?: string | string[] | undefined;
}

interface AccessClaims {
  sub: string;
  exp: number;
  tenant_id: string;
  tenant_external_id?: string;
  client_id: string | null;
  app_id: string | null;
  scope: string;
  roles?: string[];
  groups?: string[];
  project_ids?: string[] | null;
  entitlements?: string[];
}

/** So long a withdrawn key may still be believed. */
const KEYS_KEPT_MS = 300_000;
/** Tokens with made-up key ids cause at most one fetch in this time. */
const BETWEEN_FETCHES_MS = 1000;
const CLOCK_SKEW_SECONDS = 5;
/** The `client_id` where forward-auth names no service. */
const NO_CLIENT = "forward-auth";

/** The keys of one issuer. */
export class Keys {
  readonly issuer: string;
  readonly #keys: ReturnType<typeof createRemoteJWKSet>;

  constructor(transport: Transport, issuer: string | undefined) {
    this.issuer = issuer?.replace(/\/$/, "") ?? transport.url;
    const path = "/oauth/jwks";
    this.#keys = createRemoteJWKSet(new URL(path, transport.url), {
      cacheMaxAge: KEYS_KEPT_MS,
      cooldownDuration: BETWEEN_FETCHES_MS,
      [customFetch]: async () =>
        Response.json(await transport.send({ method: "GET", path, repeatable: true })),
    });
  }

  async verify<Claims>(token: string, options: JWTVerifyOptions): Promise<Claims & JWTPayload> {
    try {
      const always = {
        issuer: this.issuer,
        clockTolerance: CLOCK_SKEW_SECONDS,
        requiredClaims: ["exp", "sub", "tenant_id"],
      };
      return (await jwtVerify<Claims>(token, this.#keys, { ...options, ...always })).payload;
    } catch (cause) {
      // Keys that cannot be fetched make a token neither good nor bad.
      if (!(cause instanceof errors.JOSEError)) throw cause;
      throw new InvalidTokenError(`The token is not valid: ${cause.message}`, { cause });
    }
  }

  async accessToken(token: string, audience: string | string[]): Promise<VerifiedToken> {
    const algorithms = ["ES256", "RS256"];
    const claims = await this.verify<AccessClaims>(token, { audience, typ: "at+jwt", algorithms });
    return {
      tenantId: claims.tenant_id,
      tenantExternalId: claims.tenant_external_id,
      userId: claims.sub.startsWith("usr-") ? claims.sub : undefined,
      clientId: claims.client_id === NO_CLIENT ? undefined : (claims.client_id ?? undefined),
      appId: claims.app_id ?? undefined,
      scopes: claims.scope.split(" ").filter(Boolean),
      roles: claims.roles ?? [],
      groups: claims.groups ?? [],
      projectIds: claims.project_ids ?? null,
      entitlements: claims.entitlements ?? [],
      expiresAt: new Date(claims.exp * 1000),
    };
  }
}

/** For a backend that holds no secret. Keep one, since it remembers the keys. */
export class TokenVerifier {
  readonly #keys: Keys;
  readonly #audience: string | string[];

  constructor(options: VerifierOptions = {}) {
    this.#keys = new Keys(new Transport(options), options.issuer);
    this.#audience = options.audience ?? this.#keys.issuer;
  }

  /** Checks signature, type, issuer, audience and expiry. **It sees a revocation only at expiry.** */
  verify(token: string): Promise<VerifiedToken> {
    return this.#keys.accessToken(token, this.#audience);
  }
}
