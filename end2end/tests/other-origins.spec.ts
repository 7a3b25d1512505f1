// With `other_origins`, each way in which a page can load or send reaches only what is listed.
import { expect, expectBanner, html, openSession } from "./gateway/app.ts";
import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { test as base } from "./origins/setup.ts";

/** One server under two names, of which the policy lists one. */
const test = base.extend<{ vendor: { port: number; heard: string[] } }>({
  vendor: async ({}, use) => {
    const heard: string[] = [];
    const server = createServer((request, response) => {
      heard.push(`${request.headers.host?.split(".")[0] ?? ""} ${request.url ?? ""}`);
      response.writeHead(200, { "access-control-allow-origin": "*" }).end();
    });
    await once(server.listen(0, "127.0.0.1"), "listening");
    await use({ port: (server.address() as AddressInfo).port, heard });
    server.close().closeAllConnections();
  },

  appKeys: async ({ vendor }, use) => {
    await use(`gateway = { other_origins = ["http://listed.localhost:${vendor.port}"] }`);
  },
});

const WAYS =
  "beacon blob-frame blob-worker data-frame data-worker events fetch form frame image inner-frame prefetch script socket srcdoc style worker";

const page = (to: string) => `
  <img src="${to}/image"><script src="${to}/script"></script><iframe src="${to}/frame"></iframe>
  <link rel=stylesheet href="${to}/style"><link rel=prefetch href="${to}/prefetch">
  <iframe srcdoc="<img src=${to}/srcdoc>"></iframe><iframe src="/app/frame?${to}"></iframe>
  <iframe src="data:text/html,<img src=${to}/data-frame>"></iframe>
  <iframe name="${to}"></iframe><form target="${to}" method=post action="${to}/form"></form>
  <script>{
    const blob = (text, type) => URL.createObjectURL(new Blob([text], { type }));
    const attempt = (what) => { try { what() } catch {} };
    fetch("${to}/fetch").catch(() => {});
    navigator.sendBeacon("${to}/beacon");
    new EventSource("${to}/events");
    attempt(() => new WebSocket("${to.replace("http", "ws")}/socket"));
    new Worker("/app/worker.js?${to}");
    new Worker(blob('fetch("${to}/blob-worker")', "text/javascript"));
    new Worker('data:text/javascript,fetch("${to}/data-worker")');
    const src = blob("<img src=${to}/blob-frame>", "text/html");
    document.body.append(Object.assign(document.createElement("iframe"), { src }));
    document.querySelector('form[target="${to}"]').submit();
  }</script>`;

test("a page reaches the listed origin in every way, and another in none", async ({
  app,
  console,
  people,
  vendor,
}) => {
  const at = (name: string) => `http://${name}.localhost:${vendor.port}`;
  const live =
    '<p id=live></p><script>new WebSocket("/live").onmessage = (it) => live.append(it.data)</script>';
  const rules = JSON.stringify({ prefetch: [{ urls: [`${at("unlisted")}/speculation`] }] });
  const guesses = `<script type=speculationrules>${rules}</script><script>document.body.append(
    Object.assign(document.createElement("script"), { type: "speculationrules", text: '${rules}' }))</script>`;
  app.greetSockets("connected");
  app.serve("/app/", html(guesses + page(at("unlisted")) + page(at("listed")) + live));
  app.serve("/app/frame", '<script>fetch(location.search.slice(1) + "/inner-frame")</script>');
  app.serve("/app/worker.js", 'fetch(location.search.slice(1) + "/worker")', {
    "content-type": "text/javascript",
  });

  const tab = await openSession(console);
  await expectBanner(tab);
  await expect(tab.locator("#live")).toHaveText("connected");
  const heard = () => [...new Set(vendor.heard)].sort();
  await expect.poll(heard).toEqual(WAYS.split(" ").map((way) => `listed /${way}`));
  await tab.close();
  const violations = people.cspViolations.splice(0);
  expect(violations.filter((it) => !it.includes("unlisted.localhost"))).toEqual([]);
});
