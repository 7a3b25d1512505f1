"use server";
import { revalidatePath } from "next/cache";
import { redirect } from "next/navigation";
import { change } from "../../../account.js";
import { me } from "../me";

export async function saveProfile(form) {
  change(await me(), { name: form.get("name"), phone: form.get("phone") });
  revalidatePath("/settings");
}

export async function saveAndLeave(form) {
  change(await me(), { name: form.get("name") });
  redirect("/billing");
}
