import { me } from "../me";
import { changePassword, closeAccount } from "./actions";

export default async function Security() {
  await me("/security");
  return (
    <>
      <h1>Security</h1>
      <form action={changePassword}>
        <input id="password" name="password" type="password" />
        <button>Change password</button>
      </form>
      <form action={closeAccount}>
        <button>Close account</button>
      </form>
    </>
  );
}
