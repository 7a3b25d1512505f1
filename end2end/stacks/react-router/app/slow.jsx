import { Suspense } from "react";
import { Await } from "react-router";
import { slowContact } from "./account.server.js";

export const loader = ({ context }) => ({ contact: slowContact(context.who) });

export default function Slow({ loaderData }) {
  return (
    <>
      <h1>Slow</h1>
      <Suspense fallback={<p>Loading</p>}>
        <Await resolve={loaderData.contact}>
          {({ phone }) => (
            <p>
              Phone <span className="phone">{phone}</span>
            </p>
          )}
        </Await>
      </Suspense>
    </>
  );
}
