// One interface for every transport.
import { useEffect, useState } from "react";
import { createRoot } from "react-dom/client";

function App({ api }) {
  const [path, setPath] = useState(location.pathname);
  const [data, setData] = useState();
  const [result, setResult] = useState("");
  useEffect(() => {
    Promise.all([api.me(), path === "/" ? {} : api.billing()]).then(
      ([me, billing]) => setData({ ...me, ...billing }),
      (error) => setData({ error: error.message }),
    );
  }, [path]);

  const go = (event) => {
    event.preventDefault();
    history.pushState(null, "", event.target.href);
    setPath(location.pathname);
  };
  const run = (call) => {
    setResult("");
    call().then(setResult, (error) => setResult(`Failed: ${error.message}`));
  };
  const saving = (call) => () => call().then(() => "Saved");
  const buttons = {
    "Correct the name": saving(() => api.rename("Alice Corrected")),
    "Save the contact": saving(() =>
      api.saveContact({ name: "Alice Corrected", phone: data.phone }),
    ),
    "Change password": saving(() => api.changePassword("clicked")),
    ...api.more,
  };

  return (
    <>
      <nav>
        <a href="/billing" onClick={go}>
          Billing
        </a>{" "}
        <a href="/settings" onClick={go}>
          Settings
        </a>
      </nav>
      <main>
        {data?.error ? <p>Error: {data.error}</p> : <h1>{data?.name}</h1>}
        {data?.phone && (
          <p>
            Phone <span className="phone">{data.phone}</span> API key <code>{data.apiKey}</code>
          </p>
        )}
        {path === "/settings" &&
          Object.entries(buttons).map(([label, call]) => (
            <button key={label} onClick={() => run(call)}>
              {label}
            </button>
          ))}
        <output>{result}</output>
      </main>
    </>
  );
}

export const show = (api) => createRoot(document.getElementById("root")).render(<App api={api} />);
