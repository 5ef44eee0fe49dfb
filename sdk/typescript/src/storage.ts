import type { Api } from "./api.js";
import { NotFoundError } from "./errors.js";
import type { CallOptions, Input, Schemas } from "./operations.js";
import type { Listing } from "./paging.js";

/** `private` is one app's, `shared` the tenant's, and `user` one user's in one app. */
export type Tier = Input<"listStorage">["path"]["tier"];
export type StorageItem<T = unknown> = Omit<Schemas["StorageItem"], "value"> & { value: T };

export interface StorageKey extends CallOptions {
  tier: Tier;
  /** Segments with `/` between them. */
  path: string;
}

/** Key-value storage. Whose app and user are meant comes from the credential. */
export class KeyValueStore {
  readonly #api: Api;

  constructor(api: Api) {
    this.#api = api;
  }

  /** Null if nothing is stored there. */
  async get<T = unknown>({ tier, path, ...options }: StorageKey): Promise<StorageItem<T> | null> {
    try {
      return (await this.#api.call("getStorage", { ...options, path: { tier, path } })) as StorageItem<T>;
    } catch (error) {
      if (error instanceof NotFoundError) return null;
      throw error;
    }
  }

  set<T>({ tier, path, value, ...options }: StorageKey & { value: T }): Promise<StorageItem<T>> {
    const input = { ...options, path: { tier, path }, body: { value } };
    return this.#api.call("putStorage", input) as Promise<StorageItem<T>>;
  }

  delete({ tier, path, ...options }: StorageKey): Promise<void> {
    return this.#api.call("deleteStorage", { ...options, path: { tier, path } });
  }

  /** By path. */
  list<T = unknown>(which: { tier: Tier; prefix?: string; limit?: number; signal?: AbortSignal }) {
    const { tier, signal, ...query } = which;
    return this.#api.list("listStorage", { path: { tier }, query, signal }) as Listing<StorageItem<T>>;
  }
}
