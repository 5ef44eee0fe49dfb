import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

import { defineConfig } from "@playwright/test";

const candidates = (process.env.PATH ?? "")
  .split(delimiter)
  .flatMap((folder) => ["chromium", "chromium-browser", "google-chrome"].map((name) => join(folder, name)));
const executablePath = candidates.find((path) => existsSync(path));
if (!executablePath) throw new Error("These tests need chromium on PATH");

export default defineConfig({
  // Generous, so that they hold on a busy machine. Nothing here measures speed.
  timeout: 600_000,
  expect: { timeout: 30_000 },
  workers: 1,
  forbidOnly: true,
  reporter: "list",
  use: { launchOptions: { executablePath }, actionTimeout: 30_000, viewport: { width: 1360, height: 860 } },
});
