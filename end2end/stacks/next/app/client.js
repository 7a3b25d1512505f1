"use client";
import { useState } from "react";
import { olderInvoices } from "./billing/actions";
import { saveContact } from "./contact/actions";

export function Older() {
  const [rows, set] = useState([]);
  return (
    <p>
      <button onClick={async () => set(await olderInvoices(2))}>Older invoices</button>{" "}
      {rows.join(", ")}
    </p>
  );
}

// The phone number arrives as a prop, with no element round it.
export function Card({ contact }) {
  return (
    <p>
      Phone <span className="phone">{contact.phone}</span>
    </p>
  );
}

// The action's argument is an object, where a form would send its fields.
export function Editor({ contact }) {
  const [draft, setDraft] = useState(contact);
  const [result, setResult] = useState("");
  const field = (name) => ({
    name,
    value: draft[name],
    onChange: (event) => setDraft({ ...draft, [name]: event.target.value }),
  });
  return (
    <p>
      <input aria-label="Name" {...field("name")} />
      <input aria-label="Phone" {...field("phone")} />
      <button onClick={async () => setResult(`Saved ${(await saveContact(draft)).name}`)}>
        Save
      </button>
      <output>{result}</output>
    </p>
  );
}
