import { test as base, expect } from "@playwright/test";
import { People } from "./people.ts";
import { Servers } from "./servers.ts";

export { expect };
export type { People };
export { freePort, projectRoot, type Service } from "./process.ts";
export { checkScreen } from "./screens.ts";
export { roles, type Account, type Role, type Servers, type Understudy } from "./servers.ts";

/** Every test starts its own servers, so none depends on what another left behind. */
export const test = base.extend<{ servers: Servers; people: People }>({
  servers: async ({}, use, info) => {
    const servers = new Servers();
    await use(servers);
    await servers.stop();
    for (const { command, output } of servers.services) {
      if (info.status !== info.expectedStatus) await info.attach(command, { body: output });
      expect(output).not.toContain("panicked at");
    }
  },

  people: async ({ browser }, use) => {
    const people = new People(browser);
    await use(people);
    await people.leave();
    expect(people.cspViolations).toEqual([]);
  },
});
