import { readFileSync } from "node:fs";
import type { Page } from "@playwright/test";
import { expectRefusal, follow, press } from "../support/flow.ts";
import { policyFor, type MaskKind } from "./stacks/manual.ts";
import {
  click,
  expect,
  expectMaskedPage,
  load,
  phone,
  saveName,
  secrets,
  test,
  type Stack,
} from "./stacks/stack.ts";

const next = (only?: MaskKind) => ({ app: "next", policy: policyFor("Next.js", only) });

function actionId(stack: Stack, name: string): string {
  const policy = readFileSync(`${stack.understudy.folder}/understudy.toml`, "utf8");
  const manifest = readFileSync(/^next_actions = "(.*)"/m.exec(policy)?.[1] ?? "", "utf8");
  const { node } = JSON.parse(manifest) as { node: Record<string, { exportedName: string }> };
  const id = Object.keys(node).find((id) => node[id]?.exportedName === name);
  if (!id) throw new Error(`The build has no action ${name}`);
  return id;
}

/** Posts an action to a page with its id in the header, then in a field. Gives both statuses. */
const post = (tab: Page, path: string, id: string) =>
  tab.evaluate(
    async ({ path, id }) => {
      const form = new FormData();
      form.set(`$ACTION_ID_${id}`, "");
      const byHeader = await fetch(path, {
        method: "POST",
        headers: { "Next-Action": id },
        body: "[]",
      });
      const byField = await fetch(path, { method: "POST", body: form });
      return [byHeader.status, byField.status];
    },
    { path, id },
  );

test("a view session reads, calls the action that it may, and reaches no other", async ({
  launch,
}) => {
  const stack = await launch(next());
  const tab = await stack.view();
  await expectMaskedPage(tab, "/billing", "Billing");
  await expect(tab.getByRole("heading")).toHaveText("Billing for Alice Example");
  await press(tab, "Older invoices");
  await expect(tab.getByRole("main")).toContainText("INV-201, INV-202");
  stack.expectClean();

  for (const name of ["saveProfile", "closeAccount"]) {
    expect(await post(tab, "/billing", actionId(stack, name))).toEqual([403, 403]);
  }
  await expectRefusal(tab, () => follow(tab, "Security"), "Change the password");
  await load(tab, "/older/home");
  await expectRefusal(tab, () => follow(tab, "Recovery codes"), "Change the password");
  expect([
    stack.writes(),
    stack.seen("READ alice /security"),
    stack.seen("READ alice recovery"),
  ]).toEqual([[], [], []]);
  expect(stack.logged("allowed")).toContain("next-action olderInvoices");
  expect(stack.logged("refused")).toContain("next-action closeAccount");
});

test("a menu's prefetches of a forbidden page do not count against the agent", async ({
  launch,
}) => {
  const stack = await launch(next());
  const tab = await stack.view();
  for (let n = 0; n < 8; n++) {
    await Promise.all([tab.waitForResponse(/\/security\?_rsc/), load(tab, "/")]);
  }
  await click(tab, "Billing");
  expect(stack.seen("READ alice /security")).toEqual([]);
  expect(stack.understudy.events().filter((it) => it.kind === "alert.raised")).toEqual([]);
});

test("a selector alone holds in server components", async ({ launch }) => {
  const stack = await launch(next("selector"));
  const tab = await stack.view();
  await expectMaskedPage(tab, "/billing", "Billing");
  await expectMaskedPage(tab, "/slow", "Slow");
  await expectMaskedPage(tab, "/notes", "Notes");
  await expect(tab.getByText("The end")).toBeVisible();
  stack.expectClean([secrets.phone]);
});

test("a path alone holds in client components and the Pages Router", async ({ launch }) => {
  const stack = await launch(next("json"));
  const tab = await stack.view();
  await expectMaskedPage(tab, "/contact", "Contact");
  await expectMaskedPage(tab, "/contact/slow", "Slow contact");
  await expectMaskedPage(tab, "/older/contact", "Contact", "/older/home");
  stack.expectClean([secrets.phone]);
});

test("a pattern holds in a long text, and in data that is cut across scripts", async ({
  launch,
}) => {
  const stack = await launch(next("pattern"));
  const tab = await stack.view();
  const expectNotes = () =>
    expect(tab.getByRole("main")).toContainText(
      /Use the key •••• for the import\. Grüße.*The end$/,
    );
  const expectKeys = () =>
    expect(tab.locator("main li")).toHaveText(Array<string>(200).fill("••••"));
  await load(tab, "/notes");
  await expectNotes();
  await click(tab, "Keys");
  await expectKeys();
  await load(tab, "/keys");
  await expectKeys();
  await click(tab, "Notes");
  await expectNotes();
  stack.expectClean([secrets.apiKey]);
});

test("an act session saves through actions, and keeps the masked number", async ({ launch }) => {
  const stack = await launch(next());
  const tab = await stack.act();
  await load(tab, "/settings");
  await saveName(stack, tab, "Alice Loaded");
  await expect(tab.getByRole("heading")).toHaveText("Settings for Alice Loaded");
  await saveName(stack, tab, "Alice Again");
  await expect(tab.getByRole("heading")).toHaveText("Settings for Alice Again");
  await click(tab, "Contact");
  await saveName(stack, tab, "Alice Client");
  await expect(tab.locator("output")).toHaveText("Saved Alice Client");
  await click(tab, "Settings");
  await saveName(stack, tab, "Alice Clicked");
  await load(tab, "/contact");
  await saveName(stack, tab, "Alice Client Loaded");
  stack.expectClean();

  expect(await post(tab, "/settings", actionId(stack, "changePassword"))).toEqual([403, 403]);
  expect(await post(tab, "/settings", "7f".repeat(21))).toEqual([403, 403]);
  expect(stack.writes()).toHaveLength(5);
});

test("an action's redirect does not show a page that is out of scope", async ({ launch }) => {
  const stack = await launch(next());
  const tab = await stack.act();
  await load(tab, "/settings");
  await expectRefusal(tab, () => press(tab, "Save and go to billing"), "See billing");
  expect(stack.writes()).toEqual([{ name: "Alice Left" }]);
  expect(stack.tap.find(/Billing for/)).toEqual([]);
});

test("a form saves without scripts", async ({ launch }) => {
  const stack = await launch(next());
  const tab = await stack.act({ javaScriptEnabled: false });
  await saveName(stack, tab, "Alice Plain");
  await expect(tab.getByRole("heading")).toHaveText("Settings for Alice Plain");
  await expect(tab.locator("input[name=phone]")).toHaveValue(phone.masked);
  stack.expectClean();
});
