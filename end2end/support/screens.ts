import { join } from "node:path";
import { AxeBuilder } from "@axe-core/playwright";
import { expect, type Page } from "@playwright/test";

const wcag22aa = ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"];

export interface ScreenOptions {
  /** Check only this part, as in an app whose own markup is not ours to mend. */
  only?: string;
}

async function expectAccessible(page: Page, label: string, only?: string): Promise<void> {
  // Legacy mode saves opening a second tab for each run, and no screen has cross-origin frames.
  const axe = new AxeBuilder({ page }).withTags(wcag22aa).setLegacyMode();
  const { violations } = await (only ? axe.include(only) : axe).analyze();
  const found = violations.flatMap(({ id, nodes }) =>
    nodes.map((node) => `${id}: ${node.html}\n${node.failureSummary ?? ""}`),
  );
  expect.soft(found, `axe on ${label}`).toEqual([]);
}

/**
 * Runs axe at WCAG 2.2 AA, light and wide, then dark and at 380 px, where the page must not scroll
 * sideways. If UNDERSTUDY_SCREENSHOTS names a folder, saves both schemes at both widths there.
 * axe needs scripts, so this is not for pages that have them turned off.
 */
export async function checkScreen(page: Page, name: string, { only }: ScreenOptions = {}) {
  const folder = process.env.UNDERSTUDY_SCREENSHOTS;
  const before = page.viewportSize();
  for (const [colorScheme, width, checked] of [
    ["light", 1280, true],
    ["dark", 1280, false],
    ["dark", 380, true],
    ["light", 380, false],
  ] as const) {
    if (!checked && !folder) continue;
    const label = `${name}-${colorScheme}-${width}`;
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize({ width, height: 800 });
    if (folder) await page.screenshot({ path: join(folder, `${label}.png`), fullPage: true });
    if (!checked) continue;
    await expectAccessible(page, label, only);
    if (only) continue;
    const overflow = await page.evaluate(() => document.documentElement.scrollWidth - innerWidth);
    expect.soft(overflow, `pixels of sideways scrolling on ${label}`).toBeLessThanOrEqual(0);
  }
  await page.emulateMedia({ colorScheme: "light" });
  if (before) await page.setViewportSize(before);
}
