// Writes src/generated from the OpenAPI document: the types, and each operation's method and path.
// The document comes from the binary that PARTYWALL_BIN names, or else from docs/openapi.json.

import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";

import openapiTS, { astToString } from "openapi-typescript";

interface Operation {
  operationId: string;
  parameters?: { in: string; name: string }[];
  requestBody?: { content: Record<string, unknown> };
}

const binary = process.env.PARTYWALL_BIN;
const text = binary
  ? execFileSync(binary, ["openapi"], { encoding: "utf8", maxBuffer: 64 << 20 })
  : readFileSync(new URL("../../../docs/openapi.json", import.meta.url), "utf8");

const { paths } = JSON.parse(text) as { paths: Record<string, Record<string, Operation>> };
const routes = Object.entries(paths).flatMap(([path, methods]) =>
  Object.entries(methods).map(([method, { operationId, parameters = [], requestBody }]) => {
    const keyed = parameters.some((each) => each.in === "header" && /^idempotency-key$/i.test(each.name));
    const fileType =
      Object.keys(requestBody?.content ?? {}).find((type) => type !== "application/json") ?? "";
    const route = { method: method.toUpperCase(), path, keyed, fileType };
    return `  ${JSON.stringify(operationId)}: ${JSON.stringify(route)},\n`;
  }),
);

const folder = new URL("../src/generated/", import.meta.url);
mkdirSync(folder, { recursive: true });
writeFileSync(
  new URL("schema.ts", folder),
  astToString(await openapiTS(text, { defaultNonNullable: false })),
);
writeFileSync(new URL("routes.ts", folder), `export const routes = {\n${routes.join("")}};\n`);
