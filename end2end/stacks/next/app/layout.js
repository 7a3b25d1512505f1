import Link from "next/link";
import { Counter } from "../counter";

export const metadata = { title: "Acme" };

export default function Layout({ children }) {
  return (
    <html lang="en">
      <body>
        <nav style={{ display: "flex", gap: 12 }}>
          <Link href="/">Home</Link>
          <Link href="/billing">Billing</Link>
          <Link href="/slow">Slow</Link>
          <Link href="/contact">Contact</Link>
          <Link href="/contact/slow">Slow contact</Link>
          <Link href="/notes">Notes</Link>
          <Link href="/keys">Keys</Link>
          <Link href="/settings">Settings</Link>
          <Link href="/security">Security</Link>
          <Counter />
        </nav>
        <main>{children}</main>
      </body>
    </html>
  );
}
