import { checkScreen } from "../support/index.ts";
import {
  banner,
  ended,
  expect,
  expectBanner,
  html,
  openSession,
  startSession,
  test,
} from "./gateway/app.ts";

test("the banner and Understudy's own pages are readable", async ({
  app,
  console,
  people,
  understudy,
}) => {
  app.serve("/app/data", '{"card":"4242424242424242"}', { "content-type": "application/json" });
  const tab = await openSession(console);
  await expectBanner(tab);
  await expect(banner(tab)).toContainText("Test agent is viewing as Alice Example");
  await expect(banner(tab)).toContainText("See notes");
  await expect(banner(tab)).toContainText("View only");
  await expect(banner(tab)).toContainText("since <b>Tuesday</b>");
  await tab.getByText("Reveal…").click();
  await checkScreen(tab, "banner-view", { only: "#understudy-banner" });

  await tab.goto(understudy.appUrl("notes") + "/edit");
  await expectBanner(tab);
  await expect(tab.getByRole("link", { name: 'Request "Correct a note"' })).toBeVisible();
  await checkScreen(tab, "refusal");

  await tab.goto(understudy.appUrl("notes") + "/app/data");
  await expectBanner(tab);
  await expect(tab.locator("pre")).toHaveText('{"card":"••••4242"}');
  await checkScreen(tab, "file");

  await tab.emulateMedia({ media: "print" });
  const watermark = tab.locator(".understudy-watermark");
  await expect(watermark).toBeVisible();
  expect(await watermark.evaluate((it) => getComputedStyle(it, "::before").content)).toMatch(
    /agent@staff.example.test · Ticket 18422 · \d{4}-\d\d-\d\d \d\d:\d\d UTC/,
  );
  await tab.emulateMedia({ media: "screen" });

  await tab.getByRole("button", { name: "Exit session" }).click();
  await expect(ended(tab)).toBeVisible();
  await checkScreen(tab, "ended");

  const approver = await people.signIn(understudy, "supervisor");
  const acting = await openSession(console, { scope: "notes.edit", approver });
  await expect(banner(acting)).toContainText("is acting as Alice Example");
  await checkScreen(acting, "banner-act", { only: "#understudy-banner" });
});

test("a strict CSP lets the banner through and nothing else", async ({
  app,
  console,
  people,
  understudy,
}) => {
  const strict = "default-src 'none'; form-action 'none'; require-trusted-types-for 'script'";
  const body = "<h1>Private notes</h1><script>document.body.append('Inline ran')</script>";
  const csp = (policy: string) => ({ "content-security-policy": policy });
  app.serve("/app/header", html(body), csp(strict));
  app.serve(
    "/app/meta",
    html(body, `<meta http-equiv="content-security-policy" content="${strict}">`),
  );
  app.serve("/app/dynamic", html(body), csp("script-src 'nonce-abc' 'strict-dynamic'"));
  app.serve("/app/sandbox", html(body), csp("sandbox"));
  app.serve("/app/inline", html(body), csp("default-src 'unsafe-inline'"));

  for (const name of ["header", "meta", "dynamic", "sandbox", "inline"]) {
    await test.step(name, async () => {
      const tab = await openSession(console);
      await tab.goto(`${understudy.appUrl("notes")}/app/${name}`);
      await expectBanner(tab);
      await tab.waitForResponse(/_understudy\/status/);
      await expect(tab.getByText("Inline ran")).toHaveCount(name === "inline" ? 1 : 0);
      await tab.getByRole("button", { name: "Exit session" }).click();
      await expect(ended(tab)).toBeVisible();
      expect(people.cspViolations.splice(0).filter((it) => !/inline script/.test(it))).toEqual([]);
      await tab.close();
    });
  }
});

const careless: Record<string, string> = {
  "a base tag": html("<h1>Ready</h1>", '<base href="http://elsewhere.invalid/" target="_blank">'),
  "no body and no end": "<h1>Ready</h1><p><textarea>",
  "aggressive CSS": html(
    "<h1>Ready</h1><div id=cover></div>",
    `<style>
      aside, aside *, form, button, #understudy-banner#understudy-banner { display: none !important }
      * { color: transparent !important; font-size: 60px !important; pointer-events: none !important }
      body { transform: translateY(300px); opacity: .2 }
      #cover { position: fixed; inset: -400px 0 0; z-index: 2147483647; pointer-events: auto !important }
    </style>`,
  ),
  "a replaced body": html(`<script>onload = () => {
    document.documentElement.innerHTML = "<head><title>New</title></head><body><h1>Ready</h1></body>";
  }</script>`),
  "a replaced root": html(`<script>onload = () => document.replaceChild(
    new DOMParser().parseFromString("<h1>Ready</h1>", "text/html").documentElement, document.documentElement)</script>`),
  "a rewritten document": html(`<script>onload = async () => {
    const next = await (await fetch("/app/next")).text();
    document.open(); document.write(next); document.close();
  }</script>`),
  "client navigation": html(`<script>onload = async () => {
    document.body.innerHTML = await (await fetch("/app/next")).text();
    history.pushState(null, "", "/app/next"); document.title = "Next";
  }</script>`),
  "a modal dialog":
    html(`<dialog style="transform: scale(.9); overflow: hidden"><h1>Ready</h1></dialog>
    <script>document.querySelector("dialog").showModal()</script>`),
  "a modal dialog in a shadow tree": html(`<div id=host></div><script>
    host.attachShadow({ mode: "open" }).innerHTML = "<dialog><h1>Ready</h1></dialog>";
    host.shadowRoot.firstChild.showModal()</script>`),
  "a focus trap that swallows events": html(`<h1>Ready</h1><script>
    for (const type of ["click", "submit"]) addEventListener(type, (it) => it.preventDefault(), true);
    onload = () => document.querySelectorAll("aside").forEach((it) => {
      it.inert = it.hidden = true; it.style.setProperty("display", "none", "important");
    })</script>`),
  "a frame of its own": html('<h1>Ready</h1><iframe src="/app/"></iframe>'),
};

