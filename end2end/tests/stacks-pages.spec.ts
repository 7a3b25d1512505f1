// The stacks whose policies name only pages and forms.
import { banner, follow, press } from "../support/flow.ts";
import { policyFor } from "./stacks/manual.ts";
import {
  click,
  expect,
  expectMaskedPage,
  load,
  phone,
  saveName,
  secrets,
  test,
} from "./stacks/stack.ts";

for (const [name, app] of Object.entries({
  SvelteKit: "sveltekit",
  "React Router": "react-router",
})) {
  test(`${name}: a path alone holds on loading, after a click and in a stream`, async ({
    launch,
  }) => {
    const stack = await launch({ app, policy: policyFor(name, "json") });
    const tab = await stack.view();
    await expectMaskedPage(tab, "/slow", "Slow");
    await expectMaskedPage(tab, "/billing", "Billing");
    await expect(tab.getByRole("heading")).toHaveText("Billing for Alice Example");
    await expect(tab.getByRole("main")).toContainText(`Due in 1970 from ${phone.masked}`);
    stack.expectClean([secrets.phone]);
  });

  test(`${name}: a view session reads, and cannot open the forbidden page`, async ({ launch }) => {
    const stack = await launch({ app, policy: policyFor(name) });
    const tab = await stack.view();
    await expectMaskedPage(tab, "/billing", "Billing");
    await expect(tab.locator("main code")).toHaveText("••••");
    stack.expectClean();

    await follow(tab, "Security");
    await expect.poll(() => stack.logged("refused").join()).toContain("GET /security");
    await expect(banner(tab)).toBeVisible();
    expect([stack.seen("APP GET /security"), stack.seen("READ")]).toEqual([[], []]);
  });

  test(`${name}: an act session saves, keeps the masked number, and does no more`, async ({
    launch,
  }) => {
    const stack = await launch({ app, policy: policyFor(name, "json") });
    const tab = await stack.act();
    await load(tab, "/settings");
    await saveName(stack, tab, "Alice Loaded");
    await expect(tab.locator("output")).toHaveText(`Saved ${phone.masked}`);
    await load(tab, "/");
    await click(tab, "Settings");
    await saveName(stack, tab, "Alice Clicked");
    await expect(tab.getByRole("heading")).toHaveText("Settings for Alice Clicked");
    stack.expectClean([secrets.phone]);

    const answered = tab.waitForResponse((it) => it.request().method() === "POST");
    await press(tab, "Change password");
    expect((await answered).status()).toBe(403);
    expect(stack.seen("APP POST")).toHaveLength(2);
  });
}

for (const library of ["turbo", "htmx"]) {
  const setup = { app: "turbo", policy: policyFor("Turbo and htmx"), env: { LIBRARY: library } };

  test(`${library}: a view session reads pages and fragments, masked`, async ({ launch }) => {
    const stack = await launch(setup);
    const tab = await stack.view();
    await tab.evaluate("window.sameDocument = true");
    await follow(tab, "Billing");
    await expect(tab.locator(".phone")).toHaveText([phone.masked, phone.masked]);
    expect(await tab.evaluate("window.sameDocument")).toBe(true);
    await expect(banner(tab)).toHaveCount(1);
    stack.expectClean();

    await follow(tab, "Security");
    await expect.poll(() => stack.logged("refused")).toContain("GET /security");
    expect(stack.seen("APP GET /security")).toEqual([]);
  });

  test(`${library}: an act session saves, keeps the masked number, and does no more`, async ({
    launch,
  }) => {
    const stack = await launch(setup);
    const tab = await stack.act();
    await saveName(stack, tab, "Alice Corrected");
    await expect(tab.locator("output")).toHaveText(`Saved ${phone.masked}`);
    stack.expectClean();

    await press(tab, "Change password");
    await expect.poll(() => stack.logged("refused")).toContain("POST /password");
    expect(stack.seen("APP POST")).toEqual(["APP POST /settings as alice"]);
  });
}
