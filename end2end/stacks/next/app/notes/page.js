import { me } from "../me";

// A string of 1024 characters or more travels as a row with its length in bytes before it.
const filler = "Grüße aus 東京, où il pleut. ".repeat(45);

export default async function Notes() {
  const who = await me("/notes");
  return (
    <>
      <h1>Notes</h1>
      <p>{`Use the key ${who.apiKey} for the import. ${filler}`}</p>
      <p className="phone">{`${filler}Call ${who.phone}`}</p>
      <p>The end</p>
    </>
  );
}
