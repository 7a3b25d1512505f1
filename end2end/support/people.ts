import {
  expect,
  type Browser,
  type BrowserContext,
  type BrowserContextOptions,
  type Page,
} from "@playwright/test";
import type { Account, Role, Understudy } from "./servers.ts";

/** Gives each person in a test a browser profile of their own. */
export class People {
  /** What Chromium reported as breaking a Content Security Policy. Any entry fails the test. */
  readonly cspViolations: string[] = [];
  private readonly contexts: BrowserContext[] = [];

  constructor(private readonly browser: Browser) {}

  /** Someone who has not signed in. Pass `{ javaScriptEnabled: false }` for no scripts. */
  async visitor(options: BrowserContextOptions = {}): Promise<Page> {
    const context = await this.browser.newContext(options);
    this.contexts.push(context);
    context.on("console", (message) => {
      if (/Content.Security.Policy/i.test(message.text())) this.cspViolations.push(message.text());
    });
    return context.newPage();
  }

  /** Signs in through the form, and leaves the page where the console sent it. */
  async signIn(
    understudy: Understudy,
    who: Role | Account,
    options: BrowserContextOptions = {},
  ): Promise<Page> {
    const { email, password } = typeof who === "string" ? understudy.account(who) : who;
    const page = await this.visitor(options);
    await page.goto(understudy.url);
    await page.getByLabel("Email").fill(email);
    await page.getByLabel("Password").fill(password);
    await page.getByRole("button", { name: "Sign in", exact: true }).click();
    await expect(page.getByRole("button", { name: "Sign out" })).toBeAttached();
    return page;
  }

  async leave(): Promise<void> {
    await Promise.all(this.contexts.map((context) => context.close()));
  }
}
