import { Api } from "./api.js";
import { type Credential, bearer } from "./credentials.js";
import { UsageError } from "./errors.js";
import type { Body, CallOptions, Filter } from "./operations.js";
import { TenantClient } from "./tenant-client.js";
import { type ConnectionOptions, Transport, fromEnvironment } from "./transport.js";

export interface AdminOptions extends ConnectionOptions {
  /** `PARTYWALL_ADMIN_TOKEN` unless given. */
  adminToken?: string | undefined;
}

/** The operator's client, which acts as `super_admin` in every tenant. `Partywall` never reads its token. */
export class PartywallAdmin {
  /** Every operation of the OpenAPI document, typed, by its id. */
  readonly api: Api;
  readonly #transport: Transport;
  readonly #credential: Credential;

  constructor(options: AdminOptions = {}) {
    const token = options.adminToken ?? fromEnvironment("PARTYWALL_ADMIN_TOKEN");
    if (token === undefined) throw new UsageError("Set PARTYWALL_ADMIN_TOKEN, or pass `adminToken`");
    this.#transport = new Transport(options);
    this.#credential = bearer(token);
    this.api = new Api(this.#transport, this.#credential);
  }

  readonly tenants = {
    list: (query?: Filter<"listTenants">) => this.api.list("listTenants", { query }),
    get: (id: string) => this.api.call("getTenant", { path: { id } }),
    /** The tenant and its first admin, in one transaction. */
    create: (body: Body<"createTenant">, options?: CallOptions) =>
      this.api.call("createTenant", { ...options, body }),
    update: (id: string, body: Body<"updateTenant">) => this.api.call("updateTenant", { path: { id }, body }),
    suspend: (id: string) => this.api.call("updateTenant", { path: { id }, body: { status: "suspended" } }),
    activate: (id: string) => this.api.call("updateTenant", { path: { id }, body: { status: "active" } }),
  };

  readonly services = {
    list: (query?: Filter<"listServices">) => this.api.list("listServices", { query }),
    create: (body: Body<"createService">, options?: CallOptions) =>
      this.api.call("createService", { ...options, body }),
    /** `externalId` is the service's own id for the tenant, and its slug unless given. */
    enable: (id: string, tenantId: string, externalId?: string) =>
      this.api.call("putServiceTenant", { path: { id, tenantId }, body: { enabled: true, externalId } }),
    disable: (id: string, tenantId: string) =>
      this.api.call("putServiceTenant", { path: { id, tenantId }, body: { enabled: false } }),
  };

  /** Works inside one tenant, whose audit log notes it. */
  forTenant(id: string): TenantClient {
    return new TenantClient(new Api(this.#transport, this.#credential, id));
  }
}