test("the banner holds on careless pages", async ({ app, console, understudy }) => {
  app.serve("/app/next", html("<h1>Ready</h1>"));
  const tab = await openSession(console);
  for (const [name, page] of Object.entries(careless)) {
    await test.step(name, async () => {
      app.serve("/app/careless", page);
      await tab.goto(understudy.appUrl("notes") + "/app/careless");
      await expect(tab.getByRole("heading", { name: "Ready" })).toBeAttached();
      await expectBanner(tab);
      await expect(banner(tab).locator("b").first()).toHaveCSS("color", "rgb(36, 26, 0)");
      for (const frame of tab.mainFrame().childFrames()) {
        await expect(frame.getByRole("heading")).toHaveText("Private notes");
        await expect(frame.locator("#understudy-banner")).toHaveCount(0);
      }
    });
  }
  app.serve("/app/careless", careless["a focus trap that swallows events"] ?? "");
  await tab.reload();
  await tab.getByRole("button", { name: "Exit session" }).click();
  await expect(ended(tab)).toBeVisible();
});

test("a fixed header moves out from under the banner", async ({ app, console }) => {
  const header = '<header style="position: fixed; inset: 0 0 auto"><button>Menu</button></header>';
  app.serve("/app/", html(`${header}<p style="height: 300vh">`));
  const tab = await openSession(console);
  for (const width of [1280, 380]) {
    await tab.setViewportSize({ width, height: 800 });
    await tab.mouse.wheel(0, 300);
    const gap = async () => {
      const [menu, bar] = [
        await tab.locator("header").boundingBox(),
        await banner(tab).boundingBox(),
      ];
      return Math.round((menu?.y ?? NaN) - (bar?.height ?? NaN));
    };
    await expect.poll(gap).toBe(0);
    await tab.getByRole("button", { name: "Menu" }).click();
  }
});

test("the countdown ignores the browser's clock", async ({ console }) => {
  await console.context().clock.setSystemTime(new Date("2099-01-01"));
  const tab = await openSession(console);
  expect(await tab.evaluate(() => new Date().getFullYear())).toBe(2099);
  const clock = tab.getByRole("timer");
  await expect(clock).toHaveText(/^1[2-5]:\d\d left$/);
  await expect(clock).not.toHaveText(await clock.innerText());
  await expect(clock).toHaveText(/^1[2-4]:\d\d left$/);
});

test("a refused background request shows in the banner", async ({ console }) => {
  const tab = await openSession(console);
  const status = (path: string) => tab.evaluate(async (path) => (await fetch(path)).status, path);
  expect(await status("/app/missing")).toBe(404);
  expect(await status("/private/messages")).toBe(403);
  await expect(tab.getByRole("status")).toContainText(
    "refused a background request, GET /private/messages",
  );
  await tab.evaluate(() => (new Image().src = "/private/photo.png"));
  await expect(tab.getByRole("status")).toContainText("GET /private/photo.png");
  await tab.reload();
  await tab.waitForResponse(/_understudy\/status/);
  await expect(tab.getByRole("status")).toBeEmpty();
});

test("a revealed value goes from the screen by itself", async ({ app, console, understudy }) => {
  app.serve("/app/contact", html('<p class="phone">+442079460001</p>'));
  const tab = await openSession(console);
  await tab.goto(understudy.appUrl("notes") + "/app/contact");
  await expect(tab.locator(".phone")).toHaveText("••••0001");
  await tab.getByText("Reveal…").click();
  await tab.getByLabel("Why you need to see it").fill("To compare it with the caller's");
  await tab.getByRole("button", { name: "Reveal and record" }).click();
  await expect(tab.locator(".phone")).toHaveText("+442079460001");
  await expect(banner(tab)).toContainText("Revealed and recorded: phone number");
  await expect(tab.locator(".phone")).toHaveText("••••0001");
});

test("exit works without scripts and with the app down", async ({
  app,
  console,
  people,
  understudy,
}) => {
  const tab = await people.visitor({ javaScriptEnabled: false });
  await tab.goto((await startSession(console)).url);
  await expectBanner(tab);
  app.stop();
  expect((await tab.reload())?.status()).toBe(502);
  await tab.getByRole("button", { name: "Exit session" }).click();
  await expect(ended(tab)).toBeVisible();
  expect((await tab.goto(understudy.appUrl("notes") + "/app/"))?.status()).toBe(403);
});

test("a full-height shell and a fixed sidebar stay within reach", async ({ app, console }) => {
  const style = `<style>html, body { height: 100%; overflow: hidden; margin: 0 }
    header { position: fixed; inset: 0 0 auto; height: 64px; z-index: 2; background: white }
    nav { position: fixed; top: 64px; left: 0; width: 200px; height: calc(100vh - 64px) }
    main { display: flex; flex-direction: column; justify-content: end; height: 100vh }</style>`;
  const shell =
    "<header></header><nav><a href=#a>First</a></nav><main><button>Send</button></main>";
  app.serve("/app/", html(style + shell));
  const tab = await openSession(console);
  await expect(tab.getByRole("button", { name: "Send" })).toBeInViewport({ ratio: 1 });
  await expect(tab.locator("nav")).toBeInViewport({ ratio: 1 });
  await tab.getByRole("link", { name: "First" }).click({ timeout: 10_000 });
});
