import { defineConfig } from "@playwright/test";

import { program } from "./support.ts";

export default defineConfig({
  // Generous, so that they hold on a busy machine. Nothing here measures speed.
  timeout: 600_000,
  expect: { timeout: 60_000 },
  workers: 1,
  forbidOnly: true,
  reporter: "list",
  use: { launchOptions: { executablePath: program("chromium", "chromium-browser") }, actionTimeout: 60_000 },
});
