// The sample app: a customer sees last month's charge, but has no invoice and no receipt.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "@playwright/test";
import {
  banner,
  expectEnded,
  expectRefusal,
  fact,
  fillRequest,
  follow,
  hydrated,
  openTimeline,
  press,
  queued,
  submitRequest,
} from "../support/flow.ts";
import { checkScreen, expect, test, type People, type Understudy } from "../support/index.ts";

const billing = {
  ticket: "18422",
  category: "billing",
  reason: "Last month's invoice is missing and the receipt will not download.",
  scope: "See charges, invoices and receipts",
};

const latestReceipt = (page: Page) => page.getByRole("link", { name: "Download receipt" }).first();

async function approved(demo: Understudy, agent: Page, supervisor: Page, asking: typeof billing) {
  await agent.goto(`${demo.url}/requests/new?app=sample&customer=cus_1001`);
  await fillRequest(agent, asking);
  await submitRequest(agent);
  await expect(agent.getByRole("heading", { name: "Waiting for approval" })).toBeVisible();
  await supervisor.goto(`${demo.url}/queue`);
  await press(queued(supervisor, asking.ticket), "Approve");
  await expect(queued(supervisor, asking.ticket)).toHaveCount(0);
}

/** From a help desk's link into a session, reloading wherever a person without scripts would. */
async function enter(demo: Understudy, agent: Page, supervisor: Page, asking: typeof billing) {
  await approved(demo, agent, supervisor, asking);
  await agent.reload();
  await press(agent, "Start session");
  await expect(banner(agent)).toBeVisible();
}

async function twoPeople(people: People, demo: Understudy, javaScriptEnabled = true) {
  return {
    agent: await people.signIn(demo, "agent", { javaScriptEnabled }),
    supervisor: await people.signIn(demo, "supervisor", { javaScriptEnabled }),
  };
}

