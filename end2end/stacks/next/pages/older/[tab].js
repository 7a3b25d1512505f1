// The Pages Router, whose data after a click is at /_next/data/BUILD/older/TAB.json.
import Link from "next/link";
import { contact, recoveryCodes, whoIs } from "../../../account.js";
import { Counter } from "../../counter";

export async function getServerSideProps({ req, params: { tab } }) {
  const who = await whoIs((name) => req.headers[name]);
  if (!who) return { notFound: true };
  if (tab === "recovery") return { props: { tab, codes: recoveryCodes(who) } };
  return { props: tab === "contact" ? { tab, contact: contact(who) } : { tab } };
}

export default function Older({ tab, contact, codes }) {
  return (
    <>
      <nav>
        <Link href="/older/contact">Contact</Link>{" "}
        <Link href="/older/recovery">Recovery codes</Link> <Counter />
      </nav>
      <main>
        <h1>Older {tab}</h1>
        {contact && (
          <p>
            Phone <span className="phone">{contact.phone}</span>
          </p>
        )}
        {codes?.join(" ")}
      </main>
    </>
  );
}
