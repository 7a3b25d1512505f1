import type { Locator, Page } from "@playwright/test";
import { follow, press } from "../../support/flow.ts";
import { expect, phone, type Setup } from "./stack.ts";

/** The single-page app. The top of stacks/spa/server.js lists what `config` can hold. */
export const spa = (policy: string, config: object): Setup => ({
  app: "spa",
  policy,
  env: { CONFIG: JSON.stringify(config) },
});

/** Clicks through to the settings, which show the masked billing details and every button. */
export async function openSettings(tab: Page, name = "Alice Example", masked = phone.masked) {
  await expect(tab.getByRole("heading")).toHaveText(name);
  await follow(tab, "Settings");
  await expect(tab.locator(".phone")).toHaveText(masked);
  await expect(tab.locator("main code")).toHaveText("••••");
}

/** Presses a button, and gives the place where the app reports how it went. */
export async function outcomeOf(tab: Page, button: string): Promise<Locator> {
  await press(tab, button);
  const output = tab.locator("output");
  await expect(output).not.toBeEmpty();
  return output;
}
