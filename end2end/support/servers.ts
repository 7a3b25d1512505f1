import { execFile, execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { freePort, projectRoot, Service } from "./process.ts";

export const roles = ["agent", "supervisor", "security", "auditor", "admin"] as const;
export type Role = (typeof roles)[number];

export interface Account {
  email: string;
  password: string;
}

export interface AuditEvent {
  kind: string;
  outcome: "allowed" | "refused" | "failed";
  object: string | null;
}

interface Check {
  check: string;
  app: string | null;
  status: "pass" | "warn" | "fail";
  title: string;
  detail: string;
}

const binary = process.env.UNDERSTUDY_TEST_BINARY ?? join(projectRoot, "target/debug/understudy");
export const shopFolder = join(projectRoot, "examples/shop");

// A developer's own DATABASE_URL must not point the tests at real data.
const env = { ...process.env, DATABASE_URL: undefined };

/** One running `understudy`, with a folder of its own. */
export class Understudy {
  /** The console's origin. */
  readonly url: string;
  private readonly accounts = new Map<Role, Account>();

  constructor(
    readonly service: Service,
    readonly folder: string,
    readonly port: number,
    private readonly isDemo: boolean,
  ) {
    this.url = `http://localhost:${port}`;
  }

  /** The origin of an app whose host is `<app>.localhost`. */
  appUrl(app: string): string {
    return `http://${app}.localhost:${this.port}`;
  }

  /** Runs a command against this installation and returns its standard output. */
  cli(args: string[], input = ""): string {
    return execFileSync(binary, args, { cwd: this.folder, env, input, encoding: "utf8" });
  }

  /** The audit log so far. */
  events(): AuditEvent[] {
    const lines = this.cli(["audit", "export"]).trim().split("\n");
    // The first line is a header, and the last a checkpoint.
    return lines.slice(1, -1).map((line) => JSON.parse(line) as AuditEvent);
  }

  /** Runs `check`, and gives the checks that did not pass. */
  async check(customer: string): Promise<Check[]> {
    const args = ["check", "--json", "--customer", customer];
    const printed = await new Promise<string>((done) => {
      execFile(binary, args, { cwd: this.folder, env }, (_, stdout, stderr) => {
        done(stdout || stderr);
      });
    });
    return (JSON.parse(printed) as { checks: Check[] }).checks.filter((it) => it.status !== "pass");
  }

  addStaff(email: string, name: string, ...held: Role[]): Account {
    const password = "a long password for tests";
    const flags = held.flatMap((role) => ["--role", role]);
    this.cli(["staff", "add", email, "--name", name, ...flags, "--password-stdin"], password);
    return { email, password };
  }

  /** Someone with this role alone: whom the demo printed, or else added on first use. */
  account(role: Role): Account {
    const account = this.accounts.get(role) ?? this.firstAccount(role);
    this.accounts.set(role, account);
    return account;
  }

  private firstAccount(role: Role): Account {
    if (!this.isDemo) return this.addStaff(`${role}@staff.example.test`, `Test ${role}`, role);
    const printed = this.service.output;
    const email = new RegExp(`^\\s*${role}\\s+(\\S+@\\S+)`, "m").exec(printed)?.[1];
    const password = /^\s*Password\s+(\S+)/m.exec(printed)?.[1];
    if (!email || !password) throw new Error(`The demo printed no ${role}:\n${printed}`);
    return { email, password };
  }
}

/** Starts programs on free ports, and stops them all when the test ends. */
export class Servers {
  readonly services: Service[] = [];
  private readonly folders: string[] = [];

  /** A temporary folder, removed when the test ends. */
  folder(): string {
    const folder = mkdtempSync(join(tmpdir(), "understudy-end2end-"));
    this.folders.push(folder);
    return folder;
  }

  start(...how: ConstructorParameters<typeof Service>): Service {
    const service = new Service(...how);
    this.services.push(service);
    return service;
  }

  /** `understudy demo`: the sample app, its staff and its history. */
  async demo(): Promise<Understudy> {
    const [folder, port] = [this.folder(), await freePort()];
    const args = ["demo", "--listen", `127.0.0.1:${port}`];
    const service = this.start(binary, args, { cwd: folder, env: { ...env, TMPDIR: folder } });
    await service.answers(`http://127.0.0.1:${port}/healthz`);
    return new Understudy(service, folder, port, true);
  }

  /** `understudy serve` on an empty database. The policy's `:3000` becomes a free port. */
  async serve(policy: string): Promise<Understudy> {
    const [folder, port] = [this.folder(), await freePort()];
    writeFileSync(join(folder, "understudy.toml"), policy.replace(/:3000\b/g, `:${port}`));
    return this.serveFrom(folder, port);
  }

  /** Stops a server that `serve` started, and starts it again on the same port and data. */
  async restart({ service, folder, port }: Understudy): Promise<Understudy> {
    await service.stop();
    return this.serveFrom(folder, port);
  }

  private async serveFrom(folder: string, port: number): Promise<Understudy> {
    const service = this.start(binary, ["serve"], { cwd: folder, env });
    await service.answers(`http://127.0.0.1:${port}/healthz`);
    return new Understudy(service, folder, port, false);
  }

  /** The example shop with fresh data, behind its own policy (plus `morePolicy`) and customers. */
  async shop(morePolicy = ""): Promise<{ understudy: Understudy; shop: Service }> {
    const port = await freePort();
    const shop = this.start(join(shopFolder, "run"), [String(port)], {
      env: { ...env, SHOP_DATA: this.folder() },
    });
    const policy = readFileSync(join(shopFolder, "understudy.toml"), "utf8");
    const understudy = await this.serve(policy.replace(/:8000\b/, `:${port}`) + morePolicy);
    understudy.cli(["customers", "import", join(shopFolder, "customers.csv"), "--app", "shop"]);
    await shop.answers(`http://127.0.0.1:${port}/`);
    return { understudy, shop };
  }

  async stop(): Promise<void> {
    await Promise.all(this.services.map((service) => service.stop()));
    for (const folder of this.folders) rmSync(folder, { recursive: true, force: true });
  }
}
