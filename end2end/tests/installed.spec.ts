// The main job without the browser bundle, as after `cargo install`. scripts/test-install runs this
// on such a binary; otherwise the browser is kept from loading the bundle.
import {
  banner,
  expectEnded,
  fillRequest,
  openTimeline,
  press,
  queued,
  submitRequest,
} from "../support/flow.ts";
import { expect, test } from "../support/index.ts";

test("without the bundle, every step works as a plain form and the banner counts down", async ({
  servers,
  people,
}) => {
  const { understudy } = await servers.shop();
  const warned = understudy.service.output.includes("built without the browser bundle");
  expect(warned).toBe(process.env.UNDERSTUDY_TEST_NO_BUNDLE !== undefined);
  const agent = await people.signIn(understudy, "agent");
  const supervisor = await people.signIn(understudy, "supervisor");
  for (const page of [agent, supervisor]) await page.route("**/pkg/*", (route) => route.abort());

  await agent.goto(`${understudy.url}/requests/new?app=shop`);
  await agent.getByLabel("Customer", { exact: true }).fill("ali");
  await press(agent, "Find");
  await agent.getByRole("button", { name: /Alice Example/ }).click();
  await expect(agent.getByLabel("Customer", { exact: true })).toHaveValue("alice");
  const scope = "See the address book";
  await fillRequest(agent, { ticket: "T-9", category: "other", reason: "A sample reason.", scope });
  await submitRequest(agent);
  await expect(agent.getByRole("heading", { name: "Waiting for approval" })).toBeVisible();
  await supervisor.reload();
  await press(queued(supervisor, "T-9"), "Approve");
  await expect(supervisor.getByText("Nothing is waiting")).toBeVisible();
  await agent.reload();
  await press(agent, "Start session");

  await expect(agent.getByText("1 Alice Street")).toBeVisible();
  const countdown = banner(agent)
    .getByText(/\d+:\d\d/)
    .first();
  const first = await countdown.innerText();
  await expect(countdown).not.toHaveText(first);
  await banner(agent).getByRole("button", { name: "Exit" }).click();
  await expectEnded(agent);

  const auditor = await people.signIn(understudy, "auditor");
  await openTimeline(auditor, "T-9");
  await expect(auditor.getByRole("main")).toContainText("A sample reason.");
  understudy.cli(["audit", "verify"]);
});
