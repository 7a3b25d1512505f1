// What a session leaves behind, in the agent's browser and in the customer's account.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "@playwright/test";
import { freePort } from "../support/index.ts";
import { shopFolder } from "../support/servers.ts";
import { call, ended, expect, html, openSession, startSession } from "./gateway/app.ts";
import { test } from "./origins/setup.ts";

test.use({ appKeys: 'browser_cookies = ["draft"]' });

const DEEP = "/app/deep/page";

const SET_EVERY_KIND = `
  for (const [name, attributes] of Object.entries({
    plain: "",
    draft: "path=/app/deep",
    far: "Path=/never/visited; max-age=86400",
    domain: "domain=notes.localhost; path=/app",
    partitioned: "path=/; secure; partitioned; samesite=none",
    "__Host-prefixed": "path=/; secure",
  })) document.cookie = name + "=alice; " + attributes;
  document.cookie = "alice";
  for (let n = 0; n < 100; n++) document.cookie = "many" + n + "=alice; path=/";
  cookieStore.set({ name: "store", value: "alice", path: "/app/deep/", partitioned: true });`;

test.beforeEach(({ app }) => {
  app.on(DEEP, (request, response) => {
    const body = `<p id=app>[${request.headers.cookie ?? ""}]</p><p id=page></p>
      <script>page.textContent = "[" + document.cookie + "]"</script>`;
    response.writeHead(200, { "content-type": "text/html" }).end(html(body));
  });
});

async function expectNothingOfAlice(tab: Page) {
  await tab.goto(new URL(DEEP, tab.url()).href);
  await expect(tab.locator("#app")).toHaveText("[]");
  await expect(tab.locator("#page")).toHaveText(/^\[understudy_tab=\w+\]$/);
  expect(await tab.evaluate("cookieStore.getAll().then((all) => all.length)")).toBe(1);
  const kept = await tab.context().cookies();
  expect(kept.filter((it) => it.value === "alice")).toEqual([]);
}

for (const ending of ["exit", "the tab is closed and the session ends"]) {
  test(`cookies that scripts set are gone after ${ending}`, async ({ app, console }) => {
    app.serve("/app/", html(`<script>${SET_EVERY_KIND}</script><iframe src=/app/f/rame></iframe>`));
    app.serve("/app/f/rame", '<script>document.cookie = "framed=alice"</script>');
    const { id, url } = await startSession(console);
    const tab = await console.context().newPage();
    await tab.goto(url);
    await tab.goto(new URL(DEEP, url).href);
    await expect(tab.locator("#app")).toHaveText("[draft=alice]");
    for (const name of ["plain", "domain", "partitioned", "store", "many99", "framed"]) {
      await expect(tab.locator("#page")).toContainText(`${name}=alice`);
    }

    if (ending === "exit") {
      await tab.getByRole("button", { name: "Exit session" }).click();
      await expect(ended(tab)).toBeVisible();
    } else {
      await tab.close();
      await call(console, "end_session", { id });
    }
    app.serve("/app/", html("<h1>Notes</h1>"));
    await expectNothingOfAlice(await openSession(console, { customer: "bob" }));
    await console.reload();
    await expect(console.getByRole("button", { name: "Sign out" })).toBeAttached();
  });
}

test("so are cookies that the banner's script never saw being set", async ({ console }) => {
  await console.context().addCookies(
    [
      { name: "draft", domain: "notes.localhost", path: "/app/deep" },
      { name: "draft", domain: ".notes.localhost", path: "/" },
      { name: "other", domain: ".notes.localhost", path: "/app/deep/page" },
    ].map((it) => ({ ...it, value: "alice" })),
  );
  await expectNothingOfAlice(await openSession(console, { customer: "bob" }));
});

test("a tab left open sets no cookie in the next session", async ({ console }) => {
  const frozen = await console.context().newPage();
  await frozen.addInitScript("window.setInterval = () => 0");
  await frozen.route("**/_understudy/{status,ended}*", (route) => route.fulfill({ status: 204 }));
  const { id, url } = await startSession(console);
  await frozen.goto(url);
  await call(console, "end_session", { id });
  const tab = await openSession(console, { customer: "bob" });
  await frozen.evaluate(SET_EVERY_KIND);
  await expectNothingOfAlice(tab);
});

test("a session on the shop leaves the last-login date alone", async ({ servers, people }) => {
  const [port, data] = [await freePort(), servers.folder()];
  const shop = servers.start(join(shopFolder, "run"), [String(port)], {
    env: { ...process.env, SHOP_DATA: data },
  });
  const policy = readFileSync(join(shopFolder, "understudy.toml"), "utf8");
  const understudy = await servers.serve(policy.replace(/:8000\b/, `:${port}`));
  understudy.cli(["customers", "import", join(shopFolder, "customers.csv"), "--app", "shop"]);
  await shop.answers(`http://127.0.0.1:${port}/`);
  const query = `import sqlite3, sys
print(*sqlite3.connect(sys.argv[1]).execute("SELECT last_login FROM auth_user WHERE username = 'alice'"))`;
  const lastLogin = () => execFileSync("python3", ["-c", query, join(data, "shop.db")]).toString();

  const never = lastLogin();
  await fetch(`http://127.0.0.1:${port}/accounts/orders/`, { headers: { "Remote-User": "alice" } });
  const herOwn = lastLogin();
  expect(herOwn).not.toBe(never);

  const console = await people.signIn(understudy, "agent");
  const tab = await openSession(console, { app: "shop", scope: "orders.view" });
  await expect(tab.getByRole("link", { name: "100001" })).toBeVisible();
  expect(lastLogin()).toBe(herOwn);
});
