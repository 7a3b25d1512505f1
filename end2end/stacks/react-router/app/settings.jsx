import { Form } from "react-router";
import { change, contact } from "./account.server.js";

export const loader = ({ context }) => contact(context.who);

export async function action({ context: { who }, request }) {
  const form = Object.fromEntries(await request.formData());
  change(who, form.intent === "password" ? { password: form.password } : contact(form));
  return { saved: contact(who) };
}

export default function Settings({ loaderData: { name, phone }, actionData }) {
  return (
    <>
      <h1>Settings for {name}</h1>
      <Form method="post">
        <input aria-label="Name" name="name" defaultValue={name} />
        <input aria-label="Phone" name="phone" defaultValue={phone} />
        <button name="intent" value="save">
          Save
        </button>
      </Form>
      <Form method="post">
        <input type="hidden" name="password" value="clicked" />
        <button name="intent" value="password">
          Change password
        </button>
      </Form>
      {actionData && <output>Saved {actionData.saved.phone}</output>}
    </>
  );
}
