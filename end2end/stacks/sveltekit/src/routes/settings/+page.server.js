import { change, contact } from "../../../../account.js";

export const load = ({ locals }) => contact(locals.who);

export const actions = {
  async save({ locals: { who }, request }) {
    change(who, contact(Object.fromEntries(await request.formData())));
    return { saved: contact(who) };
  },
  async changePassword({ locals: { who }, request }) {
    change(who, { password: (await request.formData()).get("password") });
  },
};
