import { contact } from "./account.server.js";

export function loader({ context: { who } }) {
  const owner = contact(who);
  return { owner, invoices: [{ payer: owner, due: new Date(0) }], apiKey: who.apiKey };
}

export default function Billing({ loaderData: { owner, invoices, apiKey } }) {
  return (
    <>
      <h1>Billing for {owner.name}</h1>
      <p>
        Phone <span className="phone">{owner.phone}</span>
      </p>
      <p>
        API key <code>{apiKey}</code>
      </p>
      {invoices.map(({ payer, due }) => (
        <p key={due}>
          Due in {due.getUTCFullYear()} from {payer.phone}
        </p>
      ))}
    </>
  );
}
