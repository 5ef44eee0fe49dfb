// For scripts/screenshot. The tests' own configuration does not match these files.

import { defineConfig } from "@playwright/test";

import tests from "./playwright.config.ts";

export default defineConfig(tests, { testMatch: "*.picture.ts" });
