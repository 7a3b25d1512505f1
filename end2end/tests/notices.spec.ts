import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import type { Page } from "@playwright/test";
import { checkScreen, expect, test, type Understudy } from "../support/index.ts";

type Fields = Record<string, string>;

/** Calls a server function as whoever is signed in on `page`. */
async function call(page: Page, at: Understudy, name: string, form: Fields): Promise<Fields> {
  const headers = { accept: "application/json" };
  const answer = await page.request.post(`${at.url}/api/${name}`, { form, headers });
  expect(answer.status(), await answer.text()).toBe(200);
  return (await answer.json()) as Fields;
}

async function ask(agent: Page, at: Understudy, scope: string, more: Fields = {}) {
  const { id = "" } = await call(agent, at, "request_access", {
    app: "sample",
    customer: "cus_1001",
    "scopes[0]": scope,
    ticket: "77001",
    category: "billing",
    reason: "Wording that is only for staff.",
    ...more,
  });
  return id;
}

async function enter(agent: Page, at: Understudy, request: string): Promise<void> {
  const { url = "" } = await call(agent, at, "start_session", { request });
  await agent.goto(url);
}

/** The link in the demo's mail with this subject. */
async function mailedLink(reader: Page, at: Understudy, subject: RegExp): Promise<string> {
  await reader.goto(`${at.url}/mail`);
  const letter = reader.locator("details", { has: reader.getByText(subject) });
  return (await letter.locator("a").getAttribute("href")) ?? "";
}

test("a customer reads what support did, ends it and disputes it", async ({ servers, people }) => {
  const demo = await servers.demo();
  const [agent, supervisor] = [
    await people.signIn(demo, "agent"),
    await people.signIn(demo, "supervisor"),
  ];
  const id = await ask(agent, demo, "billing.address");
  await call(supervisor, demo, "decide_request", { id, decision: "approve" });
  await enter(agent, demo, id);
  await agent.getByLabel("City").fill("Sampleton");
  await agent.getByLabel("City").press("Enter");
  await agent.waitForLoadState();
  const link = await mailedLink(supervisor, demo, /accessed your account \(ticket 77001\)/);
  await checkScreen(supervisor, "notices-demo-mail");

  const customer = await people.visitor();
  await customer.goto(link);
  await expect(customer.getByText("Update the billing address: city")).toBeVisible();
  await expect(customer.getByRole("main")).not.toContainText(/only for staff|Sampleton/);
  await checkScreen(customer, "notices-customer-live");

  const plain = await people.visitor({ javaScriptEnabled: false });
  await plain.goto(link);
  await plain.getByRole("button", { name: "End this access now" }).click();
  await expect(plain.getByText("You ended it")).toBeVisible();
  await agent.reload();
  await expect(agent.getByText("the customer ended it")).toBeVisible();
  await plain.getByRole("button", { name: "I didn't ask for this" }).click();
  await expect(plain.getByRole("status")).toContainText("security team has been alerted");

  await customer.goto(link.slice(0, -5));
  await expect(customer.getByRole("alert")).toContainText("This link does not work");
  await checkScreen(customer, "notices-dead-link");
});

test("a customer consents, and security extends a hold", async ({ servers, people }) => {
  const demo = await servers.demo();
  const [agent, security] = [
    await people.signIn(demo, "agent"),
    await people.signIn(demo, "security"),
  ];
  const silent = { ticket: "77002", notify: "false", silence_reason: "A suspected takeover." };
  const id = await ask(agent, demo, "billing.view", silent);
  await call(security, demo, "decide_request", { id, decision: "approve" });
  const session = await call(agent, demo, "start_session", { request: id });
  await call(agent, demo, "end_session", { id: session.id ?? "" });

  const asked = await ask(agent, demo, "messages.view");
  const customer = await people.visitor();
  await customer.goto(await mailedLink(security, demo, /access your account\? \(ticket 77001\)/));
  await expect(customer.getByRole("main")).not.toContainText("77002");
  await checkScreen(customer, "notices-customer-consent");
  await customer.getByRole("button", { name: "Agree" }).click();
  await expect(customer.getByText("You agreed")).toBeVisible();
  await call(security, demo, "decide_request", { id: asked, decision: "approve" });
  await enter(agent, demo, asked);
  await expect(agent.locator("#understudy-banner")).toBeVisible();

  await security.getByRole("link", { name: "Held notices" }).click();
  const hold = security.getByRole("article").filter({ hasText: "77002" });
  await expect(hold).toContainText("in 3 days");
  await checkScreen(security, "notices-holds");
  await hold.getByLabel("Reason").fill("The owner has not been reached yet.");
  await hold.getByRole("button", { name: "Extend the hold" }).click();
  await expect(hold).toContainText("in 6 days");
  await hold.getByRole("button", { name: "Tell the customer now" }).click();
  await expect(hold).toHaveCount(0);
  expect(await mailedLink(security, demo, /accessed .* \(ticket 77002\)/)).toContain("/notice?");
});

test("the outbox says what is stuck, and no secret", async ({ servers, people }) => {
  const busy = createServer((socket) => socket.on("error", () => null).end("421 Busy\r\n"));
  await once(busy.listen(0, "127.0.0.1").unref(), "listening");
  const { port } = busy.address() as AddressInfo;
  const { understudy } = await servers.shop(`
[mail]
smtp = "smtp://mailer:hunter2@127.0.0.1:${port}"
from = "no-reply@example.test"

[[webhooks]]
name = "siem"
url = "http://127.0.0.1:${port}/hunter2"
secret = "whsec_${btoa("a sample secret for this test only")}"
send = ["audit"]
`);
  const listed = understudy.cli(["customers", "list", "--app", "shop", "--json"]);
  const customer = (JSON.parse(listed) as { id: string }[])[0]?.id ?? "";
  const agent = await people.signIn(understudy, "agent");
  const request = await ask(agent, understudy, "orders.view", { app: "shop", customer });
  await call(agent, understudy, "start_session", { request });

  const admin = await people.signIn(understudy, "admin");
  await expect(async () => {
    await admin.goto(`${understudy.url}/outbox`);
    await expect(admin.getByText("refused it with 421")).toBeVisible({ timeout: 500 });
  }).toPass();
  await expect(admin.getByRole("row", { name: /siem/ })).toContainText("Failing");
  await checkScreen(admin, "notices-outbox");
  expect(understudy.service.output).toContain("will be tried again");
  expect(understudy.service.output + (await admin.content())).not.toMatch(/hunter2|token=/);
  busy.close();
});
