import { generateKeyPairSync } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { text } from "node:stream/consumers";
import Provider from "oidc-provider";
import { freePort } from "../support/index.ts";

export const client = { id: "understudy", secret: "sample-client-secret" };

const loginForm = `<!doctype html><html lang="en"><title>Sample ID</title><h1>Sample ID</h1>
<form method="post"><label>User <input name="user"></label><button>Log in</button></form>`;

/** A real OpenID provider. Its login page takes any user name. */
export class SampleProvider {
  /** Each user's groups. A test may change them at any time. */
  readonly groups = new Map<string, string[]>();
  private readonly server = createServer();

  private constructor(readonly issuer: string) {}

  /** Its host differs from the console's, so the way back is a cross-site navigation. */
  static async listen(): Promise<SampleProvider> {
    const port = await freePort();
    const provider = new SampleProvider(`http://127.0.0.1:${port}`);
    await once(provider.server.listen(port, "127.0.0.1"), "listening");
    return provider;
  }

  /** Registers the console as its client, and begins to answer. */
  serve(consoleUrl: string): void {
    const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
    const provider = new Provider(this.issuer, {
      clients: [
        {
          client_id: client.id,
          client_secret: client.secret,
          redirect_uris: [`${consoleUrl}/sso/callback`],
        },
      ],
      jwks: { keys: [privateKey.export({ format: "jwk" })] },
      cookies: { keys: ["sample cookie key"] },
      pkce: { required: () => true },
      features: { devInteractions: { enabled: false } },
      claims: { email: ["email", "email_verified"], profile: ["name"], groups: ["groups"] },
      ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
      findAccount: (_, sub) => ({
        accountId: sub,
        claims: () => ({
          sub,
          email: `${sub}@sso.example.test`,
          email_verified: true,
          name: `Sample ${sub}`,
          groups: this.groups.get(sub),
        }),
      }),
    });
    const answer = provider.callback();
    this.server.on("request", (request: IncomingMessage, response: ServerResponse) => {
      if (request.url?.startsWith("/interaction/")) void interact(provider, request, response);
      else void answer(request, response);
    });
  }

  close(): void {
    this.server.close().closeAllConnections();
  }
}

async function interact(provider: Provider, request: IncomingMessage, response: ServerResponse) {
  if (request.method === "GET") {
    response.setHeader("content-type", "text/html").end(loginForm);
    return;
  }
  const accountId = new URLSearchParams(await text(request)).get("user") ?? "";
  const grant = new provider.Grant({ accountId, clientId: client.id });
  grant.addOIDCScope("openid email profile groups");
  const consent = { grantId: await grant.save() };
  await provider.interactionFinished(request, response, { login: { accountId }, consent });
}
