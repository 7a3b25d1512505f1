import { me } from "../me";

// A long table, whose flight data is spread over several script elements.
export default async function Keys() {
  const who = await me("/keys");
  const rows = Array.from({ length: 200 }, (_, n) => `${who.apiKey}${String(n).padStart(3, "0")}`);
  return (
    <>
      <h1>Keys</h1>
      <ul>
        {rows.map((key, n) => (
          <li key={n}>{key}</li>
        ))}
      </ul>
    </>
  );
}
