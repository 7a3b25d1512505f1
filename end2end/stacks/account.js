// The customers and the sign-in that every app here shares.
import { appendFileSync } from "node:fs";
import { createRemoteJWKSet, jwtVerify } from "jose";

const issuer = process.env.ISSUER ?? "http://localhost:3000";
const keys = createRemoteJWKSet(new URL("/.well-known/jwks.json", issuer), { cooldownDuration: 0 });

const customer = (id, name, phone, apiKey, tenant) => ({
  id,
  name,
  phone,
  apiKey,
  tenant,
  email: `${id}@example.test`,
  password: "original",
});

// On globalThis, because Next.js loads this module once for each of its bundles.
export const customers = (globalThis.customers ??= {
  alice: customer(
    "alice",
    "Alice Example",
    "+44 7700 900123",
    "sk_live_alice0123456789abcdef",
    "acme",
  ),
  bob: customer("bob", "Bob Example", "+44 7700 900456", "sk_live_bob0123456789abcdefgh", "globex"),
});

/** Adds a line to the file in which the tests read what reached the app. */
export function note(text) {
  if (process.env.SEEN) appendFileSync(process.env.SEEN, text + "\n");
}

export async function verify(token) {
  const options = { algorithms: ["ES256"], audience: "myapp", issuer };
  const verified = await jwtVerify(token, keys, options).catch(() => undefined);
  return customers[verified?.payload.sub];
}

/** `get` reads a request header. The cookie `who` stands for the app's ordinary sign-in. */
export async function whoIs(get) {
  const token = get("understudy-token");
  return token ? verify(token) : customers[/\bwho=(\w+)/.exec(get("cookie") ?? "")?.[1]];
}

export const contact = ({ name, phone }) => ({ name, phone });

/** The same, from a query that is slow enough for the page to be streamed. */
export const slowContact = (who) => new Promise((done) => setTimeout(done, 400, contact(who)));

export function recoveryCodes(who) {
  note(`READ ${who.id} recovery codes`);
  return [`${who.id}-4821-7730`];
}

export function change(who, fields) {
  note(`WRITE ${who.id} ${JSON.stringify(fields)}`);
  Object.assign(who, fields);
}
