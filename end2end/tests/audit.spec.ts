import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { checkScreen, expect, test } from "../support/index.ts";

test("an auditor goes from a customer's name to a signed export", async ({ servers, people }) => {
  const demo = await servers.demo();
  const page = await people.signIn(demo, "auditor");
  const main = page.getByRole("main");
  await page.goto(`${demo.url}/audit`);
  await checkScreen(page, "audit-sessions");

  const changing = page.getByRole("row").filter({ hasText: "Can make changes" }).first();
  const customer = await changing.getByRole("link").nth(1).innerText();
  await page.getByLabel("Customer").fill(customer.replace(/ \(.*/, ""));
  await page.getByRole("button", { name: "Search" }).click();
  await expect(page).toHaveURL(/customer=[^&]/);
  await changing.getByRole("link").first().click();
  await expect(page.getByRole("heading", { level: 1 })).toContainText(customer);
  const answers = ["Who", "To whom", "Why", "How far", "What changed"];
  await expect(page.getByRole("term")).toHaveText(answers);
  await expect(main).toContainText("approved by");
  await checkScreen(page, "audit-timeline");

  const downloading = page.waitForEvent("download");
  await page.getByRole("link", { name: "Export signed JSON Lines" }).click();
  const file = await (await downloading).path();
  expect(readFileSync(file, "utf8")).toContain('"kind":"request.approved"');

  await page.getByRole("link", { name: "Evidence sheet" }).click();
  await checkScreen(page, "audit-sheet");
  await page.emulateMedia({ media: "print" });
  await expect(page.getByRole("navigation")).toHaveCount(0);
  await expect(page.getByText(/^[0-9a-f]{64}$/).first()).toBeVisible();
  await page.emulateMedia({ media: "screen" });

  await page.getByRole("link", { name: customer }).click();
  await checkScreen(page, "audit-customer");

  await page.getByRole("link", { name: "Integrity" }).click();
  await page.getByRole("button", { name: "Verify now" }).click();
  await expect(main).toContainText("Last verified");
  await checkScreen(page, "audit-integrity");
  const key = join(demo.folder, "key.pem");
  writeFileSync(key, await page.getByText("BEGIN PUBLIC KEY").innerText());
  expect(demo.cli(["audit", "verify", "--file", file, "--key", key])).toContain("extract verifies");
});

test("a search has an address, and names a bad filter", async ({ servers, people }) => {
  const demo = await servers.demo();
  const page = await people.signIn(demo, "auditor");
  await page.goto(`${demo.url}/audit/events`);
  await page.getByLabel("Outcome").selectOption("refused");
  await page.getByLabel("Sensitive only").check();
  await page.getByRole("button", { name: "Search" }).click();
  await expect(page).toHaveURL(/outcome=refused/);

  const colleague = await people.signIn(demo, "security");
  await colleague.goto(page.url());
  await expect(colleague.getByLabel("Sensitive only")).toBeChecked();
  await expect(colleague.getByRole("main")).toContainText("Forbidden in every session");
  await checkScreen(colleague, "audit-events");
  await colleague
    .getByRole("link", { name: /^Event #/ })
    .first()
    .click();
  await checkScreen(colleague, "audit-event");

  await page.goto(`${demo.url}/audit/events?from=last+week`);
  await expect(page.getByRole("alert")).toContainText("must be a date");
  await expect(page.getByLabel("From (UTC)")).toHaveValue("last week");
});
