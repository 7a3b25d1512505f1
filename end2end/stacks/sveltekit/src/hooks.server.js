import { note, whoIs } from "../../account.js";

export async function handle({ event, resolve }) {
  const { locals, request, url } = event;
  locals.who = await whoIs((name) => request.headers.get(name));
  note(`APP ${request.method} ${url.pathname} as ${locals.who?.id}`);
  return locals.who ? resolve(event) : new Response("Sign in", { status: 401 });
}
