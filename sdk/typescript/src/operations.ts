// What each operation of the OpenAPI document takes and gives.

import type { components, operations } from "./generated/schema.js";

/** The document's named schemas, as in `Schemas["User"]`. */
export type Schemas = components["schemas"];
export type OperationId = keyof operations;

type Parameters<Id extends OperationId> = operations[Id]["parameters"];
type Content<T> = T extends { content: infer Types }
  ? { [Type in keyof Types]: Type extends "application/json" ? Types[Type] : Uint8Array }[keyof Types]
  : undefined;

export type Query<Id extends OperationId> = NonNullable<Parameters<Id>["query"]>;

/** A list's own parameters, without the cursor and the tenant. */
export type Filter<Id extends OperationId> = Omit<Query<Id>, "tenantId" | "cursor">;

/** JSON, or the bytes of a file. */
export type Body<Id extends OperationId> = Content<operations[Id]["requestBody"]>;

export type Reply<Id extends OperationId> = {
  [Status in keyof operations[Id]["responses"]]: Status extends 200 | 201 | 202 | 204
    ? Content<operations[Id]["responses"][Status]>
    : never;
}[keyof operations[Id]["responses"]];

export interface CallOptions {
  signal?: AbortSignal | undefined;
  /** Names a creating request, so that repeating it makes nothing new. One is made up unless given. */
  idempotencyKey?: string | undefined;
  /** Refuses the write unless this is still the version. */
  ifVersion?: number | undefined;
}

export type Input<Id extends OperationId> = CallOptions &
  Pick<Parameters<Id>, "path" | "query"> &
  (Body<Id> extends undefined ? { body?: never } : { body: Body<Id> });

/** The input may be left out where nothing in it is required. */
export type Arguments<Id extends OperationId> = object extends Input<Id> ? [Input<Id>?] : [Input<Id>];

/** The operations that answer with a page. */
export type ListId = {
  [Id in OperationId]: Reply<Id> extends { items: unknown[]; nextCursor: string | null } ? Id : never;
}[OperationId];

export type Item<Id extends ListId> = Reply<Id> extends { items: (infer T)[] } ? T : never;
