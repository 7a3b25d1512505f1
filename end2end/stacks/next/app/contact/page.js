import { contact } from "../../../account.js";
import { Card, Editor } from "../client";
import { me } from "../me";

export default async function Contact() {
  // Flight sends the object once, and then a reference to it.
  const details = contact(await me("/contact"));
  return (
    <>
      <h1>Contact</h1>
      <Card contact={details} />
      <Editor contact={details} />
    </>
  );
}
