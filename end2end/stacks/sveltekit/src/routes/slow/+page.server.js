import { slowContact } from "../../../../account.js";

export const load = ({ locals }) => ({ contact: slowContact(locals.who) });
