import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "../support/index.ts";

test("a visit that Chromium recorded becomes a policy that passes the drill", async ({
  servers,
  people,
}) => {
  const { understudy } = await servers.shop();
  const config = join(understudy.folder, "understudy.toml");
  const example = readFileSync(config, "utf8");
  const upstream = /^upstream = "(.*?)"/m.exec(example)?.[1] ?? "";
  const drill = () => understudy.cli(["check", "--customer", "alice"]);
  expect(drill()).toContain(" 0 failed");

  const har = join(understudy.folder, "visit.har");
  const page = await people.visitor({
    recordHar: { path: har },
    extraHTTPHeaders: { "Remote-User": "alice" },
  });
  await page.goto(`${upstream}/accounts/orders/`);
  await page.getByRole("link", { name: "100001" }).click();
  await page.waitForURL("**/100001/");
  await page.goto(`${upstream}/accounts/change-password/`);
  await page.goto(`${upstream}/accounts/addresses/`);
  await page.locator("a", { hasText: "Edit" }).first().click();
  await page.getByRole("button", { name: "Save" }).click();
  await page.waitForURL("**/accounts/addresses/");
  await page.context().close();

  writeFileSync(config, example.slice(0, example.indexOf("[apps.shop.scopes")));
  const draft = understudy.cli(["routes", "suggest", har, "--customer", "alice"]);
  expect(draft).toContain('"GET /accounts/orders/{order:int}/"');
  expect(draft).toMatch(/"POST \/accounts\/addresses\/\{address:int\}\/", fields = \[.*"line1"/);
  appendFileSync(config, draft);

  const explain = (path: string) => understudy.cli(["routes", "explain", "GET", path]);
  expect(explain("/accounts/orders/7/")).toContain("Allowed by the scope orders.view");
  expect(explain("/accounts/change-password/")).toContain("Forbidden");
  expect(drill()).toContain("ok    The home page of addresses.edit carries the banner");
});
