// What pages do by themselves: prefetch, embed, refresh, stream and load their assets.
import { createHash } from "node:crypto";
import { expectRefusal, follow, press } from "../support/flow.ts";
import { banner, ended, expect, expectBanner, html, openSession } from "./gateway/app.ts";
import { test } from "./gateway/profiles.ts";

const eight = (make: (path: string) => string) =>
  Array.from({ length: 8 }, (_, n) => make(`/security/${n}`)).join("");

const ways: Record<string, (path: string) => string> = {
  pictures: (path) => `<img alt="" src="${path}">`,
  frames: (path) => `<iframe title="Security" src="${path}"></iframe>`,
  "prefetch links": (path) => `<link rel="prefetch" href="${path}">`,
  "Next-Router-Prefetch": (path) =>
    `<script>fetch("${path}", { headers: { "Next-Router-Prefetch": "1" } })</script>`,
  "X-Sec-Purpose": (path) =>
    `<script>fetch("${path}", { headers: { "X-Sec-Purpose": "prefetch" } })</script>`,
};

for (const [way, make] of Object.entries(ways)) {
  test(`eight forbidden requests by ${way} are the page's doing`, async ({
    app,
    console,
    understudy,
  }) => {
    app.serve("/app/", html(`<a href="/app/two">Next</a>${eight(make)}`));
    app.serve("/app/two", html("<h1>Page two</h1>"));
    const tab = await openSession(console);
    const refusals = () =>
      understudy
        .events()
        .filter((it) => it.outcome === "refused" && it.object?.includes("/security/"));
    await expect.poll(refusals).toHaveLength(8);
    await follow(tab, "Next");
    await expect(tab.getByRole("heading")).toHaveText("Page two");
    expect(app.received.filter((it) => it.includes("/security"))).toEqual([]);
    expect(
      understudy.events().filter((it) => ["alert.raised", "session.ended"].includes(it.kind)),
    ).toEqual([]);
  });
}

test("the agent's own visits to a forbidden page still end the session", async ({
  app,
  console,
  understudy,
}) => {
  app.serve("/app/", html('<a href="/security/password">Security</a>'));
  const tab = await openSession(console);
  for (let n = 0; n < 4; n++) {
    await expectRefusal(tab, () => follow(tab, "Security"), "Change the password");
    await tab.goto(`${understudy.appUrl("notes")}/app/`);
  }
  await follow(tab, "Security");
  await expect(ended(tab)).toBeVisible();
});

test("a script with an integrity hash runs, though it holds the app's address", async ({
  app,
  console,
  upstream,
}) => {
  const script = (id: string) =>
    `fetch("${upstream}/app/data").then((it) => it.text()).then((it) => (${id}.textContent = it));`;
  const tag = (path: string, id: string) => {
    app.serve(path, script(id), { "content-type": "text/javascript" });
    const hash = createHash("sha384").update(script(id)).digest("base64");
    return `<p id="${id}"></p><script src="${path}" integrity="sha384-${hash}" crossorigin></script>`;
  };
  app.serve("/app/data", "It ran", { "content-type": "text/plain" });
  app.serve("/app/", html(tag("/static/main.js", "asset") + tag("/app/own.js", "own")));
  const tab = await openSession(console);
  await expect(tab.locator("#asset, #own")).toHaveText(["It ran", "It ran"]);
});

test("a meta refresh is followed within the app, and never to another host", async ({
  app,
  console,
  understudy,
  upstream,
}) => {
  const refresh = (to: string) =>
    html("<h1>Moving</h1>", `<meta http-equiv=Refresh content="0; URL='${to}'">`);
  // The same server under a name that the policy does not know, so that a visit would be seen.
  const elsewhere = upstream.replace("127.0.0.1", "elsewhere.localhost");
  app.serve("/app/away", refresh(`${elsewhere}/landed`));
  app.serve("/app/within", refresh(`${upstream}/app/`));
  const origin = understudy.appUrl("notes");
  const tab = await openSession(console);

  await tab.goto(`${origin}/app/within`, { waitUntil: "commit" });
  await expect(tab).toHaveURL(`${origin}/app/`);
  await tab.goto(`${origin}/app/away`);
  await expectBanner(tab);
  await expect(tab.getByRole("main")).toContainText("The app redirected to elsewhere.localhost");
  await expect(tab).toHaveURL(`${origin}/app/away`);
  expect(app.received.filter((it) => it.includes("landed"))).toEqual([]);
});

// JSON that no reader can finish, with a value that a mask would hide.
const broken = '{"phone":"+44 7700 900123';

test("the banner tells of an event that was withheld, and the next one arrives", async ({
  app,
  console,
}) => {
  app.on("/app/events", (_, response) => {
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.write(`data: ${broken}\n\ndata: last\n\n`);
  });
  app.serve(
    "/app/",
    html(
      `<p id="heard"></p><script>new EventSource("/app/events").onmessage = (it) => heard.append(it.data)</script>`,
    ),
  );
  const tab = await openSession(console);
  await expect(tab.locator("#heard")).toHaveText("last");
  await expect(banner(tab).getByRole("status")).toContainText(/withheld/i);
});

test("the banner tells of a message that was withheld", async ({ app, console }) => {
  app.greetSockets(broken);
  app.serve(
    "/app/",
    html(
      `<p id="heard"></p><script>new WebSocket("/live").onmessage = (it) => heard.append(it.data)</script>`,
    ),
  );
  const tab = await openSession(console);
  await expect(banner(tab).getByRole("status")).toContainText(/withheld/i);
  await expect(tab.locator("#heard")).toBeEmpty();
});

test("a public asset is asked for once in a session, and a private one each time", async ({
  app,
  console,
}) => {
  const script = { "content-type": "text/javascript" };
  app.serve("/static/public.js", "ran.append('public ')", {
    ...script,
    "cache-control": "public, max-age=3600",
  });
  app.serve("/static/private.js", "ran.append('private')", {
    ...script,
    "cache-control": "private, max-age=3600",
  });
  const page = (title: string, next: string) =>
    html(`<h1>${title}</h1><a href="${next}">Next</a><p id="ran"></p>
      <script src="/static/public.js"></script><script src="/static/private.js"></script>`);
  app.serve("/app/", page("One", "/app/two"));
  app.serve("/app/two", page("Two", "/app/three"));
  app.serve("/app/three", page("Three", "/app/"));
  const asked = () =>
    ["public", "private"].map((name) => app.received.filter((it) => it.includes(name)).length);

  const tab = await openSession(console);
  for (const title of ["Two", "Three"]) {
    await follow(tab, "Next");
    await expect(tab.locator("h1, #ran")).toHaveText([title, "public private"]);
  }
  expect(asked()).toEqual([1, 3]);

  await press(tab, "Exit session");
  await expect(ended(tab)).toBeVisible();
  await openSession(console);
  expect(asked()).toEqual([2, 4]);
});
