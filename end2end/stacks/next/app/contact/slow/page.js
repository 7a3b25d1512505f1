import { Suspense } from "react";
import { slowContact } from "../../../../account.js";
import { Card } from "../../client";
import { me } from "../../me";

async function Details() {
  return <Card contact={await slowContact(await me("/contact/slow"))} />;
}

export default function SlowContact() {
  return (
    <>
      <h1>Slow contact</h1>
      <Suspense fallback={<p>Loading</p>}>
        <Details />
      </Suspense>
    </>
  );
}
