import { headers } from "next/headers";
import { notFound } from "next/navigation";
import { customers, note, whoIs } from "../../account.js";
import { supportCustomer } from "../support.js";

export async function me(what) {
  const all = await headers();
  const id = await supportCustomer(all);
  const who = (id ? customers[id] : await whoIs((name) => all.get(name))) ?? notFound();
  if (what) note(`READ ${who.id} ${what}`);
  return who;
}
