import type { Page } from "@playwright/test";
import { fillRequest, submitRequest } from "../support/flow.ts";
import { checkScreen, expect, test } from "../support/index.ts";

async function open(page: Page, screen: string): Promise<void> {
  await page.getByRole("navigation", { name: "Main" }).getByRole("link", { name: screen }).click();
}

test("an auditor reads an alert, follows its events and closes it", async ({ servers, people }) => {
  const page = await people.signIn(await servers.demo(), "auditor");
  await open(page, "Alerts");
  await checkScreen(page, "alerts");
  await page.getByRole("link", { name: "Repeated forbidden attempts" }).first().click();
  await expect(page.getByText("The threshold is 3 in 1 hour.")).toBeVisible();
  await checkScreen(page, "alert");

  const alert = page.url();
  await page.getByRole("group", { name: "Events" }).getByRole("link").first().click();
  await expect(page.locator(":target")).toBeVisible();
  await page.goto(alert);

  await page.getByLabel("What did you find?").fill("A stale bookmark.");
  await page.keyboard.press("Enter");
  await expect(page.getByText(/Closed by .*A stale bookmark\./)).toBeVisible();
  await open(page, "Alerts");
  await page.getByRole("link", { name: "Closed", exact: true }).click();
  await expect(page.getByText("A stale bookmark.")).toBeVisible();
});

test("the weekly review is done by keyboard", async ({ servers, people }) => {
  const page = await people.signIn(await servers.demo(), "auditor");
  await open(page, "Weekly review");
  const cards = page.getByRole("article");
  const count = page.getByRole("status");
  const waiting = parseInt(await count.innerText());
  await expect(cards.first()).toBeFocused();
  await checkScreen(page, "review-queue");

  await page.keyboard.press("j");
  await expect(cards.nth(1)).toBeFocused();
  await page.keyboard.press("f");
  await expect(count).toContainText(`${waiting - 1} to review`);
  await expect(cards.nth(1)).toBeFocused();

  await page.keyboard.press("k");
  await page.keyboard.press("x");
  // The note holds each of the queue's keys, and none may act.
  await page.keyboard.type("just ask for the fax log");
  await page.keyboard.press("Enter");
  await expect(count).toContainText(`${waiting - 2} to review`);

  await page.getByRole("link", { name: "Flagged", exact: true }).click();
  await expect(cards.first()).toContainText("just ask for the fax log");
  await checkScreen(page, "reviews-flagged");
});

test("reviews and charts need no scripts", async ({ servers, people }) => {
  const page = await people.signIn(await servers.demo(), "auditor", { javaScriptEnabled: false });
  await open(page, "Weekly review");
  const waiting = parseInt(await page.getByRole("status").innerText());
  await page.getByRole("button", { name: "Mark fine" }).first().click();
  await expect(page.getByRole("status")).toContainText(`${waiting - 1} to review`);
  await open(page, "Reports");
  await expect(page.getByRole("img")).toHaveCount(6);
});

test("each chart has a description and its figures", async ({ servers, people }) => {
  const page = await people.signIn(await servers.demo(), "auditor");
  await open(page, "Reports");
  await expect(page.getByRole("img", { name: /by week and mode\. \d+ sessions/ })).toBeVisible();
  await checkScreen(page, "reports");
  await page.getByRole("link", { name: "Year" }).click();
  await page.getByText("Show the figures").first().click();
  await expect(page.getByRole("table").getByRole("rowheader")).toHaveCount(52);
  await checkScreen(page, "reports-year");
  await page.getByRole("link", { name: "Scope review" }).click();
  await expect(page.getByRole("group", { name: "Candidates to remove" })).toBeVisible();
  await checkScreen(page, "scope-review");
});

test("an agent who exits is asked whether it solved the ticket", async ({ servers, people }) => {
  const understudy = await servers.demo();
  const agent = await people.signIn(understudy, "agent");
  await agent.goto(`${understudy.url}/requests/new?app=sample&customer=cus_1001`);
  const reason = "The invoice is missing.";
  await fillRequest(agent, {
    ticket: "77001",
    category: "billing",
    reason,
    scope: "See workspace settings",
  });
  await submitRequest(agent);
  await agent.getByRole("button", { name: /Exit/ }).click();
  await agent.getByRole("link", { name: "Back to the console" }).click();
  await expect(agent.getByRole("heading", { name: "Did this solve the ticket?" })).toBeVisible();
  await checkScreen(agent, "after-session");
  await agent.getByRole("button", { name: "Yes" }).click();
  await expect(agent.getByText("this session solved the ticket")).toBeVisible();
});
