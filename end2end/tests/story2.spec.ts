// An unmodified django-oscar shop behind the gateway, with the policy in examples/shop.
import type { Page } from "@playwright/test";
import {
  banner,
  expectEnded,
  expectRefusal,
  fact,
  fillRequest,
  follow,
  openTimeline,
  press,
  queued,
  statusOf,
  submitRequest,
} from "../support/flow.ts";
import { checkScreen, expect, test, type Understudy } from "../support/index.ts";

const orders = {
  ticket: "20771",
  category: "bug",
  reason: "She cannot find her teapot order.",
  scope: "See orders",
};
const address = {
  ticket: "20802",
  category: "other",
  reason: "She mistyped her street and cannot save the form.",
  scope: "Correct an address",
};
const ours = { only: "#understudy-banner" };

async function ask(understudy: Understudy, agent: Page, asking: typeof orders) {
  await agent.goto(`${understudy.url}/requests/new?app=shop&customer=alice`);
  await fillRequest(agent, asking);
  await submitRequest(agent);
}

for (const javaScriptEnabled of [true, false]) {
  const how = javaScriptEnabled ? "with scripts" : "without scripts";

  test(`an agent sees alice's order and nothing else, ${how}`, async ({ servers, people }) => {
    const { understudy } = await servers.shop();
    const shop = understudy.appUrl("shop");
    const agent = await people.signIn(understudy, "agent", { javaScriptEnabled });
    const headers: Promise<string | null>[] = [];
    agent.on("response", (response) => {
      if (response.url().startsWith(shop)) headers.push(response.headerValue("set-cookie"));
    });

    await ask(understudy, agent, orders);
    await expect(agent).toHaveURL(`${shop}/accounts/orders/`);
    await expect(banner(agent)).toContainText("Alice Example");
    await expect(agent).toHaveTitle(/^\[VIEWING\]/);
    await expect(agent.getByText("100002")).toHaveCount(0);
    await follow(agent, "100001");
    await expect(agent.getByRole("link", { name: "Teapot" })).toBeVisible();
    if (javaScriptEnabled) await checkScreen(agent, "story2-order", ours);

    // The shop itself knows that this order is bob's.
    expect(await statusOf(agent, () => agent.goto(`${shop}/accounts/orders/100002/`))).toBe(404);
    await expect(banner(agent)).toBeVisible();
    await expect(agent.getByText("Kettle")).toHaveCount(0);

    for (const [path, why] of [
      ["/accounts/notifications/inbox/", "no scope allows it"],
      ["/accounts/change-password/", "No support session may ever do this"],
      ["/accounts/addresses/1/default_for_shipping/", "addresses.edit"],
    ] as const) {
      await expectRefusal(agent, () => agent.goto(shop + path), why);
    }
    if (javaScriptEnabled) await checkScreen(agent, "story2-refused");

    const cookiesSet = (await Promise.all(headers)).join("\n");
    expect(cookiesSet).toContain("csrftoken=");
    expect(cookiesSet).not.toContain("sessionid");
    const kept = await agent.context().cookies();
    expect(kept.map(({ name }) => name)).not.toContain("sessionid");
    agent.removeAllListeners("response");

    await follow(agent, "Back to the session's start");
    await expect(agent.getByRole("link", { name: "100001" })).toBeVisible();
    await press(agent, "Exit session");
    await expectEnded(agent);
    await agent.goBack({ waitUntil: "commit" });
    await expectEnded(agent);
    await expect(agent.getByText("100001")).toHaveCount(0);

    const auditor = await people.signIn(understudy, "auditor", { javaScriptEnabled });
    await auditor.goto(`${understudy.url}/audit`);
    await openTimeline(auditor, orders.ticket);
    for (const words of [
      "Test agent",
      "Alice Example",
      orders.reason,
      "GET /accounts/orders/100001/",
      "GET /accounts/change-password/",
      "the agent exited",
    ]) {
      await expect(auditor.getByRole("main")).toContainText(words);
    }
  });
}

test("an approved agent corrects an address through the shop's own form", async ({
  servers,
  people,
}) => {
  const { understudy } = await servers.shop();
  const agent = await people.signIn(understudy, "agent");
  const supervisor = await people.signIn(understudy, "supervisor");
  await ask(understudy, agent, address);
  await press(queued(supervisor, address.ticket), "Approve");
  await press(agent, "Start session");
  await expect(banner(agent)).toContainText("Can make changes");
  await expect(agent.getByText("1 Alice Street")).toBeVisible();

  const edit = async (street: string) => {
    await agent.goto(`${understudy.appUrl("shop")}/accounts/addresses/1/`);
    await agent.getByLabel("First line of address").fill(street);
  };
  // The shop's own CSRF check is still at work behind the gateway.
  await edit("7 Wrong Token Road");
  await agent.locator("[name=csrfmiddlewaretoken]").evaluateAll((inputs: HTMLInputElement[]) => {
    for (const input of inputs) input.value = "x".repeat(64);
  });
  expect(await statusOf(agent, () => press(agent, "Save"))).toBe(403);
  await expect(agent.getByText("CSRF verification failed")).toBeVisible();
  await expect(banner(agent)).toBeVisible();

  await edit("10 Corrected Street");
  await checkScreen(agent, "story2-address", ours);
  await press(agent, "Save");
  await expect(agent.getByRole("cell", { name: "10 Corrected Street" })).toBeVisible();
  await expect(agent.getByText("1 Alice Street")).toHaveCount(0);
  await press(agent, "Exit session");
  await expectEnded(agent);

  const auditor = await people.signIn(understudy, "auditor");
  await auditor.goto(`${understudy.url}/audit`);
  await openTimeline(auditor, address.ticket);
  await expect(fact(auditor, "Who")).toHaveText("Test agent, approved by Test supervisor");
  await expect(fact(auditor, "What changed")).toContainText(
    /addresses\/1\/[^\n]*HTTP 302[^\n]*line1/,
  );
  await checkScreen(auditor, "story2-timeline");
  expect(understudy.cli(["audit", "export", "--format", "jsonl"])).not.toContain(
    "Corrected Street",
  );
});
