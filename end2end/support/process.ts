import { spawn, type ChildProcess, type SpawnOptions } from "node:child_process";
import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

export const projectRoot = resolve(import.meta.dirname, "../..");

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as AddressInfo;
  await once(server.close(), "close");
  return port;
}

/** A program that runs in the background until the test ends. */
export class Service {
  /** Standard output and standard error so far. */
  output = "";
  private running = true;
  private readonly child: ChildProcess;
  private readonly ended: Promise<void>;

  constructor(
    readonly command: string,
    args: string[],
    options: SpawnOptions = {},
  ) {
    this.child = spawn(command, args, { ...options, stdio: ["ignore", "pipe", "pipe"] });
    const keep = (text: Buffer | Error) => (this.output += text.toString());
    this.child.stdout?.on("data", keep);
    this.child.stderr?.on("data", keep);
    this.child.on("error", keep);
    this.ended = new Promise((done) => {
      this.child.on("close", () => {
        this.running = false;
        done();
      });
    });
  }

  /** Waits until `url` answers with a status below 500. */
  async answers(url: string): Promise<void> {
    const deadline = Date.now() + 180_000;
    while (this.running && Date.now() < deadline) {
      const response = await fetch(url, { redirect: "manual" }).catch(() => undefined);
      await response?.body?.cancel();
      if (response && response.status < 500) return;
      await sleep(100);
    }
    throw new Error(`${this.command} never answered at ${url}:\n${this.output}`);
  }

  async stop(): Promise<void> {
    this.child.kill();
    const force = setTimeout(() => this.child.kill("SIGKILL"), 3000);
    await this.ended;
    clearTimeout(force);
  }
}
