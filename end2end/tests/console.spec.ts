// The console's own screens: the request form, the queue, live sessions, break-glass and the stop switch.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  banner,
  expectEnded,
  fillRequest,
  follow,
  hydrated,
  press,
  queued,
  submitRequest,
} from "../support/flow.ts";
import {
  checkScreen,
  expect,
  freePort,
  projectRoot,
  type Servers,
  test,
} from "../support/index.ts";

const asking = { category: "bug", reason: "A sample reason.", scope: "See the address book" };
const breakGlass = `
[apps.shop.actions."mfa.reset"]
title = "Reset the second factor"
call = "POST /support/{customer}/mfa"
break_glass = true
`;

/** The example shop's policy and customers, with no app behind it. */
async function installation(servers: Servers) {
  const folder = join(projectRoot, "examples/shop");
  const policy = readFileSync(join(folder, "understudy.toml"), "utf8");
  const nobodyListens = await freePort();
  const understudy = await servers.serve(policy.replace(":8000", `:${nobodyListens}`) + breakGlass);
  understudy.cli(["customers", "import", join(folder, "customers.csv"), "--app", "shop"]);
  return understudy;
}

test("the request form searches, previews, and keeps what was typed", async ({
  servers,
  people,
}) => {
  const understudy = await installation(servers);
  const agent = await people.signIn(understudy, "agent");
  await checkScreen(agent, "my-requests-empty");
  await follow(agent, "Request access");
  await hydrated(agent);
  await agent.getByLabel("Customer", { exact: true }).fill("ＡＬＩ");
  await expect(agent.getByRole("button", { name: /Alice Example/ })).toBeVisible();
  await checkScreen(agent, "request-form-search");
  await agent.getByRole("button", { name: /Alice Example/ }).click();
  await expect(agent.getByLabel("Customer", { exact: true })).toHaveValue("alice");

  await expect(agent.getByRole("status")).toContainText("No approval needed");
  await agent.getByRole("checkbox", { name: "Correct an address" }).check();
  await expect(agent.getByRole("checkbox", { name: "See orders" })).not.toBeChecked();
  await expect(agent.getByRole("status")).toContainText("needs a supervisor's approval");
  await fillRequest(agent, { ...asking, ticket: "7" });
  await agent.getByRole("radio", { name: "Tell them later" }).check();
  await expect(agent.getByRole("status")).toContainText("10 minutes");

  await submitRequest(agent);
  await expect(agent.getByRole("alert")).toContainText("reason for not telling the customer");
  await expect(agent.getByLabel("Reason")).toHaveValue(asking.reason);
  await checkScreen(agent, "request-form-refused");
  await agent.getByLabel("Why they must not be told yet").fill("A suspected takeover.");
  await submitRequest(agent);
  await press(agent, "Withdraw");
  await expect(agent.getByRole("heading", { name: "Withdrawn" })).toBeVisible();
  await follow(agent, "Policy");
  await checkScreen(agent, "policy");
});

test("a supervisor denies, shortens and ends from pages that stay current", async ({
  servers,
  people,
}) => {
  const understudy = await installation(servers);
  const agent = await people.signIn(understudy, "agent");
  const supervisor = await people.signIn(understudy, "supervisor");
  const ask = async (ticket: string) => {
    await agent.goto(`${understudy.url}/requests/new?app=shop&customer=alice`);
    await fillRequest(agent, { ...asking, ticket });
    await submitRequest(agent);
    await expect(queued(supervisor, ticket)).toBeVisible();
  };
  await ask("T-1");
  const note = queued(supervisor, "T-1").getByLabel("Note");
  await note.fill("Not for this ticket.");
  await note.press("Enter");
  await ask("T-2");
  // Enter did not approve, and the arrival of another request did not wipe the note.
  await expect(note).toHaveValue("Not for this ticket.");
  await checkScreen(supervisor, "queue-of-two");
  await press(queued(supervisor, "T-1"), "Deny");
  await expect(supervisor.getByRole("row", { name: /T-1.*Denied/ })).toBeVisible();

  await queued(supervisor, "T-2").getByLabel("Minutes").fill("3");
  await press(queued(supervisor, "T-2"), "Approve");
  await expect(agent.getByText("for 3 minutes")).toBeVisible();
  await follow(supervisor, "Live sessions");
  await press(agent, "Start session");
  await expect(banner(agent)).toBeVisible();
  await expect(supervisor.getByRole("article")).toContainText("Test agent as Alice Example");
  await checkScreen(supervisor, "live-sessions");
  await press(supervisor, "End session");
  await expectEnded(agent);
  await agent.goto(understudy.url);
  await checkScreen(agent, "my-requests");
});

test("break-glass looks different, and security can stop everything", async ({
  servers,
  people,
}) => {
  const understudy = await installation(servers);
  const agent = await people.signIn(understudy, "agent");
  const security = await people.signIn(understudy, "security");
  await agent.goto(`${understudy.url}/actions?app=shop&customer=alice&ticket=T-3`);
  await checkScreen(agent, "admin-actions");
  await follow(agent, "Reset the second factor");
  await agent.getByLabel("Reason").fill("They lost their phone.");
  await agent.getByLabel("Your password").fill(understudy.account("agent").password);
  await checkScreen(agent, "break-glass-form");
  await press(agent, "Ask security");

  await queued(security, "T-3")
    .getByLabel("Your password")
    .fill(understudy.account("security").password);
  await checkScreen(security, "break-glass-queue");
  await press(security, "Approve break-glass");
  await expect(agent.getByRole("button", { name: "Run it now" })).toBeVisible();

  await follow(security, "Stop switch");
  await security.getByLabel("Stop access for").selectOption("Everyone");
  await security.getByLabel("Reason").fill("An incident.");
  await press(security, "Stop access now");
  await checkScreen(security, "stop-switch");
  await press(agent, "Run it now");
  await expect(agent.getByRole("alert")).toContainText("Security has stopped all support access");
  await press(security, "Lift this stop");
  await expect(security.getByText("No stop is in force.")).toBeVisible();
  await press(agent, "Run it now");
  await expect(agent.getByText("Failed", { exact: true })).toBeVisible();
});
