import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "@playwright/test";
import { banner, press } from "../../support/flow.ts";
import {
  test as base,
  expect,
  freePort,
  projectRoot,
  type People,
  type Servers,
} from "../../support/index.ts";
import { Understudy } from "../../support/servers.ts";
import { ended, startSession } from "../gateway/app.ts";
import { Tap } from "./tap.ts";

export { expect };

export const stacksFolder = join(projectRoot, "end2end/stacks");

/** Alice's phone number as the app has it, and as an agent sees it. */
export const phone = { real: "+44 7700 900123", masked: "••••123" };

// Either half of each secret, in case a stream was cut in the middle of one.
export const secrets = {
  phone: /44(?: |\+|%20)7700|\b900123\b/,
  apiKey: /sk_live_alice|alice0123456789/,
};

export interface Setup {
  /** A folder of end2end/stacks. */
  app: string;
  policy: string;
  /** In these and in the policy, ports 8000, 8001 and 8002 stand for app, API and vendor. */
  env?: Record<string, string>;
}

/** One of the apps, running behind the gateway. */
export class Stack {
  /** What pages threw or logged as errors, other than requests that the gateway refused. */
  readonly errors: string[] = [];

  constructor(
    readonly understudy: Understudy,
    /** The app's own origin. */
    readonly upstream: string,
    readonly tap: Tap,
    private readonly seenFile: string,
    private readonly people: People,
  ) {}

  /** The lines that the app has noted, of those that begin like this. */
  seen(start: string): string[] {
    return readFileSync(this.seenFile, "utf8")
      .split("\n")
      .filter((line) => line.startsWith(start));
  }

  /** The fields of each change that the app made to Alice. */
  writes(): unknown[] {
    return this.seen("WRITE").map(
      (line) => JSON.parse(line.replace("WRITE alice ", "")) as unknown,
    );
  }

  /** The objects of the audit log's events with this outcome. */
  logged(outcome: "allowed" | "refused"): string[] {
    return this.understudy
      .events()
      .filter((it) => it.outcome === outcome)
      .map((it) => it.object ?? "");
  }

  view(customer = "alice"): Promise<Page> {
    return this.open("billing.view", customer);
  }

  async act({ javaScriptEnabled = true } = {}): Promise<Page> {
    const approver = await this.people.signIn(this.understudy, "supervisor");
    return this.open("settings.edit", "alice", approver, javaScriptEnabled);
  }

  private async open(scope: string, customer: string, approver?: Page, javaScriptEnabled = true) {
    const console = await this.people.signIn(this.understudy, "agent");
    const { url } = await startSession(console, { app: "myapp", scope, customer, approver });
    const baseURL = this.understudy.appUrl("myapp");
    // React Router takes headless Chromium for a crawler, to which it streams nothing.
    const userAgent = (await console.evaluate(() => navigator.userAgent)).replace("Headless", "");
    const tab = await this.people.visitor({ baseURL, javaScriptEnabled, userAgent });
    tab.on("pageerror", (error) => this.errors.push(error.message));
    tab.on("console", (message) => {
      const refused = /^Failed to load resource.* 4\d\d /.test(message.text());
      if (message.type() === "error" && !refused) this.errors.push(message.text());
    });
    await tab.goto(url);
    await expect(banner(tab)).toBeVisible();
    return tab;
  }

  /** No byte that reached the browser held these, and no page had an error. */
  expectClean(hidden = Object.values(secrets)): void {
    expect(hidden.flatMap((secret) => this.tap.find(secret))).toEqual([]);
    // The tap did see the app's answers.
    expect(this.tap.find(/Acme|Alice/)).not.toEqual([]);
    expect(this.errors).toEqual([]);
  }
}

async function start(servers: Servers, people: People, tap: Tap, { app, policy, env }: Setup) {
  const front = await tap.start();
  const ports = [await freePort(), await freePort(), await freePort()].map(String);
  const [PORT = "", API_PORT, VENDOR_PORT] = ports;
  const withPorts = (text: string) =>
    text.replace(/(?<=:)800([012])\b/g, (_, n) => ports[Number(n)] ?? "");
  const seenFile = join(servers.folder(), "seen");
  writeFileSync(seenFile, "");
  const service = servers.start(join(stacksFolder, "run"), [app], {
    env: {
      ...process.env,
      ...(JSON.parse(withPorts(JSON.stringify(env ?? {}))) as object),
      ISSUER: `http://localhost:${front}`,
      PORT,
      API_PORT,
      VENDOR_PORT,
      SEEN: seenFile,
    },
  });
  const upstream = `http://127.0.0.1:${PORT}`;
  await service.answers(upstream);

  const build = /^Serving (.*) on port/m.exec(service.output)?.[1] ?? "";
  const behindTap = withPorts(policy).replaceAll("localhost:3000", `localhost:${front}`);
  const gateway = await servers.serve(behindTap.replace('".next/', `"${build}/.next/`));
  gateway.cli(["customers", "import", join(stacksFolder, "customers.csv"), "--app", "myapp"]);
  tap.target = gateway.port;
  const understudy = new Understudy(gateway.service, gateway.folder, front, false);
  return new Stack(understudy, upstream, tap, seenFile, people);
}

export const test = base.extend<{ launch: (setup: Setup) => Promise<Stack> }>({
  launch: async ({ servers, people }, use) => {
    const tap = new Tap();
    await use((setup) => start(servers, people, tap, setup));
    tap.stop();
  },
});

/** Loads a server-rendered page, and waits for its scripts to take it over. */
export async function load(tab: Page, path: string): Promise<void> {
  await tab.goto(path);
  await tab.locator("#count").click();
  await expect(tab.locator("#count")).toHaveText("Clicked 1");
}

/** Follows a link from a page that `load` opened. The counter shows that no document was loaded. */
export async function click(tab: Page, link: string): Promise<void> {
  await tab.getByRole("link", { name: link, exact: true }).click();
  await expect(tab.getByRole("heading")).toContainText(link, { ignoreCase: true });
  await expect(tab.locator("#count")).toHaveText("Clicked 1");
  await expect(banner(tab)).toBeVisible();
}

/** The page shows a masked phone number, both when it is loaded and after a click from `home`. */
export async function expectMaskedPage(tab: Page, path: string, link: string, home = "/") {
  await load(tab, path);
  await expect(tab.locator("main .phone")).toHaveText(phone.masked);
  await load(tab, home);
  await click(tab, link);
  await expect(tab.locator("main .phone")).toHaveText(phone.masked);
}

/** Changes the name in the open form, leaves the masked phone number alone, and saves. */
export async function saveName(stack: Stack, tab: Page, name: string): Promise<void> {
  const earlier = stack.writes();
  await expect(tab.locator("input[name=phone]")).toHaveValue(phone.masked);
  await tab.getByLabel("Name").fill(name);
  await tab.getByRole("button", { name: "Save", exact: true }).click();
  await expect.poll(() => stack.writes()).toEqual([...earlier, { name, phone: phone.real }]);
}

export async function exit(tab: Page): Promise<void> {
  await press(tab, "Exit session");
  await expect(ended(tab)).toBeVisible();
}
