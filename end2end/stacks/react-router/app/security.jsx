import { recoveryCodes } from "./account.server.js";

export const loader = ({ context }) => ({ codes: recoveryCodes(context.who) });

export default function Security({ loaderData }) {
  return (
    <>
      <h1>Security</h1>
      <p>{loaderData.codes.join(" ")}</p>
    </>
  );
}
