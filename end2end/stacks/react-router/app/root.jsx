import { useEffect, useState } from "react";
import { Link, Links, Outlet, Scripts } from "react-router";

export default function Root() {
  const [clicks, setClicks] = useState(0);
  const [live, setLive] = useState(false);
  useEffect(() => setLive(true), []);
  return (
    <html lang="en">
      <head>
        <meta charSet="utf-8" />
        <title>Acme</title>
        <Links />
      </head>
      <body>
        <nav style={{ display: "flex", gap: 12 }}>
          <Link to="/">Home</Link>
          <Link to="/billing">Billing</Link>
          <Link to="/slow">Slow</Link>
          <Link to="/settings">Settings</Link>
          <Link to="/security" prefetch="intent">
            Security
          </Link>
          <button id="count" disabled={!live} onClick={() => setClicks(clicks + 1)}>
            Clicked {clicks}
          </button>
        </nav>
        <main>
          <Outlet />
        </main>
        <Scripts />
      </body>
    </html>
  );
}
