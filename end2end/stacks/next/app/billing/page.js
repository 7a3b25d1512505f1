import { Older } from "../client";
import { me } from "../me";

export default async function Billing() {
  const who = await me("/billing");
  return (
    <>
      <h1>Billing for {who.name}</h1>
      <p>
        Phone <span className="phone">{who.phone}</span>
      </p>
      <p>
        API key <code>{who.apiKey}</code>
      </p>
      <Older />
    </>
  );
}
