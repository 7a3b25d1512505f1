import {
  call,
  ended,
  expect,
  expectBanner,
  html,
  openSession,
  startSession,
  test,
} from "./gateway/app.ts";

test("after exit, nothing of the customer is left in the browser", async ({
  app,
  console,
  understudy,
}) => {
  const home = understudy.appUrl("notes") + "/app/";
  app.serve("/app/two", html("<h1>Private notes, page two</h1>"));
  app.serve("/app/worker.js", "", { "content-type": "text/javascript" });
  const tab = await openSession(console);
  await tab.evaluate(async () => {
    localStorage.setItem("note", "private");
    sessionStorage.setItem("note", "private");
    document.cookie = "note=private; path=/";
    await (await caches.open("notes")).put("/note", new Response("private"));
  });
  await expect(
    tab.evaluate(() => navigator.serviceWorker.register("/app/worker.js")),
  ).rejects.toThrow(/403/);
  const second = await console.context().newPage();
  await second.goto(home);
  await tab.goto(home + "two");

  await tab.getByRole("button", { name: "Exit session" }).click();
  await expect(ended(tab)).toBeVisible();
  await expect(ended(second)).toBeVisible();
  const left = async () => [
    localStorage.length,
    sessionStorage.length,
    document.cookie,
    await caches.keys(),
  ];
  expect(await tab.evaluate(left)).toEqual([0, 0, "", []]);

  for (const path of ["/app/two", "/app/"]) {
    await tab.goBack({ waitUntil: "commit" });
    await expect(tab).toHaveURL(understudy.appUrl("notes") + path);
    await expect(ended(tab)).toBeVisible();
    await expect(tab.locator("body")).not.toContainText(/Private notes|Alice/);
  }
  await console.reload();
  await expect(console.getByRole("button", { name: "Sign out" })).toBeAttached();
});

test("a session that a supervisor ends leaves the screen", async ({
  console,
  people,
  understudy,
}) => {
  const supervisor = await people.signIn(understudy, "supervisor");
  const { id, url } = await startSession(console);
  await console.goto(url);
  await expectBanner(console);
  await call(supervisor, "end_session", { id });
  await expect(ended(console)).toBeVisible();
});

test("a tab from one session can do nothing under the next", async ({
  app,
  console,
  people,
  understudy,
}) => {
  app.serve(
    "/app/",
    html('<form method="post" action="/app/search"><button>Search</button></form>'),
  );
  const first = await startSession(console);
  const old = await people.visitor({ javaScriptEnabled: false });
  await old.goto(first.url);
  await call(console, "end_session", { id: first.id });
  const next = await startSession(console, { customer: "bob" });
  await (await old.context().newPage()).goto(next.url);
  await old.getByRole("button", { name: "Search" }).click();
  await expect(old.getByText("a tab of an earlier session")).toBeVisible();
  await call(console, "end_session", { id: next.id });

  // With its timers stopped, as in a frozen tab, the page does not notice the end by itself.
  const frozen = await console.context().newPage();
  await frozen.addInitScript("window.setInterval = () => 0");
  const third = await startSession(console);
  await frozen.goto(third.url);
  await frozen.route("**/_understudy/status*", (route) => route.abort());
  await call(console, "end_session", { id: third.id });
  const current = await openSession(console, { customer: "bob" });
  const statuses = await frozen.evaluate(async () => {
    const request = new XMLHttpRequest();
    request.open("POST", "/app/search", false);
    request.send();
    return [request.status, (await fetch("/app/search")).status];
  });
  expect(statuses).toEqual([403, 403]);
  expect(app.received.filter((it) => it.includes("search"))).toEqual([]);

  await current.getByRole("button", { name: "Search" }).click();
  await expect(current).toHaveURL(new RegExp(`^${understudy.appUrl("notes")}/app/search`));
  expect(app.received.at(-1)).toBe("bob POST /app/search");
});

test("pictures open under the banner, and a page's own charset is kept", async ({
  app,
  console,
  understudy,
}) => {
  const picture =
    '<svg xmlns="http://www.w3.org/2000/svg" width="40" height="40"><circle r="40"/></svg>';
  app.serve("/app/logo", picture, { "content-type": "image/svg+xml" });
  const japan = Buffer.from([0x93, 0xfa, 0x96, 0x7b]);
  const page = Buffer.concat([Buffer.from('<meta charset="shift_jis"><h1>'), japan]);
  app.serve("/app/japanese", page, { "content-type": "text/html" });

  const tab = await openSession(console);
  await tab.goto(understudy.appUrl("notes") + "/app/logo");
  await expectBanner(tab);
  await expect(tab.getByRole("img")).toHaveJSProperty("naturalWidth", 40);
  await tab.goto(understudy.appUrl("notes") + "/app/japanese");
  await expectBanner(tab);
  await expect(tab.getByRole("heading")).toHaveText("日本");
  await expect(tab.getByText("See notes · Ticket")).toBeVisible();
  expect(await tab.evaluate(() => document.characterSet)).toBe("Shift_JIS");
});

test("the shop's address form keeps a masked phone number", async ({ servers, people }) => {
  const mask =
    '\n[[apps.shop.masks]]\nname = "phone"\nselector = "input[name=phone_number]"\nkeep_last = 4\n';
  const { understudy } = await servers.shop(mask);
  const [console, approver] = [
    await people.signIn(understudy, "agent"),
    await people.signIn(understudy, "supervisor"),
  ];
  const tab = await openSession(console, { app: "shop", scope: "addresses.edit", approver });
  await tab.goto(understudy.appUrl("shop") + "/accounts/addresses/1/");
  await expectBanner(tab);
  await expect(tab.getByLabel("Phone number")).toHaveValue("••••0001");
  expect(await tab.content()).not.toMatch(/7946/);

  await tab.getByLabel("First line of address").fill("3 Corrected Street");
  await tab.getByRole("button", { name: "Save" }).click();
  await expect(tab.getByText("3 Corrected Street").first()).toBeVisible();
  await tab.goto(understudy.appUrl("shop") + "/accounts/addresses/1/");
  await expect(tab.getByLabel("Phone number")).toHaveValue("••••0001");

  await tab.getByLabel("Phone number").fill("••••0009");
  await tab.getByRole("button", { name: "Save" }).click();
  await expect(tab.getByText('"phone_number" holds a mask')).toBeVisible();
  await expectBanner(tab);
});

test("a page's socket and event stream are masked, and cut by the server", async ({
  app,
  console,
}) => {
  app.greetSockets("paid by 4242424242424242");
  app.on("/app/events", (_, response) => {
    response.writeHead(200, { "content-type": "text/event-stream" });
    response.write("data: paid by 5555555555554444\n\n");
  });
  app.serve(
    "/app/",
    html(`<p id=socket></p><p id=events></p><script>
    const live = new WebSocket("/live"), stream = new EventSource("/app/events");
    live.onmessage = (it) => (socket.textContent = it.data);
    live.onclose = () => (socket.textContent = "cut");
    stream.onmessage = (it) => (events.textContent = it.data);
    stream.onerror = () => (events.textContent = "cut");
  </script>`),
  );
  const { id, url } = await startSession(console);
  const tab = await console.context().newPage();
  // The page must not learn of the end, or it would close both itself.
  await tab.route("**/_understudy/status*", (route) => route.abort());
  await tab.goto(url);
  await expect(tab.locator("#socket, #events")).toHaveText([
    "paid by ••••4242",
    "paid by ••••4444",
  ]);
  await call(console, "end_session", { id });
  await expect(tab.locator("#socket, #events")).toHaveText(["cut", "cut"]);
});
