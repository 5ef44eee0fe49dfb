// Copies the examples' TypeScript into this package, where the linter and the type checker reach it
// and where its imports resolve: "@partywall/sdk" to the built package, the rest to node_modules.

import { cpSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { basename } from "node:path";

const staged = new URL("../staged", import.meta.url);
rmSync(staged, { recursive: true, force: true });
cpSync(new URL("../../../examples", import.meta.url), staged, {
  recursive: true,
  filter: (path) => (statSync(path).isDirectory() ? basename(path) !== "node_modules" : path.endsWith(".ts")),
});

// The manual's snippets go on from one another, so together they are one module.
const manual = readFileSync(new URL("../../../docs/sdk.md", import.meta.url), "utf8");
const snippets = [...manual.matchAll(/^```ts\n(.*?)^```$/gms)].map(([, code]) => code);
const given = `/* eslint-disable @typescript-eslint/no-unused-vars */
declare const bearer: string, request: Request, saveTokens: (tokens: object) => Promise<void>;`;
writeFileSync(new URL("../staged/manual.ts", import.meta.url), [given, ...snippets].join("\n"));
