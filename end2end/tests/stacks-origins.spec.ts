// The single-page app over REST: its other hosts, its vendors and its token.
import { block, policyFor } from "./stacks/manual.ts";
import { openSettings, outcomeOf, spa } from "./stacks/spa.ts";
import { exit, expect, phone, test, type Stack } from "./stacks/stack.ts";

const policy = policyFor("REST");

/** A view session reads and cannot write. An act session makes its change and no other. */
async function expectScopesHold(stack: Stack): Promise<void> {
  const viewing = await stack.view();
  await openSettings(viewing);
  await expect(await outcomeOf(viewing, "Correct the name")).toHaveText("Failed: HTTP 403");
  await exit(viewing);

  const acting = await stack.act();
  await openSettings(acting);
  await expect(await outcomeOf(acting, "Change password")).toHaveText("Failed: HTTP 403");
  await expect(await outcomeOf(acting, "Save the contact")).toHaveText("Saved");
  expect(stack.writes()).toEqual([{ name: "Alice Corrected", phone: phone.real }]);
  stack.expectClean();
}

test("REST: each session does what its scope names, and no more", async ({ launch }) => {
  await expectScopesHold(await launch(spa(policy, {})));
});

test("an API on a second origin comes under the same policy", async ({ launch }) => {
  const both = policy + block("An API on a second origin");
  const stack = await launch(spa(both, { api: "http://api.localhost:8001" }));
  await expectScopesHold(stack);
  expect(stack.seen("API")).toContain("API GET /api/billing as alice");
  expect(stack.seen("APP GET /api")).toEqual([]);
});

test("each tenant's host is served at the gateway's address", async ({ launch }) => {
  const table = "[apps.myapp.gateway]\n";
  const aliased = policy.replace(table, table + block("A host for each tenant"));
  const stack = await launch(spa(aliased, { tenants: true }));
  for (const [customer, name, masked] of [
    ["alice", "Alice Example", phone.masked],
    ["bob", "Bob Example", "••••456"],
  ]) {
    const tab = await stack.view(customer);
    await openSettings(tab, name, masked);
    await expect(tab).toHaveURL(`${stack.understudy.appUrl("myapp")}/settings`);
    await exit(tab);
  }
  stack.expectClean();
});

test("the page works, and its vendors hear nothing", async ({ launch, people }) => {
  const stack = await launch(spa(policy, { scripts: ["rest", "vendors"] }));
  const tab = await stack.view();
  await openSettings(tab);
  // Each of the three has tried: analytics, replay and the chat's frame.
  for (const attempt of [/vendor\.localhost:\d+\/(i\/v0\/)?e\//, /\/replay/, /frame-src|Framing/]) {
    await expect.poll(() => people.cspViolations.join("\n")).toMatch(attempt);
  }
  await tab.close();
  expect(stack.seen("VENDOR")).toEqual([]);
  expect(people.cspViolations.splice(0).filter((it) => !it.includes("vendor.localhost"))).toEqual(
    [],
  );
});

test("a vendor that the policy lists is reached", async ({ launch }) => {
  const listed = policy.replace(
    "other_origins = []",
    'other_origins = ["http://vendor.localhost:8002"]',
  );
  const stack = await launch(spa(listed, { scripts: ["rest", "vendors"] }));
  await openSettings(await stack.view());
  await expect.poll(() => stack.seen("VENDOR POST /replay")).not.toEqual([]);
});

test("the page gets a stand-in for its token, which is useless elsewhere", async ({ launch }) => {
  const stack = await launch(spa(policy, { bearer: true }));
  const tab = await stack.view();
  await openSettings(tab);
  const standIn = await tab.evaluate(() => localStorage.getItem("token") ?? "");
  const real = stack.seen("TOKEN ")[0]?.replace("TOKEN ", "") ?? "";
  const direct = async (token: string) =>
    (await fetch(`${stack.upstream}/api/me`, { headers: { authorization: `Bearer ${token}` } }))
      .status;
  expect(standIn).not.toBe("");
  expect([await direct(real), await direct(standIn)]).toEqual([200, 401]);
  expect(stack.tap.find(new RegExp(real))).toEqual([]);
  stack.expectClean();
});
