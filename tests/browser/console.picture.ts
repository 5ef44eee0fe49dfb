import { join } from "node:path";

import { expect, heading, signIn, test } from "./support.ts";

test.use({ viewport: { width: 1280, height: 840 }, deviceScaleFactor: 1.5, colorScheme: "light" });

test("the console's overview, as the manual and the README describe it", async ({ page }) => {
  await signIn(page, "admin@acme.example");
  await expect(heading(page)).toHaveText("Overview");
  await expect(page.getByRole("banner")).toContainText("Acme Corp");
  await page.mouse.move(0, 0);
  await page.screenshot({ path: join(import.meta.dirname, "../../docs/images/console.png") });
});
