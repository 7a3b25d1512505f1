// A save changes only what the agent changed.
import { text } from "node:stream/consumers";
import type { Page } from "@playwright/test";
import { press } from "../support/flow.ts";
import { expect, html, type App } from "./gateway/app.ts";
import { alias, test } from "./gateway/profiles.ts";

const phone = "+44 7700 900123";

const fields = (upstream: string) => `
  <input class="phone" name="phone" value="${phone}">
  <input name="site" value="${alias}/u/alice?tab=1&amp;x=%2F">
  <input type="hidden" name="next" value="${upstream}/app/">
  <textarea name="signature">\nFind me at ${alias}/u/alice\n  &lt;b&gt;Grüße&lt;/b&gt; &amp; 東京 </textarea>
  <div class="street">Deliveries: <textarea name="street">12 Example Street\r\nFlat &quot;3&quot; &amp; 4</textarea></div>
  <input name="formula" value="IF(a&lt;b, 1, 0) -&gt; ok; IF(c&lt;d, 2, 3)">
  <input name="from" value="Ann Lee &lt;ann@example.test&gt;">
  <textarea name="note">Paid with 4242 4242 4242 4242, receipt to ann@example.test</textarea>
  <input name="order" value="42424242-4242-4242-8242-424242424242">
  <input name="empty" value="">`;

/** Serves `page` at /profile, and gives the list of the bodies that are posted there. */
function serveProfile(app: App, page: () => string, type = "text/html; charset=utf-8"): string[] {
  const saved: string[] = [];
  app.on("/profile", (request, response) => {
    if (request.method === "GET")
      return void response.writeHead(200, { "content-type": type }).end(page());
    void text(request).then((body) => {
      const boundary = /boundary=(.*)/.exec(request.headers["content-type"] ?? "")?.[1];
      saved.push(boundary ? body.replaceAll(boundary, "boundary") : body);
      response.writeHead(200, { "content-type": "text/html" }).end(html("<h1>Saved</h1>"));
    });
  });
  return saved;
}

const form = (fields: string, enctype = "application/x-www-form-urlencoded") =>
  html(`<form method="post" action="/profile" enctype="${enctype}">
    <input aria-label="City" name="city" value="Leeds">${fields}<button>Save</button></form>`);

async function saveCity(tab: Page, city: string): Promise<void> {
  await tab.getByLabel("City").fill(city);
  await press(tab, "Save");
  await expect(tab.getByRole("heading").first()).toHaveText("Saved");
}

for (const enctype of ["application/x-www-form-urlencoded", "multipart/form-data"]) {
  for (const restart of [false, true]) {
    const when = restart ? "after a restart" : "at once";

    test(`a form sent ${when} as ${enctype} is what the customer would send`, async ({
      acting,
      app,
      people,
      servers,
      understudy,
      upstream,
    }) => {
      const saved = serveProfile(app, () => form(fields(upstream), enctype));
      const customer = await people.visitor();
      await customer.goto(`${upstream}/profile`);
      await saveCity(customer, "York");

      const source = await (await acting.goto(`${understudy.appUrl("notes")}/profile`))?.text();
      expect(source).not.toMatch(/900123|Example Street|ann@example|4242 4242 4242/);
      if (restart) await servers.restart(understudy);
      await saveCity(acting, "York");
      expect(saved[0]).toContain("900123");
      expect(saved).toEqual([saved[0], saved[0]]);
    });
  }
}

test("a masked number that was replaced in one save stays so in the next", async ({
  acting,
  app,
  understudy,
}) => {
  const current = () => new URLSearchParams(saved.at(-1)).get("phone") ?? phone;
  const saved = serveProfile(app, () =>
    form(`<input class="phone" name="phone" value="${current()}">`),
  );
  const address = `${understudy.appUrl("notes")}/profile`;
  await acting.goto(address);
  await acting.locator("input[name=phone]").fill("+44 7700 900999");
  await saveCity(acting, "Leeds");
  await acting.goto(address);
  await expect(acting.locator("input[name=phone]")).toHaveValue("••••");
  await saveCity(acting, "York");
  expect(saved).toEqual([
    "city=Leeds&phone=%2B44+7700+900999",
    "city=York&phone=%2B44+7700+900999",
  ]);
});

for (const restart of [false, true]) {
  test(`JSON sent back ${restart ? "after a restart" : "at once"} keeps its digits and its masked values`, async ({
    acting,
    app,
    servers,
    understudy,
  }) => {
    const profile = `{"city":"Leeds", "balance":12345678901234567.89,"rate":1.10,"big":1E+400,
      "phone":"${phone}","site":"${alias}/u/alice","name":"Zo\\u00eb","contacts":[{"phone":"+44 7700 900456"},{"phone":447700900789}]}`;
    const saved = serveProfile(app, () => profile, "application/json");
    const read = await acting.evaluate(async () => (await fetch("/profile")).text());
    expect(read).not.toMatch(/900123|900456|900789/);
    if (restart) await servers.restart(understudy);
    const status = await acting.evaluate(
      async (body) => {
        const headers = { "content-type": "application/json" };
        return (await fetch("/profile", { method: "POST", headers, body })).status;
      },
      read.replace("Leeds", "York"),
    );
    expect([status, saved]).toEqual([200, [profile.replace("Leeds", "York")]]);
  });
}
