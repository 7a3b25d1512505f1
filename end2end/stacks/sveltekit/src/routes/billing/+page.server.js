import { contact } from "../../../../account.js";

export function load({ locals: { who } }) {
  // devalue writes an object that appears twice in a form of its own.
  const owner = contact(who);
  return { owner, invoices: [{ payer: owner, due: new Date(0) }], apiKey: who.apiKey };
}
