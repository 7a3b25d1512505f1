import { me } from "../me";
import { saveAndLeave, saveProfile } from "./actions";

export default async function Settings() {
  const who = await me("/settings");
  return (
    <>
      <h1>Settings for {who.name}</h1>
      <form action={saveProfile}>
        <input aria-label="Name" name="name" defaultValue={who.name} />
        <input aria-label="Phone" name="phone" defaultValue={who.phone} />
        <button>Save</button>
      </form>
      <form action={saveAndLeave}>
        <input type="hidden" name="name" value="Alice Left" />
        <button>Save and go to billing</button>
      </form>
    </>
  );
}
