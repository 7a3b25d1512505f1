import { createRemoteJWKSet, jwtVerify } from "jose";

const issuer = process.env.ISSUER ?? "http://localhost:3000"; // the console's origin
const keys = createRemoteJWKSet(new URL("/.well-known/jwks.json", issuer), { cooldownDuration: 0 });

// The customer's id in a support session, and otherwise null. Throws if the token is not valid.
export async function supportCustomer(headers) {
  const token = headers.get("understudy-token");
  if (!token) return null;
  const options = { algorithms: ["ES256"], audience: "myapp", issuer };
  return (await jwtVerify(token, keys, options)).payload.sub;
}
