import { slowContact } from "../../../account.js";
import { me } from "../me";

export default async function Slow() {
  const { phone } = await slowContact(await me("/slow"));
  return (
    <>
      <h1>Slow</h1>
      <p>
        Phone <span className="phone">{phone}</span>
      </p>
    </>
  );
}
