import { once } from "node:events";
import { createServer, request, type IncomingMessage } from "node:http";
import { connect, type AddressInfo } from "node:net";
import type { Duplex } from "node:stream";

/** A proxy in front of the gateway, which keeps every byte that it passes to the browser. */
export class Tap {
  /** The gateway's port. */
  target = 0;
  private readonly answers: { to: string; bytes: Buffer[] }[] = [];
  private readonly sockets: Duplex[] = [];

  private readonly server = createServer((incoming, outgoing) => {
    const keep = this.keeper(incoming);
    const { method, url: path } = incoming;
    // A compressed answer could not be searched.
    const headers = { ...incoming.headers, "accept-encoding": "identity" };
    const onward = request({
      host: "127.0.0.1",
      port: this.target,
      agent: false,
      method,
      path,
      headers,
    });
    onward.on("response", (answer) => {
      keep(Buffer.from(answer.rawHeaders.join("\n")));
      outgoing.writeHead(answer.statusCode ?? 502, answer.headers).flushHeaders();
      answer
        .on("data", keep)
        .on("error", () => outgoing.destroy())
        .pipe(outgoing);
    });
    onward.on("error", () => outgoing.destroy());
    outgoing.on("close", () => onward.destroy());
    incoming.pipe(onward);
  }).on("upgrade", (incoming, browser) => {
    const gateway = connect(this.target, "127.0.0.1");
    const headers = Object.entries(incoming.headers)
      .filter(([name]) => name !== "sec-websocket-extensions")
      .map(([name, value]) => `${name}: ${String(value)}\r\n`);
    gateway.write(`GET ${incoming.url ?? ""} HTTP/1.1\r\n${headers.join("")}\r\n`);
    gateway.on("data", this.keeper(incoming)).on("error", () => browser.destroy());
    browser
      .on("error", () => gateway.destroy())
      .pipe(gateway)
      .pipe(browser);
    this.sockets.push(browser, gateway);
  });

  private keeper({ method = "", url = "" }: IncomingMessage) {
    const bytes: Buffer[] = [];
    this.answers.push({ to: `${method} ${url}`, bytes });
    return (chunk: Buffer) => void bytes.push(chunk);
  }

  async start(): Promise<number> {
    await once(this.server.listen(0, "127.0.0.1"), "listening");
    return (this.server.address() as AddressInfo).port;
  }

  /** Each answer in which `pattern` matches, as its request and the text round the match. */
  find(pattern: RegExp): string[] {
    return this.answers.flatMap(({ to, bytes }) => {
      const text = Buffer.concat(bytes).toString();
      const at = text.search(pattern);
      return at < 0 ? [] : [`${to}: ${text.slice(Math.max(0, at - 80), at + 40)}`];
    });
  }

  stop(): void {
    this.server.close().closeAllConnections();
    for (const socket of this.sockets) socket.destroy();
  }
}
