// The steps that every story shares, done as a person does them.
import { expect, type Locator, type Page } from "@playwright/test";

export interface Asking {
  ticket: string;
  category: string;
  reason: string;
  /** The scope's title. */
  scope: string;
}

export const banner = (page: Page): Locator => page.locator("#understudy-banner");

export const press = (within: Page | Locator, name: string): Promise<void> =>
  within.getByRole("button", { name, exact: true }).click();

export const follow = (within: Page | Locator, name: string): Promise<void> =>
  within.getByRole("link", { name, exact: true }).click();

/** The value beside a label in a list of facts. */
export const fact = (page: Page, label: string): Locator =>
  page.locator(`dt:text-is("${label}") + dd`);

/** Waits until the page's islands have come to life. */
export async function hydrated(page: Page): Promise<void> {
  await expect(page.locator("[data-live]").first()).toBeAttached();
}

/** Fills in the open request form, all but its customer. */
export async function fillRequest(page: Page, { ticket, category, reason, scope }: Asking) {
  await page.getByLabel("Ticket").fill(ticket);
  await page.getByLabel("Category").selectOption(category);
  await page.getByLabel("Reason").fill(reason);
  await page.getByRole("checkbox", { checked: true }).uncheck();
  await page.getByRole("checkbox", { name: scope }).check();
}

/** Without scripts, the button keeps the words that it had before the scopes were changed. */
export const submitRequest = (page: Page): Promise<void> =>
  page.getByRole("button", { name: /^(Start session|Request approval)$/ }).click();

/** The request for `ticket` in the open approval queue. */
export const queued = (queue: Page, ticket: string): Locator =>
  queue.getByRole("article").filter({ hasText: ticket });

/** Does something that leads to a new page, and gives that page's status. */
export async function statusOf(page: Page, action: () => Promise<unknown>): Promise<number> {
  const answered = page.waitForResponse(
    (response) => response.request().isNavigationRequest() && response.status() !== 303,
  );
  await action();
  return (await answered).status();
}

/** Checks that `action` meets a 403 under the banner, which gives `why`. */
export async function expectRefusal(page: Page, action: () => Promise<unknown>, why: string) {
  expect(await statusOf(page, action)).toBe(403);
  await expect(page.getByRole("main")).toContainText(why);
  await expect(banner(page)).toBeVisible();
}

export async function expectEnded(page: Page): Promise<void> {
  await expect(page.getByRole("heading", { name: "The support session has ended" })).toBeVisible();
}

/** Opens the timeline of the one session for `ticket`, from the list of sessions. */
export async function openTimeline(auditor: Page, ticket: string): Promise<void> {
  await auditor.getByRole("row").filter({ hasText: ticket }).getByRole("link").first().click();
}
