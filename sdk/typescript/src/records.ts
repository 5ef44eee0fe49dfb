import type { Api } from "./api.js";
import type { CallOptions, Schemas } from "./operations.js";
import type { Listing } from "./paging.js";

export type Data = Record<string, unknown>;

/** `T` is what you say the data is. Only a collection's schema has the server check it. */
export type StoredRecord<T = Data> = Omit<Schemas["Record"], "data"> & { data: T };

/** A JSON merge patch: `null` removes a field, and objects are merged. */
export type Patch<T> = T extends readonly unknown[]
  ? T
  : T extends object
    ? { [Field in keyof T]?: Patch<T[Field]> | null }
    : T;

export interface RecordOptions extends CallOptions {
  /** A project's id or ref, for a collection that is scoped to projects. On lists it may be `all`. */
  projectId?: string;
}

export interface RecordQuery<T> extends Pick<RecordOptions, "projectId" | "signal"> {
  /** Fields of the data, and the values that they must equal. */
  filter?: { [Field in keyof T]?: string | number | boolean | null };
  /** Lists the deleted records instead. */
  deleted?: boolean;
  /** The size of a page. */
  limit?: number;
}

/** The records of one collection. */
export class Collection<T extends object = Data> {
  readonly #api: Api;

  constructor(
    api: Api,
    readonly name: string,
  ) {
    this.#api = api;
  }

  /** Oldest first. */
  list({ signal, filter, ...rest }: RecordQuery<T> = {}): Listing<StoredRecord<T>> {
    const query = { ...rest, filter: filter as Record<string, string> | undefined };
    const listing = this.#api.list("listRecords", { path: { collection: this.name }, query, signal });
    return listing as Listing<StoredRecord<T>>;
  }

  create(data: T, { projectId, ...options }: RecordOptions = {}): Promise<StoredRecord<T>> {
    const input = { ...options, path: { collection: this.name }, query: { projectId } };
    return this.#typed(this.#api.call("createRecord", { ...input, body: { data: data as Data } }));
  }

  get(id: string, options?: RecordOptions): Promise<StoredRecord<T>> {
    return this.#typed(this.#api.call("getRecord", this.#one(id, options)));
  }

  /** Changes only the fields that the patch names. */
  update(id: string, patch: Patch<T>, options?: RecordOptions): Promise<StoredRecord<T>> {
    const body = { data: patch as Data };
    return this.#typed(this.#api.call("patchRecord", { ...this.#one(id, options), body }));
  }

  replace(id: string, data: T, options?: RecordOptions): Promise<StoredRecord<T>> {
    const body = { data: data as Data };
    return this.#typed(this.#api.call("replaceRecord", { ...this.#one(id, options), body }));
  }

  /** `restore` undoes it. */
  delete(id: string, options?: RecordOptions): Promise<void> {
    return this.#api.call("deleteRecord", this.#one(id, options));
  }

  restore(id: string, options?: RecordOptions): Promise<StoredRecord<T>> {
    return this.#typed(this.#api.call("restoreRecord", this.#one(id, options)));
  }

  /** Creates the collection, or changes its scope, permissions and schema. Needs `project.manage`. */
  declare(declaration: Schemas["Declaration"] = { scope: "tenant" }): Promise<Schemas["Collection"]> {
    return this.#api.call("putCollection", { path: { name: this.name }, body: declaration });
  }

  #one(id: string, { projectId, ...options }: RecordOptions = {}) {
    return { ...options, path: { collection: this.name, id }, query: { projectId } };
  }

  #typed(reply: Promise<Schemas["Record"]>) {
    return reply as Promise<StoredRecord<T>>;
  }
}
