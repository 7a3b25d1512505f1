import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { checkScreen, expect, projectRoot, test } from "../support/index.ts";

const binary = process.env.UNDERSTUDY_TEST_BINARY ?? join(projectRoot, "target/debug/understudy");

test("browsing the shop with learn gives a policy that passes check", async ({
  servers,
  people,
}) => {
  const { understudy } = await servers.shop();
  const file = (name: string) => join(understudy.folder, name);
  const [bare = ""] = readFileSync(file("understudy.toml"), "utf8").split("browser_cookies");
  writeFileSync(file("bare.toml"), `${bare}test_customers = ["alice"]\n`);
  const args = ["--config", "bare.toml", "learn", "--customer", "alice", "--start", "/accounts/"];
  const env = { ...process.env, DATABASE_URL: undefined };
  const learn = servers.start(binary, args, { cwd: understudy.folder, env });
  await expect.poll(() => learn.output, { timeout: 30_000 }).toContain("token=");

  const page = await people.visitor();
  await page.goto(/http\S+/.exec(learn.output)?.[0] ?? "");
  const banner = page.locator("#understudy-banner");
  const press = (name: string) => banner.getByRole("button", { name }).click();
  const follow = (name: string) =>
    page.getByRole("link", { name }).filter({ visible: true }).first().click();
  const startTask = async (title: string) => {
    await banner.getByLabel("Task").fill(title);
    await press("Start task");
    await expect(banner).toContainText(`Recording “${title}”`);
  };
  await expect(banner).toContainText("Name a task");
  await checkScreen(page, "learn", { only: "#understudy-banner" });

  await startTask("See orders");
  await banner.getByText("Mask a value").click();
  await press("Point at it");
  await page.getByRole("cell", { name: "alice@example.test" }).click();
  await expect(banner.getByLabel("Value to hide")).toHaveValue("alice@example.test");
  await banner.getByLabel("What it is").fill("email address");
  await checkScreen(page, "learn-mask", { only: "#understudy-banner" });
  await press("Mask it");
  await expect(banner).toContainText("Masked: email address");
  await expect(page.locator("body")).not.toContainText("alice@example.test");
  await follow("Change password");
  await press("Never allow this page");
  await expect(page.getByRole("main")).toContainText("never allowed");
  await checkScreen(page, "learn-never");

  await startTask("See orders");
  await follow("Order History");
  await page.locator("table").getByRole("link", { name: /^\d+$/ }).first().click();
  await startTask("Correct an address");
  await follow("Address Book");
  await follow("Edit");
  await page.getByLabel("First line of address").fill("2 Sample Street");
  await page.getByRole("button", { name: "Save" }).click();
  await expect(page.locator("body")).toContainText("2 Sample Street");
  await press("Exit session");
  await expect(page.getByRole("main")).toContainText("shop.draft.toml");
  await checkScreen(page, "learn-ended");
  await expect.poll(() => learn.output).toContain("wrote the draft");

  const draft = readFileSync(file("shop.draft.toml"), "utf8");
  expect(draft).toContain('"GET /accounts/orders/{order:int}/"');
  expect(draft).toContain('route = "POST /accounts/addresses/{address:int}/", fields');
  expect(draft).toContain('"* /accounts/change-password/"');
  expect(readFileSync(file("shop.har"), "utf8")).not.toContain("Sample Street");
  const check =
    "--config shop.draft.toml check --customer alice --replay shop.har --other-customer bob";
  expect(understudy.cli([...check.split(" "), "--canary", "alice@example.test"])).toContain(
    " 0 failed",
  );
});