test("an agent finds why the invoice is missing, and an auditor reads how", async ({
  servers,
  people,
}) => {
  const demo = await servers.demo();
  const { agent, supervisor } = await twoPeople(people, demo);
  await hydrated(supervisor);

  await test.step("the agent asks for 15 minutes of billing", async () => {
    await follow(agent.getByRole("navigation"), "New request");
    await hydrated(agent);
    await agent.getByLabel("Customer", { exact: true }).fill("maya");
    await agent.getByRole("button", { name: "Maya Okafor" }).click();
    await fillRequest(agent, billing);
    await expect(agent.getByText("needs a supervisor's approval. View only, for 15")).toBeVisible();
    await checkScreen(agent, "story1-request");
    await press(agent, "Request approval");
    await expect(agent.getByRole("heading", { name: "Waiting for approval" })).toBeVisible();
    await checkScreen(agent, "story1-waiting");
  });

  await test.step("both see the other's move without a reload", async () => {
    const card = queued(supervisor, "18422");
    await expect(card).toContainText("Ana Silva asks for access to Maya Okafor");
    await expect(card).toContainText(billing.reason);
    await checkScreen(supervisor, "story1-queue");
    await press(card, "Approve");
    await expect(agent.getByText("Approved by Samir Patel for 15 minutes")).toBeVisible();
    await press(agent, "Start session");
  });

  await test.step("the customer's own page shows the cause", async () => {
    await expect(agent).toHaveURL(`${demo.appUrl("sample")}/billing`);
    await expect(agent).toHaveTitle("[VIEWING] Billing · Larkspur");
    for (const words of ["Ana Silva", "Maya Okafor", "18422", billing.reason, "View only"]) {
      await expect(banner(agent)).toContainText(words);
    }
    await expect(agent.getByRole("row").nth(1)).toContainText("$49.00Not available");
    await expect(fact(agent, "Invoice delivery")).toHaveText("Email only");
    await expect(fact(agent, "Receipt download")).toHaveText("Off");
    await expect(fact(agent, "Card")).toHaveText("••••4242");
    await checkScreen(agent, "story1-billing");
    // docs/images/banner.png is a copy of this.
    const folder = process.env.UNDERSTUDY_SCREENSHOTS;
    if (folder) await agent.screenshot({ path: join(folder, "banner.png") });

    await latestReceipt(agent).click();
    await expect(agent.getByRole("alert")).toHaveText("Sorry, this receipt cannot be downloaded.");
    await checkScreen(agent, "story1-receipt");
  });

  await test.step("messages, files and every write are refused", async () => {
    const back = () => follow(agent, "Back to the session's start");
    await expectRefusal(agent, () => follow(agent, "Messages"), "messages.view");
    await checkScreen(agent, "story1-refused");
    await back();
    await expectRefusal(agent, () => follow(agent, "Files"), "files.view");
    for (const [button, why] of [
      ["Turn receipt download on", "no scope allows it"],
      ["Save address", "billing.address"],
      ["Cancel subscription", "billing.cancel"],
      ["Change card", "No support session may ever do this"],
    ] as const) {
      await back();
      await expectRefusal(agent, () => press(agent, button), why);
    }
    await back();
  });

  await test.step("after exit, neither a second tab nor Back shows the account", async () => {
    const second = await agent.context().newPage();
    await second.goto(`${demo.appUrl("sample")}/billing/invoices/ch_1001_3`);
    await expect(fact(second, "Total paid")).toHaveText("$49.00");
    await checkScreen(second, "story1-invoice");
    await agent.bringToFront();
    await press(agent, "Exit session");
    await expectEnded(agent);
    await checkScreen(agent, "story1-ended");
    await expectEnded(second);
    await second.close();
    await agent.goBack({ waitUntil: "commit" });
    await expectEnded(agent);
    await expect(agent.getByText("$49.00")).toHaveCount(0);
  });

  await test.step("the agent turns receipt download on, under her own name", async () => {
    await follow(agent, "Back to the console");
    await follow(agent, "Make an admin change");
    await checkScreen(agent, "story1-actions");
    await follow(agent.getByRole("main").getByRole("list"), "Turn receipt download on");
    await expect(agent.getByLabel("Ticket")).toHaveValue("18422");
    await agent.getByLabel("Reason").fill("She wants receipts that she can download.");
    await checkScreen(agent, "story1-action");
    await press(agent, "Make the change");
    await expect(agent.getByText("Receipt download is now on.")).toBeVisible();
    await checkScreen(agent, "story1-action-done");
  });

  await test.step("the auditor reads the whole of it", async () => {
    const auditor = await people.signIn(demo, "auditor");
    await auditor.goto(`${demo.url}/audit`);
    await checkScreen(auditor, "story1-sessions");
    await openTimeline(auditor, "18422");
    for (const [question, answer] of [
      ["Who", "Ana Silva, approved by Samir Patel"],
      ["To whom", "Maya Okafor"],
      ["Why", `Ticket 18422 (billing): ${billing.reason}`],
      ["How far", billing.scope],
      ["How far", "ended because the agent exited"],
      ["What changed", "Nothing was changed in the session."],
      ["What changed", "Turn receipt download on, made outside the session by Ana Silva"],
    ] as const) {
      await expect(fact(auditor, question)).toContainText(answer);
    }
    const event = (hasText: string) => auditor.locator("li.event").filter({ hasText }).first();
    await expect(event("GET /billing/invoices/ch_1001_3")).not.toContainText("Refused");
    for (const refused of ["GET /messages", "GET /files", "POST /billing/address"]) {
      await expect(event(refused)).toContainText("Refused");
    }
    await expect(event("POST /billing/card")).toContainText("Change the payment details");
    await checkScreen(auditor, "story1-timeline");
  });
});

