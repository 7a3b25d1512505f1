"use server";
import { change } from "../../../account.js";
import { me } from "../me";

export async function changePassword(form) {
  change(await me(), { password: form.get("password") });
}

export async function closeAccount() {
  change(await me(), { closed: true });
}
