export const load = ({ locals }) => ({ name: locals.who.name });
