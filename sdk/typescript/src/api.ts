// Any operation of the OpenAPI document by its id, as one caller. The rest of the SDK is built on this.

import type { Credential } from "./credentials.js";
import { UnauthenticatedError, UsageError } from "./errors.js";
import { routes } from "./generated/routes.js";
import type { Arguments, CallOptions, Item, ListId, OperationId, Reply } from "./operations.js";
import { Listing, type Page } from "./paging.js";
import type { Answer, Transport } from "./transport.js";

type Scalar = string | number | boolean | null;

interface AnyInput extends CallOptions {
  path?: Record<string, Scalar | undefined>;
  query?: Record<string, Scalar | Record<string, Scalar | undefined> | undefined>;
  body?: unknown;
}

/** These ask a question with a POST, and change nothing. */
const QUESTIONS = "/access/v1/";

/** A URL parser resolves `.` and `..`, even encoded, so they would lead to another route. */
function segment(name: string, text: string): string {
  if (["", ".", ".."].includes(text) || /\p{Surrogate}/u.test(text)) {
    throw new UsageError(`\`${name}\` must be well-formed text, and no part of it empty, "." or ".."`);
  }
  return encodeURIComponent(text);
}

function address(template: string, { path = {}, query = {} }: AnyInput): string {
  const filled = template.replace(/\{(\w+)\}/g, (_, name: string) => {
    const text = String(path[name] ?? "");
    return (name === "path" ? text.split("/") : [text]).map((part) => segment(name, part)).join("/");
  });
  const search = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    if (typeof value === "object" && value !== null) {
      for (const [field, wanted] of Object.entries(value)) {
        // Leaving it out would list everything, as in `filter: { owner: user.missing }`.
        if (wanted === undefined) throw new UsageError(`${name}.${field} is undefined`);
        search.append(`${name}[${field}]`, String(wanted));
      }
    } else if (value !== undefined && value !== null) {
      search.append(name, String(value));
    }
  }
  return search.size ? `${filled}?${search.toString()}` : filled;
}

export class Api {
  readonly #transport: Transport;
  readonly #credential: Credential;
  readonly #tenantId: string | undefined;

  /** `tenantId` is for the admin token, which belongs to no one tenant. */
  constructor(transport: Transport, credential: Credential, tenantId?: string) {
    this.#transport = transport;
    this.#credential = credential;
    this.#tenantId = tenantId;
  }

  call<Id extends OperationId>(id: Id, ...[input]: Arguments<Id>): Promise<Reply<Id>> {
    return this.#call(id, input ?? {}) as Promise<Reply<Id>>;
  }

  /** Like `call`, with the version that a later write can name as `ifVersion`. */
  async versioned<Id extends OperationId>(
    id: Id,
    ...[input]: Arguments<Id>
  ): Promise<{ value: Reply<Id>; version: number }> {
    const { response, body } = await this.#exchange(id, input ?? {});
    const digits = /\d+/.exec(response.headers.get("etag") ?? "");
    if (!digits) throw new UsageError(`The reply of ${id} has no version`);
    return { value: body as Reply<Id>, version: Number(digits[0]) };
  }

  list<Id extends ListId>(id: Id, ...[input]: Arguments<Id>): Listing<Item<Id>> {
    const given = (input ?? {}) as AnyInput;
    return new Listing((cursor) => {
      const query = cursor === undefined ? given.query : { ...given.query, cursor };
      return this.#call(id, { ...given, query }) as Promise<Page<Item<Id>>>;
    });
  }

  async #call(id: OperationId, input: AnyInput): Promise<unknown> {
    return (await this.#exchange(id, input)).body;
  }

  async #exchange(id: OperationId, input: AnyInput): Promise<Answer> {
    const { method, path: template, keyed, fileType } = routes[id];
    const query = this.#tenantId === undefined ? input.query : { ...input.query, tenantId: this.#tenantId };
    const path = address(template, { ...input, query });
    const headers: Record<string, string> = {};
    let body: string | Uint8Array | undefined;
    if (input.body instanceof Uint8Array) {
      body = input.body;
      headers["content-type"] = fileType;
    } else if (input.body !== undefined) {
      body = JSON.stringify(input.body);
      headers["content-type"] = "application/json";
    }
    if (input.ifVersion !== undefined) headers["if-match"] = `"${input.ifVersion}"`;
    if (keyed) headers["idempotency-key"] = input.idempotencyKey ?? crypto.randomUUID();
    const repeatable = method === "GET" || keyed || template.startsWith(QUESTIONS);

    for (let renewed = false; ; renewed = true) {
      const proof = await this.#credential.headers();
      try {
        const exchange = { method, path, body, repeatable, signal: input.signal };
        return await this.#transport.exchange({ ...exchange, headers: { ...headers, ...proof } });
      } catch (error) {
        // A 401 comes before any effect, so even a write can go again with a new token.
        if (renewed || !(error instanceof UnauthenticatedError) || !this.#credential.refused(proof))
          throw error;
      }
    }
  }
}