test("the same ticket can be worked without scripts, to a receipt that downloads", async ({
  servers,
  people,
}) => {
  const demo = await servers.demo();
  const { agent, supervisor } = await twoPeople(people, demo, false);
  await enter(demo, agent, supervisor, billing);
  await expect(fact(agent, "Receipt download")).toHaveText("Off");
  await expectRefusal(agent, () => press(agent, "Save address"), "billing.address");
  await follow(agent, "Back to the session's start");
  await press(agent, "Exit session");
  await expectEnded(agent);
  await agent.goBack({ waitUntil: "commit" });
  await expect(agent).toHaveURL(/\/billing$/);
  await expectEnded(agent);

  await follow(agent, "Back to the console");
  await follow(agent, "Make an admin change");
  await follow(agent.getByRole("main").getByRole("list"), "Turn receipt download on");
  await agent.getByLabel("Reason").fill("She wants receipts that she can download.");
  await press(agent, "Make the change");
  await expect(agent.getByText("Receipt download is now on.")).toBeVisible();

  await enter(demo, agent, supervisor, billing);
  const download = agent.waitForEvent("download");
  await latestReceipt(agent).click();
  expect(readFileSync(await (await download).path(), "utf8")).toContain("$49.00 paid");
});

test("an approved change goes through the app's own form", async ({ servers, people }) => {
  const demo = await servers.demo();
  const { agent, supervisor } = await twoPeople(people, demo);
  await enter(demo, agent, supervisor, { ...billing, scope: "Update the billing address" });
  await expect(agent).toHaveTitle(/^\[ACTING\]/);
  await agent.getByLabel("Street").fill("1 New Street");
  await agent.getByLabel("City").clear();
  await press(agent, "Save address");
  await expect(agent.getByRole("alert")).toHaveText("The city is required.");
  await checkScreen(agent, "sample-address");
  await agent.getByLabel("City").fill("Salem");
  await press(agent, "Save address");
  await expect(agent.getByText("The change is saved.")).toBeVisible();
  await expect(agent.getByLabel("Street")).toHaveValue("1 New Street");
  await expect(agent.getByLabel("Tax ID")).toHaveValue("••••017");

  const auditor = await people.signIn(demo, "auditor");
  await auditor.goto(`${demo.url}/audit`);
  await openTimeline(auditor, "18422");
  await expect(fact(auditor, "What changed").getByRole("listitem")).toHaveText([
    "POST /billing/address: Failed. The city is required.",
    "POST /billing/address: Done. Changed: street, city.",
  ]);
});

test("the sample app's other screens are accessible", async ({ servers, people }) => {
  const demo = await servers.demo();
  const { agent, supervisor } = await twoPeople(people, demo);
  const check = async (section: string) => {
    await follow(agent, section);
    await expect(agent.getByRole("heading", { level: 1 })).toHaveText(section);
    await checkScreen(agent, `sample-${section.toLowerCase().replace(" ", "-")}`);
  };
  const exit = async () => {
    await press(agent, "Exit session");
    await expectEnded(agent);
  };

  for (const [scope, section] of [
    ["See integrations", "Integrations"],
    ["See team members", "Team"],
    ["See workspace settings", "Settings"],
  ] as const) {
    // From a ticket's link, a low-risk view is one submit away.
    await agent.goto(`${demo.url}/requests/new?app=sample&customer=cus_1006`);
    await fillRequest(agent, { ...billing, scope });
    await press(agent, "Start session");
    await check(section);
    await exit();
  }
  for (const [scope, ...sections] of [
    ["See sign-in settings", "Security", "API keys"],
    ["See the list of files", "Files"],
  ] as const) {
    await enter(demo, agent, supervisor, { ...billing, scope });
    for (const section of sections) await check(section);
    await exit();
  }

  await enter(demo, agent, supervisor, { ...billing, scope: "Export all charges" });
  await checkScreen(agent, "sample-statement");
  const download = agent.waitForEvent("download");
  await press(agent, "Export as CSV");
  expect((await download).suggestedFilename()).toBe("charges.csv");
  await exit();

  // Messages need the customer's consent as well, which the demo's mail page leads to.
  await approved(demo, agent, supervisor, { ...billing, scope: "Read the team's messages" });
  await supervisor.goto(`${demo.url}/mail`);
  const letter = supervisor.locator("details").filter({ hasText: "owner@team1001" }).first();
  await supervisor.goto((await letter.locator("a").getAttribute("href")) ?? "");
  await press(supervisor, "Agree");
  await press(agent, "Start session");
  await check("Messages");
});
