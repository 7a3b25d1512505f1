import { defineConfig } from "@playwright/test";
import { launchOptions } from "./support/chromium.ts";

export default defineConfig({
  testDir: "tests",
  forbidOnly: Boolean(process.env.CI),
  // One test keeps a browser and a server busy, which is all that two cores have to give.
  workers: 1,
  reporter: "list",
  // Generous, because the limits only matter when a test is about to fail anyway.
  timeout: 240_000,
  expect: { timeout: 20_000 },
  use: {
    launchOptions,
    actionTimeout: 30_000,
    navigationTimeout: 60_000,
    viewport: { width: 1280, height: 800 },
    locale: "en-GB",
    timezoneId: "Europe/London",
    screenshot: "only-on-failure",
  },
});
