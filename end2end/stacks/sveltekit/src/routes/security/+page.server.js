import { recoveryCodes } from "../../../../account.js";

export const load = ({ locals }) => ({ codes: recoveryCodes(locals.who) });
