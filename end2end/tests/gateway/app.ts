import { createHash } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import type { Page } from "@playwright/test";
import { test as base, expect, type Understudy } from "../../support/index.ts";

export { expect };

type Handler = (request: IncomingMessage, response: ServerResponse) => void;

const policy = (port: number) => `
[server]
listen = "127.0.0.1:3000"
url = "http://localhost:3000"

[limits]
reveal_seconds = 8

[apps.notes]
name = "Notes"
url = "http://notes.localhost:3000"
upstream = "http://127.0.0.1:${port}"
identity = { header = "Remote-User" }

[apps.notes.scopes."notes.view"]
title = "See notes"
area = "notes"
access = "view"
reveal = ["phone number"]
home = "/app/"
routes = ["GET /app/{*rest}?*", "POST /app/{*rest}", "WS /live"]

[apps.notes.scopes."notes.edit"]
title = "Correct a note"
area = "notes"
access = "act"
home = "/app/"
routes = ["GET /app/{*rest}?*", "GET /edit", "POST /edit"]

[[apps.notes.masks]]
name = "phone number"
selector = ".phone"
keep_last = 4
`;

/** An app whose pages each test writes for itself. */
export class App {
  /** Each request that reached it, as "customer METHOD /path". */
  readonly received: string[] = [];
  private readonly routes = new Map<string, Handler>();
  private readonly server = createServer((request, response) => {
    const path = request.url ?? "";
    this.received.push(`${String(request.headers["remote-user"])} ${request.method ?? ""} ${path}`);
    const handler = this.routes.get(path.replace(/\?.*/, ""));
    if (handler) handler(request, response);
    else response.writeHead(404, { "content-type": "text/html" }).end("<h1>No such note</h1>");
  });

  async start(): Promise<number> {
    await once(this.server.listen(0, "127.0.0.1"), "listening");
    return (this.server.address() as AddressInfo).port;
  }

  /** Accepts every WebSocket, and sends it this one short message. */
  greetSockets(text: string): void {
    this.server.on("upgrade", (request, socket) => {
      const key = `${request.headers["sec-websocket-key"] ?? ""}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
      const accept = createHash("sha1").update(key).digest("base64");
      socket
        .on("error", () => socket.destroy())
        .on("end", () => socket.destroy())
        .resume();
      socket.write("HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n");
      socket.write(`Sec-WebSocket-Accept: ${accept}\r\n\r\n`);
      socket.write(Buffer.from([0x81, text.length, ...Buffer.from(text)]));
    });
  }

  stop(): void {
    this.server.close().closeAllConnections();
  }

  on(path: string, handler: Handler): void {
    this.routes.set(path, handler);
  }

  serve(path: string, body: string | Buffer, headers: Record<string, string> = {}): void {
    this.on(path, (_, response) => {
      response.writeHead(200, { "content-type": "text/html; charset=utf-8", ...headers }).end(body);
    });
  }
}

export const html = (body: string, head = "") =>
  `<!doctype html><html lang="en"><head><title>Notes</title>${head}</head><body>${body}</body></html>`;

/** Calls the console's scripting API from a page that is signed in there. */
export async function call(page: Page, name: string, fields: Record<string, string>) {
  const [status, answer] = await page.evaluate(
    async ([name, fields]) => {
      const response = await fetch(`/api/${name}`, {
        method: "POST",
        headers: { accept: "application/json" },
        body: new URLSearchParams(fields),
      });
      return [response.status, await response.text()] as const;
    },
    [name, fields] as const,
  );
  expect(status, answer).toBe(200);
  return JSON.parse(answer) as { id: string; url: string };
}

export interface Wish {
  app?: string;
  customer?: string;
  scope?: string;
  /** A supervisor's page, for a scope that needs approval. */
  approver?: Page;
}

/** Starts a session from the console's page, and returns its id and its single-use link. */
export async function startSession(console: Page, wish: Wish = {}) {
  const { id } = await call(console, "request_access", {
    app: wish.app ?? "notes",
    customer: wish.customer ?? "alice",
    "scopes[0]": wish.scope ?? "notes.view",
    minutes: "15",
    ticket: "18422",
    category: "bug",
    reason: "The list is empty since <b>Tuesday</b>",
    notify: "true",
  });
  if (wish.approver) await call(wish.approver, "decide_request", { id, decision: "approve" });
  return call(console, "start_session", { request: id });
}

/** Opens a new session in a new tab. */
export async function openSession(console: Page, wish: Wish = {}): Promise<Page> {
  const { url } = await startSession(console, wish);
  const tab = await console.context().newPage();
  await tab.goto(url);
  return tab;
}

export const banner = (page: Page) => page.locator("#understudy-banner");
export const ended = (page: Page) => page.getByRole("heading", { name: "session has ended" });

/** The banner is on top of everything, at the top of the viewport, and the pointer reaches its exit. */
export async function expectBanner(page: Page): Promise<void> {
  await expect(banner(page)).toHaveCount(1);
  await expect(banner(page)).toContainText("Ticket 18422");
  await expect(banner(page)).toHaveCSS("position", "fixed");
  await expect(banner(page)).toBeInViewport({ ratio: 1 });
  await expect(page).toHaveTitle(/^\[(VIEWING|ACTING)\]/);
  await page.getByRole("button", { name: "Exit session" }).hover();
}

export const test = base.extend<{ app: App; understudy: Understudy; console: Page }>({
  app: async ({}, use) => {
    const app = new App();
    app.serve("/app/", html("<h1>Private notes</h1>"));
    await use(app);
    app.stop();
  },

  understudy: async ({ app, servers }, use) => {
    const understudy = await servers.serve(policy(await app.start()));
    const file = join(understudy.folder, "customers.csv");
    const customers = [
      "alice,Alice Example,alice@example.test",
      "bob,Bob Example,bob@example.test",
    ];
    writeFileSync(file, ["id,name,email", ...customers].join("\n"));
    understudy.cli(["customers", "import", file, "--app", "notes"]);
    await use(understudy);
  },

  console: async ({ understudy, people }, use) => {
    await use(await people.signIn(understudy, "agent"));
  },
});
