// An app with masks of every kind, an alias and a forbidden page, whose pages each test writes.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "@playwright/test";
import { test as base, openSession } from "./app.ts";

export const alias = "https://notes.example.test";

const policy = (upstream: string) => `
[server]
listen = "127.0.0.1:3000"
url = "http://localhost:3000"

[apps.notes]
name = "Notes"
url = "http://notes.localhost:3000"
upstream = "${upstream}"
identity = { header = "Remote-User" }
assets = ["GET /static/{*file}"]

[apps.notes.gateway]
aliases = ["${alias}"]

[apps.notes.scopes."notes.view"]
title = "See notes"
area = "notes"
access = "view"
home = "/app/"
routes = ["GET /app/{*rest}", "WS /live"]

[apps.notes.scopes."notes.edit"]
title = "Correct the address"
area = "notes"
access = "act"
home = "/app/"
routes = ["GET /app/{*rest}", "GET /profile", "POST /profile"]

[apps.notes.forbidden."identity.change"]
title = "Change the password"
routes = ["* /security/{*rest}"]

[[apps.notes.masks]]
name = "phone number"
selector = ".phone, .street"

[[apps.notes.masks]]
name = "phone number"
json = "$..phone"

[[apps.notes.masks]]
name = "email address"
pattern = '[\\w.]+@example\\.test'
`;

export const test = base.extend<{ upstream: string; acting: Page }>({
  upstream: async ({ app }, use) => {
    await use(`http://127.0.0.1:${await app.start()}`);
  },

  understudy: async ({ upstream, servers }, use) => {
    const understudy = await servers.serve(policy(upstream));
    const file = join(understudy.folder, "customers.csv");
    writeFileSync(file, "id,name,email\nalice,Alice Example,alice@example.test\n");
    understudy.cli(["customers", "import", file, "--app", "notes"]);
    await use(understudy);
  },

  acting: async ({ console, people, understudy }, use) => {
    const approver = await people.signIn(understudy, "supervisor");
    await use(await openSession(console, { scope: "notes.edit", approver }));
  },
});
