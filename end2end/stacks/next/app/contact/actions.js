"use server";
import { change, contact } from "../../../account.js";
import { me } from "../me";

export async function saveContact(draft) {
  const who = await me();
  change(who, contact(draft));
  return contact(who);
}
