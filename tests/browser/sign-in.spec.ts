import { check, expect, heading, signIn, test } from "./support.ts";

test("signing in leads to the console", async ({ page }) => {
  await page.goto("/admin");
  await check(page, "login");
  await signIn(page, "admin@acme.example");
  await expect(heading(page)).toHaveText("Overview");
  await check(page, "overview");
});
