import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test as base } from "../gateway/app.ts";

/** The gateway tests' app, with `appKeys` at the end of its table in the policy. */
export const test = base.extend<{ appKeys: string }>({
  appKeys: ["", { option: true }],

  understudy: async ({ app, appKeys, servers }, use) => {
    const understudy = await servers.serve(`
      [server]
      listen = "127.0.0.1:3000"
      url = "http://localhost:3000"

      [apps.notes]
      name = "Notes"
      url = "http://notes.localhost:3000"
      upstream = "http://127.0.0.1:${await app.start()}"
      identity = { header = "Remote-User" }
      ${appKeys}

      [apps.notes.scopes."notes.view"]
      title = "See notes"
      area = "notes"
      access = "view"
      home = "/app/"
      routes = ["GET /app/{*rest}?*", "WS /live"]`);
    const file = join(understudy.folder, "customers.csv");
    writeFileSync(file, "id,name,email\nalice,Alice,a@example.test\nbob,Bob,b@example.test\n");
    understudy.cli(["customers", "import", file, "--app", "notes"]);
    await use(understudy);
  },
});
